"""NumPyro models in, u-values out."""
