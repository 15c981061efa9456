"""Every block of one fitted model, as the package sees them. Users see this through `UValues`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from upc_widgets._errors import InputError, listed, quoted, suggestion
from upc_widgets._types import IntArray
from upc_widgets.uvalues._block import BlockData


class _UnknownBlockError(InputError, KeyError):
    """Bad input, and also what a mapping raises."""

    __str__ = InputError.__str__


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Mapping[str, BlockData]):
    blocks: dict[str, BlockData]
    seed: int
    # What is true of the model as a whole.
    notes: tuple[str, ...] = ()
    # Why the draws cannot be trusted, if they cannot.
    unconverged: str | None = None
    # The data, or the terms that may hold data, that an adapter could give no block.
    unchecked: tuple[str, ...] = ()
    # The model's formula or name, if an adapter knows one.
    name: str | None = None

    def __getitem__(self, name: str) -> BlockData:
        if name not in self.blocks:
            raise _UnknownBlockError(f"there is no block {quoted(name)}. {suggestion(name, self.blocks)}")
        return self.blocks[name]

    def __contains__(self, name: object) -> bool:
        return name in self.blocks

    def __iter__(self) -> Iterator[str]:
        return iter(self.blocks)

    def __len__(self) -> int:
        return len(self.blocks)

    @property
    def n_draws(self) -> int:
        return next(iter(self.blocks.values())).scores.n_draws

    @property
    def n_values(self) -> int:
        return sum(block.scores.z.size for block in self.values())

    @property
    def extra_bytes(self) -> int:
        """What the blocks hold for each draw, beside their scores."""
        kept = [x for block in self.values() for x in (block.predictions, *block.by_draw.values())]
        return sum(one.nbytes for one in kept if one is not None)

    @property
    def title(self) -> str:
        """The model's name, or else its data and their families."""
        data = [
            name if block.predictions is None else f"{name} ~ {block.predictions.family.replace('_', ' ')}"
            for name, block in self.items()
            if block.role == "observed"
        ]
        return self.name or "; ".join(data[:4]) or ", ".join(list(self)[:4])

    @property
    def cautions(self) -> tuple[str, ...]:
        """What must be said before any verdict."""
        found = []
        if self.unchecked and all(block.role != "observed" for block in self.values()):
            found.append(
                f"The data were not checked: there are no u-values for {listed(self.unchecked)}, so no "
                "verdict is about the fit to them."
            )
        return (*found, *filter(None, [self.unconverged]))

    def with_block(self, block: BlockData) -> "Fit":
        return replace(self, blocks={**self.blocks, block.name: block})

    def thin(self, draws: int) -> "Fit":
        if draws >= self.n_draws:
            return self
        kept = evenly(self.n_draws, draws)
        return replace(self, blocks={name: block.take(kept) for name, block in self.items()})


def evenly(n: int, count: int) -> IntArray:
    """At most `count` evenly spaced numbers below `n`."""
    count = min(n, count)
    return np.arange(count) * n // count
