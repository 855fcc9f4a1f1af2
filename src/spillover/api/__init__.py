"""One call for each command, each returning a frozen result."""
