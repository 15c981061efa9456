"""`UValues`: every block of one fitted model."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from upc_widgets._errors import InputError, quoted, suggestion
from upc_widgets._keywords import suggests_keywords
from upc_widgets._types import IntArray
from upc_widgets.stats._random import make_key
from upc_widgets.uvalues import _storage
from upc_widgets.uvalues._block import Block
from upc_widgets.uvalues._columns import read_columns
from upc_widgets.uvalues._memory import require_memory
from upc_widgets.uvalues._shapes import STACK_CHAINS, Inputs, read_inputs, shaped
from upc_widgets.uvalues._specs import BlockSpec
from upc_widgets.uvalues._transform import build_block, scores_per_row

Seed = int | np.random.Generator


class _UnknownBlockError(InputError, KeyError):
    """Bad input, and also what a mapping raises."""

    __str__ = InputError.__str__


class UValues(Mapping[str, Block]):
    """The u-values of a fitted model: an immutable mapping from block name to block.

    Parameters
    ----------
    blocks : dict
        From name to the result of `parameter`, `observed`, `censored` or `precomputed`.
    seed : int or numpy.random.Generator
        Seeds the u-values of discrete and censored values, and the breaking of ties.

    Attributes
    ----------
    n_draws : int
    notes : tuple of str
        What is true of the model as a whole, such as variables that an adapter had to skip.

    Examples
    --------
    >>> mu = np.array([4.9, 5.0, 5.2])
    >>> upc.UValues({
    ...     "mu": upc.parameter(mu, stats.norm(0, 10)),
    ...     "y": upc.observed([4.1, 6.3], stats.norm(mu[:, None], 1), covariates={"sex": ["F", "M"]}),
    ... })
    UValues, 3 draws
      mu  parameter  1 element
      y   observed   2 elements  covariates: sex
    """

    _blocks: dict[str, Block]
    _seed: int
    _notes: tuple[str, ...] = ()

    @suggests_keywords
    def __init__(self, blocks: Mapping[str, BlockSpec | Block], *, seed: Seed = 0) -> None:
        self._seed = resolve_seed(seed)
        self._blocks = build_blocks(blocks, self._seed)

    @classmethod
    def _of(cls, blocks: dict[str, Block], seed: int, notes: tuple[str, ...] = ()) -> "UValues":
        uv = cls.__new__(cls)
        uv._blocks, uv._seed, uv._notes = blocks, seed, notes
        return uv

    def __getitem__(self, name: str) -> Block:
        if name not in self._blocks:
            raise _UnknownBlockError(f"there is no block {quoted(name)}. {suggestion(name, self._blocks)}")
        return self._blocks[name]

    def __contains__(self, name: object) -> bool:
        return name in self._blocks

    def __iter__(self) -> Iterator[str]:
        return iter(self._blocks)

    def __len__(self) -> int:
        return len(self._blocks)

    def __repr__(self) -> str:
        width = max(map(len, self))
        lines = [f"UValues, {self.n_draws} draw{'s' * (self.n_draws != 1)}"]
        for name, block in self.items():
            n, covariates = block._scores.n, list(block._table)[1:]
            shown = ", ".join(covariates[:8]) + (", ..." if len(covariates) > 8 else "")
            lines.append(
                f"  {name:{width}}  {block.role:9}  {n} element{'s' * (n != 1)}"
                + (f"  covariates: {shown}" if covariates else "")
            )
        return "\n".join([*lines, *self._notes])

    @property
    def n_draws(self) -> int:
        return next(iter(self._blocks.values()))._scores.n_draws

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    @suggests_keywords
    def with_covariates(self, name: str, table: Any) -> "UValues":
        """A copy with more covariates on one block. A column replaces one of the same name.

        Examples
        --------
        >>> uv = upc.UValues({"y": upc.precomputed([[0.2, 0.7]])})
        >>> list(uv.with_covariates("y", {"age": [31, 58]})["y"].covariates)
        ['age', 'index']
        """
        block = self[name]
        with naming(name):
            extended = block._with_table(block._table.extended(read_columns(table), dropped=True))
        return self._of({**self._blocks, name: extended}, self._seed, self._notes)

    @suggests_keywords
    def thin(self, draws: int) -> "UValues":
        """A copy with at most this many draws, evenly spaced.

        Examples
        --------
        >>> upc.UValues({"y": upc.precomputed(np.full((100, 3), 0.5))}).thin(10).n_draws
        10
        """
        if require_count("draws", draws) >= self.n_draws:
            return self
        kept = evenly(self.n_draws, draws)
        blocks = {name: replace(block, _scores=block._scores.take(kept)) for name, block in self.items()}
        return self._of(blocks, self._seed, self._notes)

    @suggests_keywords
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file that `upc.load` reads back exactly. A failure leaves any old file whole."""
        _storage.write(path, self._blocks, self._seed, self._notes)

    def _noted(self, *notes: str) -> "UValues":
        return self._of(self._blocks, self._seed, self._notes + notes)

    @property
    def _n_values(self) -> int:
        return sum(block._scores.z.size for block in self.values())


