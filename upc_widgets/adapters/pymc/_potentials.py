"""Following how a `Potential` is computed, and finding the uses of `pm.logp` in it.

`pm.logp` leaves only a formula in the graph. Each family's own formula is therefore a pattern to look for.
"""

import inspect
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor import config
from pytensor.graph import Constant, ancestors

from upc_widgets._errors import quoted
from upc_widgets.adapters._families import FAMILIES
from upc_widgets.adapters._law import Law
from upc_widgets.adapters._run import compared_draws
from upc_widgets.adapters._steps import MOST_STEPS, Call, Step, Term
from upc_widgets.adapters.pymc._graph import FAILURES, Evaluator
from upc_widgets.adapters.pymc._laws import PLAIN, operation_of, plain_law


@cache
def _patterns(float_type: str) -> list[tuple[str, Any, list[Any]]]:
    """Each family of single numbers, its log density, and the symbols for the value and the arguments."""
    found = []
    for kind in (getattr(pm, name) for name in pm.distributions.__all__):
        family = PLAIN.get(getattr(getattr(kind, "rv_type", None), "__name__", ""), "")
        if family in FAMILIES and not FAMILIES[family].core and "logp" in vars(kind):
            symbols = [pt.scalar(dtype=float_type) for _ in inspect.signature(kind.logp).parameters]
            found.append((family, kind.logp(*symbols), symbols))
    return found


def _bare(x: Any) -> Any:
    """An expression without the steps that only check it, convert it or broadcast it."""
    while x.owner is not None:
        name, inner = operation_of(x), x.owner.inputs[0] if x.owner.inputs else None
        is_padding = name == "DimShuffle" and x.owner.op.is_left_expand_dims
        is_widening = name == "Cast" and np.can_cast(inner.dtype, x.dtype)  # type: ignore[union-attr]
        if not (is_padding or is_widening or name == "CheckParameterValue"):
            break
        x = inner
    return x


def _matches(pattern: Any, x: Any, bound: dict[Any, Any]) -> bool:
    pattern, x = _bare(pattern), _bare(x)
    if isinstance(pattern, Constant):
        return isinstance(x, Constant) and np.array_equal(pattern.data, np.squeeze(x.data), equal_nan=True)
    if pattern.owner is None:
        return bound.setdefault(pattern, x) is x
    if operation_of(pattern) != operation_of(x) or len(pattern.owner.inputs) != len(x.owner.inputs):
        return False
    return all(_matches(*pair, bound) for pair in zip(pattern.owner.inputs, x.owner.inputs, strict=True))


def _as_log_density(x: Any) -> Iterator[tuple[Law, Any]]:
    """The law and the value, if the expression is PyMC's log density of one under the other."""
    for family, pattern, symbols in _patterns(config.floatX):
        bound: dict[Any, Any] = {}
        if _matches(pattern, x, bound) and set(symbols) <= set(bound):
            yield plain_law(family, [bound[symbol] for symbol in symbols[1:]]), bound[symbols[0]]


def law_by_logp(rv: Any) -> Law | None:
    """The law of a `CustomDist` whose `logp` only calls that of a known family."""
    point = rv.type()
    try:
        density = pm.logp(rv.owner.clone().outputs[rv.index], point, warn_rvs=False)
    except FAILURES:
        return None
    checks = [x.owner for x in ancestors([density]) if operation_of(x) == "CheckParameterValue"]
    # A condition on the value itself truncates the distribution.
    if point in set(ancestors([condition for check in checks for condition in check.inputs[1:]])):
        return None
    for law, value in _as_log_density(density):
        if value is point and point not in set(ancestors(list(law.all_arguments()))):
            return law
    return None


def _is_numbers(x: Any) -> bool:
    return isinstance(x.type, pt.TensorType) and np.dtype(x.dtype).kind in "biuf"


def term_of(model: Any, potential: Any, evaluate: Evaluator) -> Term:
    above, some = (
        set(ancestors([potential])),
        compared_draws(max(map(len, evaluate.values.values()), default=1)),
    )
    latent = tuple(rv.name for rv in model.free_RVs if rv in above)
    described = (
        potential.name,
        f"the Potential {quoted(potential.name)}",
        latent,
        some,
        config.floatX == "float64",
    )
    nodes = [x for x in ancestors([potential], blockers=model.basic_RVs) if _is_numbers(x)][::-1]
    if len(nodes) > MOST_STEPS:
        return Term(*described)
    found = [(*each, x) for x in nodes if x is _bare(x) for each in _as_log_density(x)]
    # A logit may be a new expression.
    nodes = [*{x for law, _, _ in found for x in law.all_arguments()} - set(nodes), *nodes]
    try:
        values = evaluate.at(some)(nodes)
    except FAILURES:
        return Term(*described)
    number, free = {x: i for i, x in enumerate(nodes)}, set(model.free_RVs)
    steps = []
    for x, value in zip(nodes, values, strict=True):
        inputs = x.owner.inputs if x.owner and x not in evaluate.values else ()
        # The shape of the data says nothing of their values.
        used = () if operation_of(x).startswith("Shape") else tuple(number[i] for i in inputs if i in number)
        steps.append(Step(value, used, free.isdisjoint(ancestors([x], blockers=model.basic_RVs))))
    calls = [Call(law.map(number.__getitem__), number[value], number[x]) for law, value, x in found]
    return Term(*described, steps, calls, lambda wanted: evaluate([nodes[i] for i in wanted]))
