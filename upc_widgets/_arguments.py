"""Checking the counts, levels and seeds that public functions take."""

from numbers import Real
from typing import Any

import numpy as np

from upc_widgets._errors import InputError

Seed = int | np.random.Generator


def require_count(what: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{what} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def require_level(what: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{what} must be a number between 0 and 1, such as 0.05, not {value!r}.")
    return float(value)


def resolve_seed(seed: Seed) -> int:
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer):
        raise InputError(f"seed must be an integer or a NumPy Generator, not {seed!r}.")
    return int(seed)
