"""Files of posterior draws in, arrays out."""

from upc_widgets.files._read import read_draws

__all__ = ["read_draws"]
