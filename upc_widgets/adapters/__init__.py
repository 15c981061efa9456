"""Fitted models and files of draws in, u-values or arrays out."""
