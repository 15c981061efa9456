"""Criticise Bayesian models with uniform parametrization checks.

The public API is the names listed in `__all__`. Every other module is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from upc_widgets import distributions
from upc_widgets._errors import InputError, UPCWarning
from upc_widgets._errors import suggestion as _suggestion
from upc_widgets.checks._between import Between
from upc_widgets.checks._block_check import BlockCheck
from upc_widgets.checks._check import Check
from upc_widgets.checks._contrast import Contrast
from upc_widgets.checks._cycle import Cycle
from upc_widgets.checks._defaults import default_checks
from upc_widgets.checks._dependence import Dependence
from upc_widgets.checks._extreme import Extreme
from upc_widgets.checks._frequency import Frequency
from upc_widgets.checks._lag import Lag
from upc_widgets.checks._scan import Scan
from upc_widgets.checks._spatial import Spatial
from upc_widgets.checks._uniformity import Uniformity
from upc_widgets.diagnosis._diagnosis import Diagnosis, diagnose
from upc_widgets.diagnosis._finding import Finding
from upc_widgets.diagnosis._formula_terms import as_number, fourier
from upc_widgets.diagnosis.mending._mend import mend
from upc_widgets.results._budget import AlphaInvesting, AlphaSpending
from upc_widgets.results._chunks import report_in_chunks
from upc_widgets.results._reference import Reference
from upc_widgets.results._report import Report, report
from upc_widgets.results._result import Result
from upc_widgets.results._run import run
from upc_widgets.results._simulation import null_reference
from upc_widgets.stats._adjust import adjust
from upc_widgets.stats._combine import combine
from upc_widgets.uvalues._collection import UValues, load
from upc_widgets.uvalues._specs import censored, observed, parameter, precomputed, simulated

if TYPE_CHECKING:
    from upc_widgets import examples, plots
    from upc_widgets.adapters import (
        from_bambi,
        from_jags,
        from_numpyro,
        from_pymc,
        from_stan,
        simulator_from_pymc,
    )
    from upc_widgets.files import read_draws
    from upc_widgets.widgets._explorer import Explorer, explore

__version__ = "0.1.0"

__all__ = [
    "AlphaInvesting",
    "AlphaSpending",
    "Between",
    "BlockCheck",
    "Check",
    "Contrast",
    "Cycle",
    "Dependence",
    "Diagnosis",
    "Explorer",
    "Extreme",
    "Finding",
    "Frequency",
    "InputError",
    "Lag",
    "Reference",
    "Report",
    "Result",
    "Scan",
    "Spatial",
    "UPCWarning",
    "UValues",
    "Uniformity",
    "adjust",
    "as_number",
    "censored",
    "combine",
    "default_checks",
    "diagnose",
    "distributions",
    "examples",
    "explore",
    "fourier",
    "from_bambi",
    "from_jags",
    "from_numpyro",
    "from_pymc",
    "from_stan",
    "load",
    "mend",
    "null_reference",
    "observed",
    "parameter",
    "plots",
    "precomputed",
    "read_draws",
    "report",
    "report_in_chunks",
    "run",
    "simulated",
    "simulator_from_pymc",
]

# These load on first use: Altair and the widget libraries take longer to import than all the rest.
_LAZY = {
    "examples": "examples",
    "plots": "plots",
    "Explorer": "widgets._explorer",
    "explore": "widgets._explorer",
    "read_draws": "files",
    **dict.fromkeys(["from_bambi", "from_numpyro", "from_pymc", "simulator_from_pymc"], "adapters"),
    **dict.fromkeys(["from_jags", "from_stan"], "adapters"),
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f'upc_widgets has no "{name}". {_suggestion(name, __all__)}')
    module = importlib.import_module(f"upc_widgets.{_LAZY[name]}")
    return module if _LAZY[name] == name else getattr(module, name)


def __dir__() -> list[str]:
    return list(__all__)
