"""What a result says when it is printed."""
