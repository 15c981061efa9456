"""Arrays in, p-values out: compiled kernels, null distributions, combining and adjusting."""
