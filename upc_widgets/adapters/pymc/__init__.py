"""PyMC models in, u-values out."""
