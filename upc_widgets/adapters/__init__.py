"""Fitted models and files of draws in, u-values or arrays out."""

from upc_widgets.adapters._bambi import from_bambi
from upc_widgets.adapters._numpyro import from_numpyro
from upc_widgets.adapters._pymc import from_pymc
from upc_widgets.adapters._simulator import simulator_from_pymc

__all__ = ["from_bambi", "from_numpyro", "from_pymc", "simulator_from_pymc"]
