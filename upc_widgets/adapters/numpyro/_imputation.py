"""Missing data that are sampled with no density of their own, and then put into an observed site."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from upc_widgets._errors import listed
from upc_widgets._types import Array, BoolArray
from upc_widgets.adapters._build import padded, within
from upc_widgets.adapters._conditionals import scored
from upc_widgets.adapters._law import IMPROPER, UnsupportedError
from upc_widgets.adapters._reading import Reading, Variable
from upc_widgets.adapters.numpyro._laws import bounds_of, support_of
from upc_widgets.adapters.numpyro._trace import FAILURES, Trace, is_same, sample_sites
from upc_widgets.distributions._univariate import Univariate


def _places(model: Callable[[], Any], draw: Mapping[str, Array], sites: Trace, name: str) -> dict[str, Array]:
    """For each observed site whose value moves with a latent one, the element that each of its own is.

    It is -1 where the value does not move, and -2 where it is some other use of the latent one.
    """
    value = np.asarray(sites[name]["value"])
    if value.dtype.kind != "f" or not value.size:
        return {}
    marks = (np.abs(value).max() + 1 + np.arange(value.size) * 1.25).astype(value.dtype)
    try:
        after = sample_sites(model, {**draw, name: marks.reshape(value.shape)})
    except FAILURES:
        return {}
    found = {}
    for other in (other for other, site in sites.items() if site["is_observed"]):
        then, now = np.asarray(sites[other]["value"], float), np.asarray(after[other]["value"], float)
        if (moved := (then != now) & ~np.isnan(then)).any():
            index = np.searchsorted(marks, now).clip(max=value.size - 1)
            # With nothing seen, a law that is computed from its own value is a penalty, as in smoothing.
            is_penalty = moved.all() and not is_same(sites[other]["fn"], after[other]["fn"])
            found[other] = np.where(moved, np.where((marks[index] == now) & (not is_penalty), index, -2), -1)
    return found


def _is_free(data: Variable, gaps: BoolArray, prior: Any) -> bool:
    """Whether the gaps can take every value that their distribution allows. If not, they are censored."""
    if support_of(prior).event_dim:
        return False
    try:
        distribution = scored(data.law, data.values).distribution
    except UnsupportedError:
        return False
    if not isinstance(distribution, Univariate) or distribution.has_atoms:
        return False
    bounds = bounds_of(prior)
    ends = np.where(gaps, np.max(bounds[0]), -np.inf), np.where(gaps, np.min(bounds[1]), np.inf)
    return within(distribution, *(padded(end[None], gaps.ndim) for end in ends)) is distribution


def split_imputed(
    reading: Reading, model: Callable[[], Any], draw: Mapping[str, Array], sites: Trace
) -> None:
    """Give a block to the values that were seen, and one to those filled in, by the observed site's law."""
    whole = {
        x.name: x for x in reading.imputed if x.mask is None and x.upper is None and x.law.family != "by_cdf"
    }
    unscored = [name for name, reason in reading.skipped.items() if reason == IMPROPER]
    filled: dict[str, dict[str, BoolArray]] = {name: {} for name in whole}
    for name in (name for name in unscored if whole and not sites[name]["is_observed"]):
        places = _places(model, draw, sites, name)
        if places:
            reading.skipped[name] = f"its only density is that of {listed(places)}, whose value it goes into"
        if len(places) == 1 and (data := whole.get(next(iter(places)))):
            gaps = places[data.name] != -1
            each_once = np.array_equal(np.sort(places[data.name][gaps]), np.arange(np.size(draw[name])))
            if each_once and _is_free(data, gaps, sites[name]["fn"]):
                filled[data.name][name] = gaps
    for data, fills in ((whole[name], fills) for name, fills in filled.items() if fills):
        seen = ~np.any(list(fills.values()), axis=0)
        if np.any(data.values[:, seen] != data.values[0, seen]):
            continue
        reading.imputed = [x for x in reading.imputed if x is not data]
        for name, gaps in fills.items():
            reading.variables.append(replace(data, name=name, is_observed=False, mask=gaps))
            del reading.skipped[name]
        del reading.skipped[data.name]
        if seen.any():
            reading.variables.append(replace(data, mask=seen))
            values = np.where(seen, data.values[0], np.nan)
            reading.observed[data.name] = replace(reading.observed[data.name], values=values)
        else:
            reading.to_check.remove(data.name)
            del reading.observed[data.name]
