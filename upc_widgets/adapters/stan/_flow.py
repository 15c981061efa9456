"""What a statement may do, as far as its text shows."""

from upc_widgets.adapters.programs import _syntax as syntax
from upc_widgets.adapters.programs._syntax import Apply, Node


def escapes(statement: Node, in_loop: bool = False) -> bool:
    """Whether it holds a jump that leaves it."""
    if isinstance(statement, syntax.Jump):
        return statement.word == "return" or not in_loop
    in_loop = in_loop or isinstance(statement, syntax.For | syntax.While)
    return any(escapes(each, in_loop) for each in statement.children() if isinstance(each, syntax.Statement))


def assigned_in(statement: Node) -> set[str]:
    names = set()
    for each in statement.walk():
        if isinstance(each, syntax.Assign):
            name = syntax.base_name(each.target)
            names |= {name} if name else syntax.names_in(each.target)
    return names


def adds_to_target(statement: Node) -> bool:
    return any(
        isinstance(each, syntax.Tilde | syntax.Increment)
        or (isinstance(each, Apply) and each.name.endswith(("_lp", "_jacobian", "reject")))
        or (isinstance(each, syntax.Assign) and syntax.base_name(each.target) == "jacobian")
        for each in statement.walk()
    )


def is_endless(loop: syntax.While) -> bool:
    """Whether a loop that starts can never stop."""
    can_jump = any(isinstance(each, syntax.Jump) and each.word != "continue" for each in loop.body.walk())
    return not can_jump and not syntax.names_in(loop.condition) & assigned_in(loop.body)
