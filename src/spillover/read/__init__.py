"""Files and objects in. Data passes once through open, cells or graphs, shapes, and build."""
