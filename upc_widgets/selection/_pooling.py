"""Joining several blocks' u-values within each draw."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from upc_widgets.selection._rows import Rows
from upc_widgets.stats._random import make_key
from upc_widgets.stats._scores import Scores
from upc_widgets.uvalues._block import BlockData
from upc_widgets.uvalues._fit import Fit
from upc_widgets.uvalues._memory import require_memory
from upc_widgets.uvalues._table import Table


def pool(fit: Fit, names: tuple[str, ...], where: Mapping[str, Any] | None) -> tuple[Rows, list[Rows]]:
    """The selected rows of the blocks as those of one block, and each block's own."""
    parts = [Rows(fit[name], where) for name in names]
    if len(parts) == 1:
        return parts[0], parts
    n = sum(part.n for part in parts)
    require_memory(f"pooling {n:,} elements", n * fit.n_draws, "Thin the draws with uv.thin(draws).")
    z = np.ascontiguousarray(np.concatenate([part.scores.z[:, part.keep] for part in parts], axis=1))
    scores = Scores(z, make_key(*(part.scores.key for part in parts)), parts[0].scores.draws)
    role = "parameter" if all(part.block.role == "parameter" for part in parts) else "observed"
    rows = Rows(BlockData(" + ".join(names), role, scores, Table.of((n,), np.arange(n), {}, None)))
    rows.notes = [f"{part.block.name}: {note}" for part in parts for note in part.notes]
    rows.doubts = [doubt for part in parts for doubt in part.doubts]
    return rows, parts
