"""Matching the data and the draws to what a program declares."""

import difflib
import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from upc_widgets._errors import InputError, listed, quoted
from upc_widgets._types import Array
from upc_widgets.adapters._law import HELD_OUT
from upc_widgets.adapters.programs._limits import ProgramError

SAME_PROGRAM = f"Pass the program and the data that were fitted. {HELD_OUT}"


def foreign(evidence: str, remedy: str = "") -> InputError:
    return InputError(
        f"these draws do not come from this program: {evidence}. {SAME_PROGRAM} {remedy}".strip()
    )


def _lacks(what: str, names: Sequence[str], given: Collection[str]) -> str:
    by_case = {name.casefold(): name for name in given}
    near = [
        by_case[m] for name in names for m in difflib.get_close_matches(name.casefold(), by_case, 1, 0.85)
    ]
    near = [name for name in dict.fromkeys(near) if name not in names]
    return f"{what} {listed(names, 200)}" + (f" (but there is {listed(near)})" if near else "")


def missing(
    data: Sequence[str], draws: Sequence[str], given_data: Collection[str], given_draws: Collection[str]
) -> InputError:
    causes = [_lacks("the data lack", data, given_data)] if data else []
    causes += [_lacks("the fit has no draws of", draws, given_draws)] if draws else []
    remedies = ["pass all the data that were fitted"] if data else []
    remedies += (
        ["sample again, saving every parameter (in JAGS, monitor every unobserved node)"] if draws else []
    )
    return InputError(
        f"{', and '.join(causes)}. {', and '.join(remedies)[0].upper()}{', and '.join(remedies)[1:]}."
    )


def numeric(name: str, given: Any) -> Array:
    if not isinstance(given, np.ndarray) or given.dtype.kind not in "if":
        raise ProgramError(
            f"the data's {quoted(name)} is not a full array of numbers. Pass what was fitted, with levels as "
            "codes from 1."
        )
    return given


def shaped(name: str, given: Any, shape: tuple[int, ...], *, has_draws: bool = False) -> Array:
    """In the declared shape. Files cannot always tell an axis of length 1 from none."""
    values = numeric(name, given)
    leading, found = values.shape[:has_draws], values.shape[has_draws:]
    if [n for n in found if n != 1] == [n for n in shape if n != 1] or math.prod(found) == math.prod(
        shape
    ) == 0:
        return values.reshape((*leading, *shape))
    if has_draws:
        raise ProgramError(
            f"{quoted(name)} has size {list(shape)}, but each of its draws has size {list(found)}. Pass "
            "the fit of this program to these data, with the chains joined on the first axis."
        )
    raise ProgramError(
        f"{quoted(name)} is declared with size {list(shape)}, but the data have size {list(found)}. Pass "
        "the data that were fitted."
    )
