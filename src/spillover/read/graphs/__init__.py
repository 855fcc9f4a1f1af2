"""Stage 2, for formats and objects that list nodes and edges themselves: straight to rows."""
