"""How kernels are compiled, vectorised, spread over threads, timed and stopped. Knows nothing of prices."""
