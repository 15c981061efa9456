"""Where a run of a Stan program stands: in which call, under which branch, and inside which loops."""

from collections.abc import Callable
from dataclasses import dataclass, field

from upc_widgets._types import BoolArray
from upc_widgets.adapters.programs import _limits
from upc_widgets.adapters.programs._limits import ProgramError
from upc_widgets.adapters.programs.running._arithmetic import choose
from upc_widgets.adapters.programs.running._expressions import Scope, lost
from upc_widgets.adapters.programs.running._terms import opaque
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import UNKNOWN, Value
from upc_widgets.adapters.stan._calls import chosen_by

# A statement gives None, or the word of the jump that ended it.
Run = Callable[[Scope], str | None]

_VARYING = "is under a condition that varies by draw"


@dataclass
class Frame:
    """The state of one call of a function, or of the program itself."""

    control: int
    # The draws that take the present branch, if a condition varies by draw.
    mask: BoolArray | None = None
    # The control and the mask under which each variable was declared.
    declared: dict[str, tuple[int, BoolArray | None]] = field(default_factory=dict)
    result: Value | None = None


class RunState:
    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.frame = Frame(trace.control)
        self.repeats = 0
        # How many passes the loops around the present statement will make, if none can end early.
        self.passes = 1

    def repeat(self) -> None:
        self.repeats += 1
        if self.repeats > _limits.MOST_REPEATS:
            raise ProgramError(
                f"while loops and recursion have run more than the limit of {_limits.MOST_REPEATS:,} times. "
                "Check that they end."
            )

    def stored(self, name: str, new: Value, old: Callable[[], Value]) -> Value:
        """What is assigned under a branch depends on the branch, unless the variable lives only inside it."""
        trace, frame = self.trace, self.frame
        control, mask = frame.declared.get(name, (frame.control, None))
        if frame.mask is not mask and frame.mask is not None:
            return self.merged(frame.mask, new, old())
        return new if control == trace.control else chosen_by(trace, new, trace.control)

    def merged(self, mask: BoolArray, new: Value, old: Value) -> Value:
        condition = Value(mask, self.trace.control)
        if new.terms is not None or old.terms is not None:
            return opaque(self.trace, _VARYING, (condition, new, old))
        if UNKNOWN in (new.kind, old.kind):
            return lost(self.trace, None, (condition, new, old))
        return choose(self.trace, condition, new, old)
