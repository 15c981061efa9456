"""Stan's expressions: its lazy operators, its densities, and the program's own functions."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from upc_widgets.adapters._build import padded, univariate
from upc_widgets.adapters._law import UnsupportedError
from upc_widgets.adapters.programs._limits import ProgramError
from upc_widgets.adapters.programs._syntax import Apply, Name, Node, Range, Tilde
from upc_widgets.adapters.programs.running import _arithmetic as arithmetic
from upc_widgets.adapters.programs.running._expressions import Compiled, Expressions, Scope
from upc_widgets.adapters.programs.running._forms import Form
from upc_widgets.adapters.programs.running._graph import CONTROL, SAME
from upc_widgets.adapters.programs.running._terms import ZERO, Call, Opaque, as_opaque, density, flattened
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import UNKNOWN, Value, constant, draws_first
from upc_widgets.adapters.stan._containers import CONTAINER_FUNCTIONS, SIZES, transpose
from upc_widgets.adapters.stan._distributions import FORMS, REWRITES
from upc_widgets.adapters.stan._matrix_functions import MATRIX_FUNCTIONS
from upc_widgets.adapters.stan._scalar_functions import SCALAR_FUNCTIONS
from upc_widgets.adapters.stan._zeros import zero_split

FUNCTIONS = SCALAR_FUNCTIONS | CONTAINER_FUNCTIONS | MATRIX_FUNCTIONS

_DENSITY = re.compile(r"(.+?)_(lu?p[dm]f|lc?cdf|c?cdf_log|log|cdf)")
_OWN_DENSITIES = ("_lpdf", "_lpmf", "_log")
_LAZY = ("?:", "&&", "||")
_ONE = constant(1)


def chosen_by(trace: Trace, value: Value, control: int) -> Value:
    if not control:
        return value
    nodes = trace.derive(value.shape, (value.nodes, SAME), (control, CONTROL))
    return Value(value.array, nodes, value.kind, value.terms)


def _about(trace: Trace, reason: str, left: Value, values: Sequence[Value], total: Any = None) -> Value:
    whole = as_opaque(trace, reason, [left, *values])
    return Value(ZERO, terms=Opaque(reason, trace.place, whole.uses, trace.join(left.nodes), total))


def _own_density(trace: Trace, name: str, left: Value, result: Value) -> Value:
    """What a program's own density gives: as it is if it only wraps built-in ones, and otherwise opaque."""
    terms = [term for term, _, _ in flattened(trace, result.terms)]
    is_of_constant = any(isinstance(t, Call) and t.left and not np.any(t.left.nodes) for t in terms)
    if not (result.varies or is_of_constant or any(isinstance(term, Opaque) for term in terms)):
        return result
    return _about(
        trace, f"is the program's own function {name}", left, [result], None if terms else result.array
    )


def _cdf(form: Form) -> arithmetic.Function:
    """This one is a plain number: a product of probabilities."""

    def probability(trace: Trace, *values: Value) -> Value:
        assert form.law is not None
        x, *arguments = (padded(draws_first(value.array), 1) for value in values)
        try:
            below = univariate(form.law(*arguments), 1).tails(x).below
        except UnsupportedError as error:
            raise ValueError from error
        return Value(np.exp(below.sum(axis=1)), trace.join(*(value.nodes for value in values)))

    return probability


