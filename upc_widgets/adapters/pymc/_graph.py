"""Evaluating parts of a PyMC model's graph at each draw, with no compiler and no resampling."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pytensor
from pymc import logp
from pytensor.compile.mode import Mode
from pytensor.graph import Constant, ancestors, clone_replace, rewrite_graph
from pytensor.tensor.random.type import RandomType

from upc_widgets._types import Array
from upc_widgets.adapters._law import UnsupportedError
from upc_widgets.uvalues._memory import require_memory

# Each operation runs as one NumPy call. Compiling would cost seconds, to save milliseconds.
PYTHON_MODE = Mode(linker="py", optimizer=None)
# What PyMC and PyTensor raise when they cannot make or compute a density.
FAILURES = (UnsupportedError, RuntimeError, ValueError, TypeError, IndexError)


@contextmanager
def without_compiler() -> Iterator[None]:
    """Some operations compile an inner graph of their own, with the global settings."""
    with pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"), np.errstate(all="ignore"):
        yield


def is_random(outputs: Sequence[Any]) -> bool:
    """Whether computing these would draw a random number."""
    return any(isinstance(node.type, RandomType) for node in ancestors(outputs))


class Evaluator:
    """Computes expressions from the values of a model's random variables, each with its draws first."""

    def __init__(self, values: dict[Any, Array]) -> None:
        self.values = values

    def __call__(self, expressions: Sequence[Any]) -> list[Array]:
        """Each expression's values, draws first. That axis has length 1 if no draw affects it."""
        results: dict[int, Array] = {}
        groups: dict[bool, list[int]] = {False: [], True: []}
        for i, expression in enumerate(expressions):
            if not hasattr(expression, "owner"):
                results[i] = np.asarray(expression)[None]
            elif isinstance(expression, Constant):
                results[i] = np.asarray(expression.data)[None]
            elif expression in self.values:
                results[i] = self.values[expression]
            else:
                groups[any(len(self.values[rv]) > 1 for rv in self._parents([expression]))].append(i)
        for group in filter(None, groups.values()):
            results.update(zip(group, self._compute([expressions[i] for i in group]), strict=True))
        return [results[i] for i in range(len(expressions))]

    def at(self, draws: Any) -> "Evaluator":
        return Evaluator({rv: x if len(x) == 1 else x[draws] for rv, x in self.values.items()})

    def function_of_value(self, rv: Any, make: Callable[..., Any]) -> Callable[[Array, Any], Array]:
        """`pm.logp` or `pm.logcdf` of a variable, as a function of values and of their draws."""
        twin = rv.owner.clone().outputs[rv.index]
        stand_ins = {parent: parent.type() for parent in self._parents([twin])}
        point = rv.type()
        result = make(clone_replace(twin, stand_ins), point, warn_rvs=False)
        given = Evaluator({new: self.values[old] for old, new in stand_ins.items()})
        return lambda values, draws: Evaluator(given.at(draws).values | {point: values})([result])[0]

    def log_density(self, rv: Any, value: Any) -> Array | None:
        """PyMC's own log density of a value under a variable's distribution, if it can be computed."""
        try:
            return self.function_of_value(rv, logp)(self([value])[0], slice(None))
        except FAILURES:
            # Invalid values are reported when they are scored, and the rest is no evidence.
            return None

    def _parents(self, expressions: Sequence[Any]) -> list[Any]:
        return [node for node in ancestors(expressions, blockers=list(self.values)) if node in self.values]

    def _compute(self, expressions: list[Any]) -> list[Array]:
        parents = self._parents(expressions)
        placeholders = [rv.type() for rv in parents]
        outputs = clone_replace(expressions, dict(zip(parents, placeholders, strict=True)))
        if is_random(outputs):
            # Often only the shape of a distribution is used, and that can be inferred.
            outputs = rewrite_graph(outputs, include=("ShapeOpt", "canonicalize"))
        if is_random(outputs):
            raise UnsupportedError("it depends on randomness that is not a variable of the model")
        function = pytensor.function(placeholders, outputs, mode=PYTHON_MODE, on_unused_input="ignore")
        function.trust_input = True
        inputs = [np.asarray(self.values[rv], dtype=rv.dtype) for rv in parents]
        n_draws = max(map(len, inputs), default=1)
        results: list[Array] = []
        for t in range(n_draws):
            computed = function(*(x[t % len(x), ...] for x in inputs))
            if t == 0:
                size = n_draws * sum(np.size(x) for x in computed)
                require_memory(f"parameters with {size:,} values", size // 3, "Thin the draws with draws=.")
                results = [np.empty((n_draws, *np.shape(x))) for x in computed]
            for result, x in zip(results, computed, strict=True):
                result[t] = x
        return results
