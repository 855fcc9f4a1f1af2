"""The page that shows a plan to someone who will never open a terminal."""