class Calls(Expressions):
    def __init__(self, trace: Trace) -> None:
        super().__init__(trace, FUNCTIONS)
        # The program's own functions. Each takes values, and picks among its overloads.
        self.own: dict[str, Callable[[Sequence[Value]], Value]] = {}

    def _own_name(self, name: str) -> str | None:
        name = re.sub(r"_lup([dm]f)$", r"_lp\1", name)
        return name if name in self.own else None

    def own_density(self, name: str) -> str | None:
        return next((name + end for end in _OWN_DENSITIES if name + end in self.own), None)

    def elementwise(self, name: str) -> arithmetic.Function | None:
        if name in self.own or name in _LAZY:
            return None
        return super().elementwise({"*": ".*", "/": "./"}.get(name, name))

    def compile(self, node: Node) -> Compiled:
        return self._tilde(node) if isinstance(node, Tilde) else super().compile(node)

    def name(self, node: Name) -> Compiled:
        # A function may be an argument, of a solver for one.
        read = super().name(node)
        return (lambda scope: scope.get(node.name, _ONE)) if self._own_name(node.name) else read

    def apply(self, node: Apply) -> Compiled:
        name, given = node.name, node.arguments
        if name in SIZES and name not in self.own:
            return self.call(name, SIZES[name], [self.borrowed(argument) for argument in given])
        arguments = [self.compile(argument) for argument in given]
        if name in _LAZY:
            lazy = self._lazy(name, arguments)
            split = name == "?:" and zero_split(self.trace, self.compile, given[0], given[1:2], given[2:])
            return (lambda scope: split(scope) or lazy(scope)) if split else lazy
        if own := self._own_name(name):
            return self._own_call(own, arguments)
        is_sum = name in ("reduce_sum", "reduce_sum_static") and len(given) > 2
        if is_sum and isinstance(given[0], Name) and (own := self._own_name(given[0].name)):
            size = self.call("size", SIZES["size"], arguments[1:2])
            return self._own_call(own, [arguments[1], lambda _: _ONE, size, *arguments[3:]])
        if name not in FUNCTIONS and arguments and (match := _DENSITY.fullmatch(name)):
            base, suffix = match.groups()
            if suffix == "cdf" and base in FORMS and FORMS[base].is_scalar:
                return self.call(name, _cdf(FORMS[base]), arguments)
            if suffix != "cdf" and (suffix != "log" or base in FORMS or base in REWRITES):
                return self._built_in(base, suffix, arguments, None)
        return self.call(name, FUNCTIONS.get(name), arguments)

    def _lazy(self, name: str, arguments: Sequence[Compiled]) -> Compiled:
        """A side that is not needed may be out of range, so it is not evaluated."""
        trace = self.trace
        first = [_ONE]
        eager = self.call(name, FUNCTIONS[name], [lambda _: first[0], *arguments[1:]])

        def run(scope: Scope) -> Value:
            first[0] = condition = arguments[0](scope)
            if condition.array.shape != (1,) or condition.terms is not None:
                return eager(scope)
            holds = bool(condition.array.item())
            if name != "?:":
                is_settled = holds == (name == "||")
                return (
                    Value(np.array([int(holds)]), trace.join(condition.nodes)) if is_settled else eager(scope)
                )
            outer = trace.control
            trace.control = trace.either(outer, condition.nodes)
            value = arguments[1 if holds else 2](scope)
            trace.control = outer
            return chosen_by(trace, value, condition.nodes)

        return run

    def _own_call(self, name: str, arguments: Sequence[Compiled], is_density: bool = False) -> Compiled:
        is_density = bool(arguments) and (is_density or name.endswith(_OWN_DENSITIES[:2]))

        def run(scope: Scope) -> Value:
            values = [argument(scope) for argument in arguments]
            result = self.own[name](values)
            return _own_density(self.trace, name, values[0], result) if is_density else result

        return run

    def _tilde(self, node: Tilde) -> Compiled:
        distribution, limits = node.distribution, node.limits
        arguments = list(map(self.compile, (node.left, *distribution.arguments)))
        if limits is None and (own := self.own_density(distribution.name)):
            return self._own_call(own, arguments, is_density=True)
        return self._built_in(distribution.name, "lpdf", arguments, limits)

    def _built_in(
        self, name: str, suffix: str, arguments: Sequence[Compiled], limits: Range | None
    ) -> Compiled:
        trace = self.trace
        base, rewrite = REWRITES.get(name, (name, None))
        form, is_tail = FORMS.get(base), "cdf" in suffix
        ends = [
            (key, self.number(end))
            for key, end in zip(("lower", "upper"), vars(limits or Range()).values(), strict=True)
            if end
        ]
        has_constants = not suffix.startswith("lu")
        if form and rewrite is None and len(arguments) != 1 + len(form.domains):
            raise ProgramError(f"{name} takes {len(form.domains)} arguments, but has {len(arguments) - 1}.")

        def run(scope: Scope) -> Value:
            left, *values = (argument(scope) for argument in arguments)
            options = {key: end(scope) for key, end in ends} if ends else {}
            if form is None or ((is_tail or ends) and form.event):
                reason = f"is {name}{', truncated' if ends else ''}, which is not covered"
                return _about(trace, reason, left, [*values, *options.values()])
            if rewrite is not None:
                if any(value.kind == UNKNOWN or value.terms is not None for value in (left, *values)):
                    return _about(trace, "needs a value that cannot be computed", left, values)
                try:
                    left = transpose(trace, left) if name == "gaussian_dlm_obs" else left
                    values = list(rewrite(trace, left, *values))
                except (TypeError, ValueError, IndexError):
                    raise ProgramError(f"the arguments of {name} are not those that it takes.") from None
            if not is_tail:
                return density(trace, form, left, values, has_constants=has_constants, **options)
            if left.kind == UNKNOWN or left.terms is not None:
                return _about(trace, "needs a value that cannot be computed", left, values)
            if "ccdf" not in suffix:
                return density(trace, form, None, values, upper=left)
            above = arithmetic.add(trace, left, _ONE) if form.is_discrete else left
            return density(trace, form, None, values, lower=above)

        return run
