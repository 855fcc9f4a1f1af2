"""How kernels are compiled, vectorised, spread over threads, timed and stopped. Knows no prices."""
