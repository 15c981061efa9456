"""`UValues`: every block of one fitted model."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from upc_widgets._arguments import Seed, require_count, resolve_seed
from upc_widgets._errors import InputError
from upc_widgets._keywords import suggests_keywords
from upc_widgets.uvalues import _storage
from upc_widgets.uvalues._block import Block
from upc_widgets.uvalues._building import build_fit, naming
from upc_widgets.uvalues._by_draw import FITTED, split_by_draw
from upc_widgets.uvalues._columns import read_columns
from upc_widgets.uvalues._fit import Fit
from upc_widgets.uvalues._row_table import row_table
from upc_widgets.uvalues._specs import BlockSpec


class UValues(Mapping[str, Block]):
    """The u-values of a fitted model: an immutable mapping from block name to block.

    `uv[name]` is a block. Its `u` holds the u-values and its `z` their normal scores, both shaped
    `(draws, elements)`; only `z` keeps the upper tail. It also has a `name`, a `role` (`"parameter"` or
    `"observed"`), a frame of `covariates`, and `notes` on what was dropped or assumed.

    Parameters
    ----------
    blocks : dict
        From name to the result of `parameter`, `observed`, `censored`, `simulated` or `precomputed`.
    seed : int or numpy.random.Generator
        Seeds the u-values of discrete and censored values, and the breaking of ties.

    Attributes
    ----------
    n_draws : int
        The number of posterior draws, which all blocks share.
    notes : tuple of str
        What is true of the model as a whole, such as poor convergence, or variables that an adapter skipped.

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

    @suggests_keywords
    def __init__(self, blocks: Mapping[str, BlockSpec | Block], *, seed: Seed = 0) -> None:
        self._fit = build_fit(blocks, resolve_seed(seed))

    @cached_property
    def _blocks(self) -> dict[str, Block]:
        return {name: Block(data) for name, data in self._fit.items()}

    def __getitem__(self, name: str) -> Block:
        return self._blocks[self._fit[name].name]

    def __contains__(self, name: object) -> bool:
        return name in self._fit

    def __iter__(self) -> Iterator[str]:
        return iter(self._fit)

    def __len__(self) -> int:
        return len(self._fit)

    def __repr__(self) -> str:
        width = max(map(len, self))
        lines = [f"UValues, {self.n_draws} draw{'s' * (self.n_draws != 1)}"]
        for name, block in self._fit.items():
            n, covariates = block.scores.n, [*list(block.table)[1:], *block.by_draw]
            shown = ", ".join(covariates[:8]) + (", ..." if len(covariates) > 8 else "")
            lines.append(
                f"  {name:{width}}  {block.role:9}  {n} element{'s' * (n != 1)}"
                + (f"  covariates: {shown}" if covariates else "")
            )
        return "\n".join([*lines, *self.notes])

    @property
    def n_draws(self) -> int:
        return self._fit.n_draws

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self._fit.cautions, *self._fit.notes)

    @suggests_keywords
    def with_covariates(self, name: str, table: Any) -> "UValues":
        """A copy with more covariates on one block. A column replaces one of the same name.

        Parameters
        ----------
        name : str
            The block.
        table : DataFrame or dict
            One row per element, as for `observed`.

        Returns
        -------
        UValues
            The copy.

        Examples
        --------
        >>> uv = upc.UValues({"y": upc.precomputed([[0.2, 0.7]])})
        >>> list(uv.with_covariates("y", {"age": [31, 58]})["y"].covariates)
        ['age', 'index']
        """
        block = self._fit[name]
        with naming(name):
            ordinary, by_draw = split_by_draw(table, block.table, self.n_draws)
            columns = read_columns(ordinary)
            extended = block.table.extended(columns, dropped=True)
            extended = extended.without(by_draw.keys() & extended.keys()) if by_draw else extended
        by_draw = {key: values for key, values in block.by_draw.items() if key not in extended} | by_draw
        leaks = {key: why for key, why in block.leaks.items() if extended.get(key) is block.table.get(key)}
        return as_uvalues(self._fit.with_block(replace(block, table=extended, leaks=leaks, by_draw=by_draw)))

    @suggests_keywords
    def without_covariates(self, name: str, names: str | Iterable[str]) -> "UValues":
        """A copy with fewer covariates on one block.

        Parameters
        ----------
        name : str
            The block.
        names : str or list of str
            The covariates to drop, such as columns that were made from the outcome.

        Returns
        -------
        UValues
            The copy.

        Examples
        --------
        >>> uv = upc.UValues({"y": upc.precomputed([[0.2, 0.7]], covariates={"age": [31, 58], "id": [1, 2]})})
        >>> list(uv.without_covariates("y", ["id"])["y"].covariates)
        ['age', 'index']
        """
        from upc_widgets.selection._rows import leak_of

        block = self._fit[name]
        given = [str(one) for one in (names if is_list_like(names) else [names])]
        if FITTED in given and FITTED not in block.table:
            raise block.error(f'"{FITTED}" is no column, and cannot be dropped. Leave it out of the names.')
        dropped = {block.covariate(one).name for one in given if one not in block.by_draw}
        by_draw = {key: values for key, values in block.by_draw.items() if key not in given}
        with naming(name):
            table = block.table.without(dropped)
        # A dropped column may be all that shows another to be made from the outcome.
        leaks = {kept: reason for kept in table if (reason := leak_of(block, kept))}
        return as_uvalues(self._fit.with_block(replace(block, table=table, by_draw=by_draw, leaks=leaks)))

    @suggests_keywords
    def rows(self, name: str, *, where: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """The data of one block, beside what the model predicted for them.

        Parameters
        ----------
        name : str
            A block of data that was made from a likelihood.
        where : dict, optional
            The rows to give: from covariate name to a level, a list of levels, None or a slice.

        Returns
        -------
        DataFrame
            A row for each element, under the data's own index. `predicted` is the posterior predictive
            mean, or the median where there is no mean; `lower` and `upper` bound its central 90%; and `z`
            is the mean normal score. The covariates follow, with a trailing `_` if their name is taken.

        Examples
        --------
        >>> block = upc.observed([1, 9], stats.poisson([[2.0, 3.0]]), covariates={"site": ["a", "b"]})
        >>> upc.UValues({"y": block}).rows("y", where={"site": "b"}).round()
           observed  predicted  lower  upper    z site  index
        1       9.0        3.0    1.0    6.0  3.0    b      1
        """
        from upc_widgets.selection._where import kept_by

        block = self._fit[name]
        block.require_predictions("rows")
        return row_table(block, np.flatnonzero(kept_by(block, where)))

    @suggests_keywords
    def thin(self, draws: int) -> "UValues":
        """A copy with at most this many draws, evenly spaced.

        Returns
        -------
        UValues
            The copy.

        Examples
        --------
        >>> upc.UValues({"y": upc.precomputed(np.full((100, 3), 0.5))}).thin(10).n_draws
        10
        """
        thinned = self._fit.thin(require_count("draws", draws))
        return self if thinned is self._fit else as_uvalues(thinned)

    @suggests_keywords
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file that `upc.load` reads back exactly. A failure leaves any old file whole."""
        _storage.write(path, self._fit)


@suggests_keywords
def load(path: str | os.PathLike[str]) -> UValues:
    """Read u-values that `UValues.save` wrote. No code in the file is ever run.

    Parameters
    ----------
    path : path

    Returns
    -------
    UValues
        The same blocks, which give the same results.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     upc.UValues({"y": upc.precomputed([[0.2, 0.7]])}).save(f"{folder}/fit.upc")
    ...     uv = upc.load(f"{folder}/fit.upc")
    >>> uv["y"].u
    array([[0.2, 0.7]])
    """
    return as_uvalues(_storage.read(path))


def fit_of(uv: Any) -> Fit:
    if not isinstance(uv, UValues):
        raise InputError(f"expected UValues, not {type(uv).__name__}. Pass the blocks to upc.UValues first.")
    return uv._fit  # noqa: SLF001


def as_uvalues(fit: Fit) -> UValues:
    uv = UValues.__new__(UValues)
    uv._fit = fit  # noqa: SLF001
    return uv


def with_notes(uv: UValues, *notes: str) -> UValues:
    return as_uvalues(replace(fit_of(uv), notes=fit_of(uv).notes + notes))
