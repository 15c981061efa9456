"""Which of two columns that a formula ties to the outcome was made from it.

A rate is the count over the exposure, and the exposure is the count over the rate, so the formula cannot
tell. On a true model the u-values can: they depend on the derived column, and not on its honest partner.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from upc_widgets._errors import quoted
from upc_widgets._types import Array, FloatArray, IntArray
from upc_widgets.selection._formulas import SUM, Relation, relations
from upc_widgets.selection._precision import Recorded

# Formulas are sought in a sample of this many rows.
_SAMPLE = 2000
# A standard score that an honest column passes about once in 3,000 times.
_DEPENDENT = 4.0
_LOG_ODDS_OF_A_SIGN = 4.0
# This many signs settle it, whatever the u-values say.
_PLAIN = 2
_DIFFERENCE = re.compile(r"(?i)change|diff(?!i|u)|(?<![a-z])gain|delta|resid(?!en)|improv|growth")
_RATIO = re.compile(
    r"(?i)(?<![a-z])(rate|ratio|prop|per|pct|percent|frac|share|density|bmi)(s|ion|tion|ortion|age)?(?![a-z])|%"
)


def derived_columns(
    y: FloatArray,
    outcome: str,
    columns: Mapping[str, Array],
    z: FloatArray,
    siblings: Sequence[FloatArray] = (),
) -> dict[str, str]:
    """The columns that a formula makes from `y`, each with its reason.

    `outcome` names `y`, `z` is one draw's scores, and `siblings` are the outcome's other components.
    """
    rows = _sample(y)
    if not columns or len(columns) + len(siblings) < 2 or not rows.size:
        return {}
    # No covariate has a name that is not text.
    every: dict[Any, Array] = {**columns, **dict(enumerate(siblings))}
    recorded = {name: Recorded.of(x[rows]) for name, x in every.items()}
    recorded = {name: x for name, x in recorded.items() if np.unique(x.values[~np.isnan(x.values)]).size > 1}
    sampled = Recorded.of(y[rows])
    found = [one for one in relations(sampled, recorded, z[rows]) if one.column in columns]
    reasons = _reasons([one for one in found if one.partner in columns], recorded, sampled, z[rows], outcome)
    return reasons | {
        one.column: f"{quoted(one.column)} is {one.formula.words.format(outcome, 'another')}"
        for one in found
        if one.partner not in columns
    }


def _sample(y: FloatArray) -> IntArray:
    """Rows in a fixed random order. If most have one value, those take turns with the others."""
    rows = np.random.default_rng(0).permutation(np.flatnonzero(np.isfinite(y)))
    is_usual = y[rows] == np.median(y[rows[:_SAMPLE]]) if rows.size else np.zeros(0, bool)
    turns = np.where(is_usual, np.cumsum(is_usual), np.cumsum(~is_usual))
    if is_usual.sum() < rows.size / 2:
        return rows[:_SAMPLE]
    early = np.flatnonzero(turns <= _SAMPLE)
    return np.asarray(rows[early[np.argsort(turns[early], kind="stable")[:_SAMPLE]]])


def _reasons(
    found: Sequence[Relation], columns: Mapping[str, Recorded], y: Recorded, z: FloatArray, outcome: str
) -> dict[str, str]:
    by_pair = {(one.column, one.partner): one for one in found}
    both_ways = {name: _dependence(columns[name].values, z) for name in {n for pair in by_pair for n in pair}}
    dependence = {name: float(scores.max()) for name, scores in both_ways.items()}
    leads = {
        (a, b): _signs(a, b, by_pair, columns, y) - _signs(b, a, by_pair, columns, y)
        for a, b in by_pair
        if (b, a) not in by_pair or a < b
    }
    # The partners of columns that are plainly derived.
    sources = {pair[lead > 0] for pair, lead in leads.items() if abs(lead) >= _PLAIN}

    def left_out(a: str, b: str) -> list[str]:
        lead = leads[a, b]
        if abs(lead) >= _PLAIN:
            return [a if lead > 0 else b]
        if min(dependence[a], dependence[b]) <= _DEPENDENT:
            log_odds = (dependence[a] ** 2 - dependence[b] ** 2) / 2 + _LOG_ODDS_OF_A_SIGN * lead
            return [a if log_odds > 0 else b]
        # The model misses the honest one too, or neither is honest.
        if (a in sources) != (b in sources):
            return [b if a in sources else a]
        is_sum = by_pair[a, b].formula is SUM
        both_shift = min(both_ways[a][0, 0], both_ways[b][0, 0]) > _DEPENDENT
        if (is_sum or not lead) and both_shift and _are_parts(columns[a].values, columns[b].values, y.values):
            return [a, b]
        return [a if lead > 0 else b] if lead else [max(a, b, key=dependence.__getitem__)]

    def reason(name: str, other: str) -> str:
        if relation := by_pair.get((name, other)):
            return f"{quoted(name)} is {relation.formula.words.format(outcome, quoted(other))}"
        return f"{quoted(name)} is fixed by {outcome} and {quoted(other)}"

    pairs = sorted(leads, key=lambda pair: min(map(dependence.__getitem__, pair)))
    reasons: dict[str, str] = {}
    # The derived columns whose partners the u-values show to be honest.
    certain: set[str] = set()
    for a, b in pairs:
        dropped = left_out(a, b)
        for name, other in ((a, b), (b, a)):
            # What follows from such a column and the outcome is derived too, unless it is that partner.
            if name in dropped or (other in certain and dependence[name] > _DEPENDENT):
                reasons.setdefault(name, reason(name, other))
                if dependence[other] <= _DEPENDENT:
                    certain.add(name)
    return reasons


def _signs(
    name: str,
    other: str,
    by_pair: Mapping[tuple[str, str], Relation],
    columns: Mapping[str, Recorded],
    y: Recorded,
) -> int:
    """How many signs, other than the u-values, say that `name` was made from `other`."""
    relation, reverse = by_pair.get((name, other)), by_pair.get((other, name))
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    own, partner = columns[name], columns[other]
    is_direct = relation is not None and relation.is_direct
    if (relation or by_pair[other, name]).formula is SUM:
        named = (_PLAIN + 1) * bool(_DIFFERENCE.search(words))
        if y.is_whole and own.is_whole and partner.is_whole:
            # Failures are made from trials more often than trials from failures.
            is_rest = np.nanmax(np.abs(partner.values - y.values - own.values)) == 0
            return named + is_direct + bool(is_rest and min(np.nanmin(own.values), y.values.min()) >= 0)
    else:
        named = bool(_RATIO.search(words))
    # Long digits do not give short ones by chance, and rounding cannot be undone.
    is_finer = (y.is_whole or y.is_rounded) and own.coarseness < 1e-6 * partner.coarseness
    if is_direct and (is_finer or reverse is None):
        return named + is_direct + _PLAIN
    # Where each follows from the other, measurements take few values, and what is made from them many.
    is_mutual = is_direct and reverse is not None and reverse.is_direct
    return named + is_direct + (is_mutual and _variety(own.values) > 1.2 * _variety(partner.values))


def _dependence(x: FloatArray, z: FloatArray) -> FloatArray:
    """Standardised rank correlations, of the level and spread of `x` with the level and spread of `z`."""
    present = ~np.isnan(x + z)
    x, z = x[present], z[present]
    ranks = stats.rankdata([x, np.abs(x - np.median(x)), z, np.abs(z)], axis=1)
    return np.asarray(np.nan_to_num(np.abs(np.asarray(np.corrcoef(ranks))[:2, 2:])) * np.sqrt(x.size))


def _variety(x: FloatArray) -> float:
    """The share of values that are distinct."""
    x = x[~np.isnan(x)]
    return np.unique(x).size / x.size


def _are_parts(a: FloatArray, b: FloatArray, y: FloatArray) -> bool:
    """Whether the outcome rises with each, as a total does with its parts. Neither is then a cause."""
    rows = ~np.isnan(a + b + y)
    design = np.column_stack([a[rows] - a[rows].mean(), b[rows] - b[rows].mean()])
    return bool((np.linalg.lstsq(design / design.std(axis=0), y[rows])[0] > 0).all())