@suggests_keywords
def load(path: str | os.PathLike[str]) -> UValues:
    """Read u-values that `UValues.save` wrote. No code in the file is ever run.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "fit.upc"
    >>> upc.UValues({"y": upc.precomputed([[0.2, 0.7]])}).save(path)
    >>> upc.load(path)["y"].u
    array([[0.2, 0.7]])
    """
    return UValues._of(*_storage.read(path))


def evenly(n: int, count: int) -> IntArray:
    """At most `count` evenly spaced numbers below `n`."""
    count = min(n, count)
    return np.arange(count) * n // count


def require_count(what: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{what} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def require_uvalues(uv: Any) -> UValues:
    if not isinstance(uv, UValues):
        raise InputError(f"expected UValues, not {type(uv).__name__}. Pass the blocks to upc.UValues first.")
    return uv


def resolve_seed(seed: Seed) -> int:
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer):
        raise InputError(f"seed must be an integer or a NumPy Generator, not {seed!r}.")
    return int(seed)


@contextmanager
def naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"block {quoted(name)}: {error}") from error.__cause__


def build_blocks(
    specs: Mapping[str, BlockSpec | Block], seed: int, part: slice | None = None
) -> dict[str, Block]:
    """Make the blocks. `part` says which of a model's draws they hold, if not all."""
    if not isinstance(specs, Mapping) or not specs:
        raise InputError('blocks must be a dict with at least one entry, such as {"y": upc.observed(...)}.')
    read: dict[str, Inputs] = {}
    claims: dict[str, tuple[int, tuple[int, ...]]] = {}
    for name, spec in specs.items():
        if not isinstance(name, str):
            raise InputError(f"a block's name must be a string, not {name!r}.")
        with naming(name):
            if isinstance(spec, Block):
                claims[name] = spec._scores.n_draws, spec.z.shape
                continue
            if not isinstance(spec, BlockSpec):
                raise InputError(
                    f"got {type(spec).__name__}. Wrap it in upc.parameter, upc.observed, upc.censored or "
                    "upc.precomputed."
                )
            inputs = read[name] = read_inputs(spec)
        if inputs.n_draws is not None and (spec._has_draws or inputs.n_draws > 1):
            claims[name] = inputs.n_draws, inputs.evidence

    n_draws = _agreed_draws(claims, part)
    if n_draws is None and any(inputs.n_draws for inputs in read.values()):
        n_draws = 1
    distributions = {}
    for name, inputs in read.items():
        with naming(name):
            distributions[name] = inputs.distribution and shaped(inputs, inputs.distribution, n_draws)
    draws = np.arange(n_draws or 1) + (part.start if part else 0)
    elements = sum(math.prod(inputs.rows + scores_per_row(inputs)) for inputs in read.values())
    require_memory(
        f"{draws.size:,} draws of {elements:,} elements",
        draws.size * elements,
        "Use a smaller chunk." if part else "Thin the draws, as in x[::10], or use upc.report_in_chunks.",
    )
    blocks = {}
    for name, spec in specs.items():
        if isinstance(spec, Block):
            blocks[name] = replace(spec, name=name)
            continue
        with naming(name):
            blocks[name] = build_block(
                name, read[name], distributions[name], make_key(seed, str(name)), draws
            )
    return blocks


def _agreed_draws(claims: dict[str, tuple[int, tuple[int, ...]]], part: slice | None) -> int | None:
    counts = {count: name for name, (count, _) in reversed(claims.items())}
    found = ", ".join(
        f"block {quoted(name)} has {count} (shape {claims[name][1]})"
        for count, name in reversed(counts.items())
    )
    if part is not None:
        wanted: int = part.stop - part.start
        if set(counts) - {wanted}:
            raise InputError(
                f"blocks_for was asked for {wanted} draws ({part.start} to {part.stop - 1}), but {found}. "
                "Index every array of draws with the slice, and check n_draws."
            )
        return wanted
    if len(counts) > 1:
        raise InputError(f"the blocks disagree on the number of draws: {found}. {STACK_CHAINS}")
    return next(iter(counts), None)
