"""Ways of writing a model in which the likelihood is right, but is not how the data arose."""

from dataclasses import replace

import numpy as np
from scipy import stats

from upc_widgets._errors import listed, quoted
from upc_widgets._types import Array, FloatArray
from upc_widgets.adapters._build import padded, univariate, within
from upc_widgets.adapters._law import Law, UnsupportedError
from upc_widgets.adapters._reading import Constraint, Reading, Variable

# Fewer rows than this are all alike too often by chance.
_LEAST_ROWS = 10
_SURPRISING = 1e-3


def _is_cut(variable: Variable, constraint: Constraint) -> bool:
    rank = variable.values.ndim - 1
    try:
        given = univariate(variable.law, rank)
        return within(given, padded(constraint.lower, rank), padded(constraint.upper, rank)) is not given
    except UnsupportedError:
        return False


def _imputed_parts(data: Variable, reading: Reading) -> list[tuple[str, Constraint]]:
    """The latent values that have the data's family and parents, and are held beyond a limit."""
    parents = {name for variable in reading.variables for name in variable.ancestors}
    own, found = set(data.ancestors), []
    for other in [*reading.variables, *reading.imputed]:
        if other.constraint is None or other.constraint.order or other.law.family != data.law.family:
            continue
        shared = own & set(other.ancestors)
        is_sibling = shared == own == set(other.ancestors) or other.name not in parents
        if shared and is_sibling and _is_cut(other, other.constraint):
            found.append((other.name, other.constraint))
    return found


def _seen(data: Variable) -> Array:
    is_masked = data.mask is not None and data.mask.shape == data.values.shape[1:]
    return np.ravel(data.values[0][data.mask] if is_masked else data.values[0])


def with_imputed_censoring(data: Variable, reading: Reading) -> Variable:
    """Where censored values are imputed, the rest are data given that they were not censored."""
    parts = _imputed_parts(data, reading) if data.is_observed else []
    if not parts:
        return data
    names, seen = listed(name for name, _ in parts), _seen(data)
    low, high, is_known = -np.inf, np.inf, data.upper is None
    for _, beyond in parts:
        lower, upper = np.unique(beyond.lower), np.unique(beyond.upper)
        if lower.size == 1 and (seen <= lower[0]).all() and np.isposinf(upper).all():
            high = min(high, lower[0])
        elif upper.size == 1 and (seen >= upper[0]).all() and np.isneginf(lower).all():
            low = max(low, upper[0])
        else:
            is_known = False
    # A count that equals the limit could belong to either part.
    if not is_known or univariate(data.law, data.values.ndim - 1).has_atoms:
        raise UnsupportedError(
            f"it holds only the uncensored rows, with the rest imputed in {names}, and the model does not "
            "give its own rows' limits. Write all the rows as one censored variable"
        )
    note = (
        f"{quoted(data.name)} is scored given that it lies from {low:g} to {high:g}, since the values beyond "
        f"are imputed in {names}. The share of rows that were censored is not checked."
    )
    return replace(data, law=Law("truncated", (low, high), (data.law,)), notes=(*data.notes, note))


def _events_cut_exposure(events: Array, rate: FloatArray) -> bool:
    """Whether there are too few counts above 1, or events favour low rates, for these to be counts."""
    if np.sum(stats.poisson.logcdf(1, rate)) < np.log(_SURPRISING):
        return True
    events, rate = events[rate > 0], rate[rate > 0]
    if not events.any():
        return False
    # Among real counts, an event falls on a row in proportion to the row's chance of one.
    log_rate, weights = np.log(rate), -np.expm1(-rate)
    centred = log_rate - np.average(log_rate, weights=weights)
    spread = np.sqrt(events.sum() * np.average(centred**2, weights=weights))
    return bool(spread > 1e-9 and centred[events].sum() < spread * stats.norm.ppf(_SURPRISING))


def trick_note(data: Variable) -> str | None:
    """A caution for data that look like a device for writing some other likelihood."""
    if not data.is_observed or (seen := _seen(data)).size < _LEAST_ROWS:
        return None
    name, family = quoted(data.name), data.law.family
    if (family == "poisson" and not seen.any()) or (family.startswith("bernoulli") and seen.all()):
        return (
            f"Every value of {name} is {seen[0]:g}. If that is a trick to add a term to the likelihood, they "
            "are not data, and a misfit of them means nothing."
        )
    if family != "poisson" or not np.isin(seen, (0, 1)).all():
        return None
    rates = padded(data.law.arguments[0], data.values.ndim - 1).mean(axis=0)
    rate = _seen(replace(data, values=np.broadcast_to(rates, data.values.shape[1:])[None]))
    if not _events_cut_exposure(seen == 1, rate):
        return None
    return (
        f"{name} holds only 0 and 1, as when survival times are written as Poisson counts. If so, the "
        "exposure depends on the outcome, and a true model can show a misfit. Check the times themselves, "
        "with upc.censored."
    )
