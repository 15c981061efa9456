"""Distributions whose parameters vary by draw and by row, and the normal scores that they give."""

from upc_widgets.uvalues.distributions._base import Chunk, Distribution, ElementError
from upc_widgets.uvalues.distributions._convert import as_distribution

__all__ = ["Chunk", "Distribution", "ElementError", "as_distribution"]
