"""A branch on whether a datum is zero, read as one distribution with extra zeros or a hurdle.

Both sides are run for every row, so that no row's law depends on its own value.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce

from upc_widgets.adapters.programs._limits import ProgramError
from upc_widgets.adapters.programs._syntax import Apply, Block, Increment, Jump, Node, Number, Tilde
from upc_widgets.adapters.programs.running._arithmetic import add
from upc_widgets.adapters.programs.running._expressions import Compiled, Scope
from upc_widgets.adapters.programs.running._mixtures import with_zeros
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import UNKNOWN, UnknownError, Value


def addends(branch: Node | None) -> tuple[list[Node], bool] | None:
    """What a branch adds to the log density or returns, and whether it returns, if it does nothing else."""
    body = branch.body if isinstance(branch, Block) else (branch,)
    if len(body) == 1 and isinstance(body[0], Jump) and body[0].value:
        return [body[0].value], True
    found = [each.value if isinstance(each, Increment) else each for each in body if each]
    return (found, False) if found and all(isinstance(each, Increment | Tilde) for each in body) else None


def _subject(node: Node) -> Node | None:
    if isinstance(node, Tilde):
        return node.left
    is_density = isinstance(node, Apply) and node.name.endswith(("pdf", "pmf"))
    return node.arguments[0] if isinstance(node, Apply) and is_density and node.arguments else None


def _ways(zero: Sequence[Node]) -> list[Sequence[Node]]:
    """The terms of each way in which a zero can arise."""
    match zero:
        case [Apply("log_sum_exp", (first, second))]:
            return [[first], [second]]
        case [Apply("log_mix", (weight, first, second))]:
            return [[Apply("log", (weight,)), first], [Apply("log1m", (weight,)), second]]
    return [zero]


def zero_split(
    trace: Trace,
    compiled: Callable[[Node], Compiled],
    condition: Node,
    then: Sequence[Node],
    otherwise: Sequence[Node],
) -> Callable[[Scope], Value | None] | None:
    """None if the text is of another form. The function gives None if the values turn out to be."""
    match condition:
        case Apply("==", (datum, Number(0)) | (Number(0), datum)):
            zero, other = then, otherwise
        case Apply("!=" | ">", (datum, Number(0))):
            zero, other = otherwise, then
        case _:
            return None
    inside = [node for each in (*zero, *other) for node in each.walk()]
    if any(isinstance(node, Apply) and (node.name == "?:" or node.name.endswith("_lp")) for node in inside):
        return None
    if repr(datum) not in (repr(_subject(node)) for each in other for node in each.walk()):
        return None
    read, sides = compiled(datum), [[compiled(each) for each in side] for side in (other, *_ways(zero))]

    def run(scope: Scope) -> Value | None:
        value = read(scope)
        if value.array.shape != (1,) or not value.array.item() >= 0:
            return None
        try:
            found = [[term(scope) for term in side] for side in sides]
        except (ProgramError, UnknownError):
            return None
        if any(term.shape or term.kind == UNKNOWN for side in found for term in side):
            return None
        return with_zeros(trace, value, *(reduce(partial(add, trace), side) for side in found))

    return run
