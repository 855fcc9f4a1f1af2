"""One call for each command, each returning a frozen result. No sentences and no kernels."""
