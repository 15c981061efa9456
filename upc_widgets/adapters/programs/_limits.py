"""Limits on a program, set well above real use, so that a runaway one is refused and not waited for."""

from upc_widgets.uvalues._memory import available_for

MOST_BYTES = 1_000_000
MOST_INCLUDES = 200
MOST_NESTING = 200
MOST_CALL_DEPTH = 50
MOST_STATEMENTS = 20_000_000
# What cannot be counted in advance: the passes of `while` loops, and recursive calls.
MOST_REPEATS = 500_000
# Each density keeps its arguments, so one `while` loop may make only this many, and a few for each element.
MOST_DENSITIES, DENSITIES_PER_ELEMENT = 20_000, 10
MOST_ELEMENTS = 100_000_000

# Requests below this are not worth the system calls.
_SMALL = 2**24
# An array is rarely alone: there is also the one that it is made from, and one that is made from it.
_BYTES_PER_VALUE = 3 * 8
_SPARE_BYTES = 2**28


class ProgramError(Exception):
    """A program that cannot be run on these data. Whoever catches it adds the line."""


def require_room(elements: int, columns: int = 1) -> None:
    if elements > MOST_ELEMENTS:
        raise ProgramError(
            f"a value has {elements:,} elements, and the limit is {MOST_ELEMENTS:,}. Check its size."
        )
    if elements * columns > _SMALL:
        needed = elements * columns * _BYTES_PER_VALUE
        if needed > (free := available_for(needed)):
            raise ProgramError(
                f"a value with {elements:,} elements would need {needed / 1e9:,.1f} GB of memory, and "
                f"{free / 1e9:,.1f} GB is free. Check its size, or keep fewer draws with draws=."
            )


def require_spare_memory() -> None:
    if available_for(_SPARE_BYTES) < _SPARE_BYTES:
        raise ProgramError("the program has used up the memory. Keep fewer draws with draws=.")


def require_few_densities(made: int, elements: int) -> None:
    if made > (most := MOST_DENSITIES + DENSITIES_PER_ELEMENT * elements):
        raise ProgramError(
            f"this while loop has made more than the limit of {most:,} densities. Check that it ends, and if "
            "it does, write it as a for loop."
        )


def too_long() -> ProgramError:
    return ProgramError(
        f"the program runs more than the limit of {MOST_STATEMENTS:,} statements. Check the loops' bounds."
    )
