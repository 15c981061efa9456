"""Criticise Bayesian models with uniform parametrization checks."""

from upc_widgets._errors import InputError, UPCWarning

__all__ = ["InputError", "UPCWarning"]
