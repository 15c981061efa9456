"""Fitted models in, u-values out."""

from upc_widgets.adapters.bambi._adapter import from_bambi
from upc_widgets.adapters.jags._adapter import from_jags
from upc_widgets.adapters.numpyro._adapter import from_numpyro
from upc_widgets.adapters.pymc._adapter import from_pymc
from upc_widgets.adapters.pymc._simulator import simulator_from_pymc
from upc_widgets.adapters.stan._adapter import from_stan

__all__ = ["from_bambi", "from_jags", "from_numpyro", "from_pymc", "from_stan", "simulator_from_pymc"]
