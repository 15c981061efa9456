"""Bambi models in, u-values out."""
