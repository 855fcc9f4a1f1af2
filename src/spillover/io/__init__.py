"""Files, graphs, matrices and data frames, to and from `Network` and `Plan`."""
