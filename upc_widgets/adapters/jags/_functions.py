"""The functions of JAGS and BUGS. Their arrays have no types, and lose any axis of length 1."""

from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from upc_widgets._types import Array
from upc_widgets.adapters._build import padded, univariate
from upc_widgets.adapters._density import log_density
from upc_widgets.adapters._law import UnsupportedError
from upc_widgets.adapters.jags._distributions import FORMS
from upc_widgets.adapters.programs._limits import require_room
from upc_widgets.adapters.programs.running import _arithmetic as arithmetic
from upc_widgets.adapters.programs.running._arithmetic import (
    Function,
    each,
    monotone,
    rearranged,
    reduced,
    whole,
)
from upc_widgets.adapters.programs.running._forms import Form, inverse, log_determinant
from upc_widgets.adapters.programs.running._graph import SIZE
from upc_widgets.adapters.programs.running._mathematics import ARCS, SHARED, inverse_cloglog
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import SCALAR, Value, constant
from upc_widgets.distributions._base import ElementError


def squeezed(value: Value) -> Value:
    if 1 not in value.shape:
        return value
    return rearranged(lambda x: x.reshape((*(n for n in x.shape[:-1] if n != 1), x.shape[-1])), SCALAR, value)


def with_rank(value: Value, rank: int) -> Value:
    """With the axes of length 1 that it has lost."""
    lost = rank - len(value.shape)
    return (
        value
        if lost <= 0
        else rearranged(lambda x: x.reshape(*x.shape[:-1], *(1,) * lost, -1), SCALAR, value)
    )


def _by_columns(x: Array) -> Array:
    return x.reshape((-1, x.shape[-1]), order="F")


def _combined(_: Trace, *values: Value) -> Value:
    return squeezed(rearranged(lambda *xs: np.concatenate(list(map(_by_columns, xs))), SCALAR, *values))


def _of_all(function: Function) -> Function:
    return lambda trace, *values: function(
        trace, values[0] if len(values) == 1 else _combined(trace, *values)
    )


def _sequence(trace: Trace, first: Value, last: Value) -> Value:
    require_room(last.whole() - first.whole())
    return squeezed(
        constant(np.arange(first.whole(), last.whole() + 1), node=trace.join(first.nodes, last.nodes))
    )


def _repeated(_: Trace, value: Value, times: Value) -> Value:
    counts = np.squeeze(times.array, -1).astype(np.intp)
    require_room(int(counts.sum()) * (1 if counts.ndim else np.size(value.nodes)), value.array.shape[-1])
    if counts.ndim:
        return squeezed(rearranged(lambda x: np.repeat(_by_columns(x), counts, axis=0), SCALAR, value))
    return squeezed(rearranged(lambda x: np.tile(_by_columns(x), (int(counts), 1)), SCALAR, value))


def _matrix_product(trace: Trace, a: Value, b: Value) -> Value:
    if not a.shape or not b.shape:
        return arithmetic.multiply(trace, a, b)
    if len(a.shape) == 1 and len(b.shape) == 2 and b.shape[0] == 1:
        a = with_rank(a, 2)
    return squeezed(arithmetic.product(trace, a, b, SCALAR))


def _transposed(_: Trace, value: Value) -> Value:
    return rearranged(lambda x: x.swapaxes(0, 1), SCALAR, with_rank(value, 2))


def _inner(trace: Trace, a: Value, b: Value) -> Value:
    if len(a.shape) == len(b.shape) == 1:
        return arithmetic.product(trace, a, b, SCALAR)
    return arithmetic.total(trace, arithmetic.multiply(trace, a, b))


def _rounded(x: Any, digits: Any = 0.0) -> Any:
    return np.floor(x * 10**digits + 0.5) / 10**digits


def _interpolated(x: Any, known: Any, values: Any) -> Any:
    width = max(map(len, (x, known, values)))
    wide = (np.broadcast_to(each, (width, *each.shape[1:])) for each in (x, known, values))
    return np.array([np.interp(*each) for each in zip(*wide, strict=True)])


def _of_distribution(form: Form, what: str) -> Function:
    """A density, its logarithm or a distribution function, as a plain number."""

    def evaluate(*given: Array) -> Array:
        assert form.law is not None
        if len(given) != 1 + len(form.domains):
            raise ValueError
        try:
            x, *arguments = (padded(array[..., None], 1) for array in given)
            x = np.broadcast_to(x, (max(map(len, given)), 1))
            law = univariate(form.law(*arguments), 1)
            logs = law.tails(x).below if what == "p" else log_density(law, x, x)
        except (ElementError, UnsupportedError) as error:
            raise ValueError from error
        return np.asarray(logs if what == "logdensity." else np.exp(logs))[:, 0]

    return whole(evaluate)


_MATRIX_INVERSE = whole(inverse)

FUNCTIONS: dict[str, Function] = {
    **SHARED,
    **{f"arc{name}": SHARED[f"a{name}"] for name in ARCS},
    **{
        f"{what}{name[1:]}": _of_distribution(form, what)
        for name, form in FORMS.items()
        for what in ("d", "p", "logdensity.")
        if form.is_scalar and name != "dhyper"
    },
    "&": SHARED["&&"],
    "|": SHARED["||"],
    "**": arithmetic.power,
    "*": arithmetic.multiply,
    "/": arithmetic.divide,
    "%*%": _matrix_product,
    ":": _sequence,
    "ilogit": monotone(special.expit),
    "phi": monotone(special.ndtr),
    "probit": monotone(special.ndtri),
    "cloglog": monotone(lambda p: np.log(-np.log1p(-p))),
    "icloglog": monotone(inverse_cloglog),
    "loggam": each(special.gammaln),
    "logfact": each(lambda x: special.gammaln(x + 1)),
    "round": each(_rounded),
    "equals": SHARED["=="],
    "ifelse": arithmetic.choose,
    "c": _combined,
    "rep": _repeated,
    "t": _transposed,
    "length": lambda _, x: constant(np.size(x.nodes), node=SIZE),
    "dim": lambda _, x: squeezed(constant(np.array(x.shape or (1,)), node=SIZE)),
    "sum": _of_all(arithmetic.total),
    "prod": _of_all(SHARED["prod"]),
    "max": _of_all(reduced(np.max)),
    "min": _of_all(reduced(np.min)),
    "inprod": _inner,
    "inverse": lambda trace, x: squeezed(_MATRIX_INVERSE(trace, with_rank(x, 2))),
    "logdet": lambda trace, x: whole(log_determinant)(trace, with_rank(x, 2)),
    "sort": whole(np.sort),
    "order": whole(lambda x: np.argsort(x, kind="stable") + 1),
    "rank": whole(lambda x: np.argsort(np.argsort(x, kind="stable"), kind="stable") + 1),
    "interp.lin": whole(_interpolated),
    "dinterval": whole(lambda x, cuts: (x[:, None] > cuts.reshape(len(cuts), -1)).sum(axis=1)),
    "dround": each(_rounded),
    "dsum": lambda trace, *values: reduce(lambda a, b: arithmetic.add(trace, a, b), values),
}
