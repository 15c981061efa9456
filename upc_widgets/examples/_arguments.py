"""Checking the arguments that the examples have in common."""

from typing import Any

import numpy as np

from upc_widgets._arguments import Seed, require_count
from upc_widgets._errors import InputError, quoted


def generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng(require_count("seed", seed, least=0))


def require_numbered(what: str, value: Any, last: int) -> int:
    """One of the paper's numbered models or scenarios."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 1 <= value <= last:
        raise InputError(f"there is no {what} {quoted(value)}. Choose a number from 1 to {last}.")
    return int(value)
