"""The steps that `from_stan` and `from_jags` share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from upc_widgets._arguments import Seed
from upc_widgets._types import FloatArray
from upc_widgets.adapters._blocks import to_uvalues
from upc_widgets.adapters._reading import Reading
from upc_widgets.adapters._run import Run, chosen_draws, sampling_of
from upc_widgets.adapters.programs._covariates import default_covariates
from upc_widgets.adapters.programs._inputs import foreign
from upc_widgets.adapters.programs._limits import ProgramError
from upc_widgets.adapters.programs._source import Source
from upc_widgets.adapters.programs.rules._context import Context
from upc_widgets.adapters.programs.rules._oracle import disagreement
from upc_widgets.adapters.programs.running._columns import Columns
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.files._fits import Sample
from upc_widgets.uvalues._collection import UValues


def start(sample: Sample, draws: int | None, n_probes: int) -> Trace:
    available = len(next(iter(sample.variables.values())))
    return Trace(Columns(chosen_draws(available, draws), sample.digits, n_probes))


@contextmanager
def running(source: Source, trace: Trace) -> Iterator[None]:
    """Give each error the line that was being run. Probes overflow by design, so NumPy is kept quiet."""
    try:
        with np.errstate(all="ignore"):
            yield
    except ProgramError as error:
        raise source.error(trace.place, error) from None
    except RecursionError:
        raise source.error(
            trace.place, "its calls and expressions are nested too deeply. Simplify them."
        ) from None
    except MemoryError:
        reason = "there is not enough memory. Check the sizes, or keep fewer draws with draws=."
        raise source.error(trace.place, reason) from None


def require_same_density(ours: FloatArray, recorded: FloatArray, name: str, trace: Trace) -> None:
    if gap := disagreement(ours, recorded, trace.columns):
        raise foreign(
            f"from draw to draw, the fit's {name} differs from the program's by up to {gap:.3g}",
            f"To go on regardless, pass a dict of the draws without {name}.",
        )


def finish(
    reading: Reading,
    context: Context,
    data: Mapping[str, Any],
    sample: Sample,
    covariates: Any,
    seed: Seed,
    source: Source,
) -> UValues:
    sampled = {}
    for name, owner in context.trace.owners.items():
        if name in sample.variables and owner.is_latent.all() and np.isfinite(sample.variables[name]).all():
            sampled[name] = sample.variables[name]
    reading.run = Run(sampling_of(sample.chains, sample.diverging), sampled)
    if covariates is None:
        covariates = default_covariates(data, reading, context) or None
    return to_uvalues(reading, covariates, seed, source.title)
