"""The causes of a model's misfit."""

import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from upc_widgets._arguments import require_level
from upc_widgets._errors import InputError, quoted, suggestion
from upc_widgets._keywords import suggests_keywords
from upc_widgets.diagnosis._display import Account
from upc_widgets.diagnosis._finding import Finding
from upc_widgets.diagnosis._preparing import Options
from upc_widgets.diagnosis._telling import account_of
from upc_widgets.uvalues._collection import UValues, fit_of
from upc_widgets.uvalues._fit import Fit
from upc_widgets.uvalues._times import read_times

if TYPE_CHECKING:
    import altair as alt

_COLUMNS = ("block", "kind", "on", "p", "reading", "remedy", "term")


class Diagnosis:
    """What `diagnose` found.

    Attributes
    ----------
    findings : list of Finding
        In the order in which to mend them.
    cautions : tuple of str
        Reasons to trust no finding: the sampler has not converged, or the data were not checked.
    notes : tuple of str
        The cautions; then what could not be looked at, and how far to trust the findings.
    alpha : float
        The level of the whole search.

    Examples
    --------
    >>> diagnosis = upc.diagnose(upc.examples.penguins())
    >>> diagnosis.findings[0].remedy
    'Try adding sex.'
    """

    def __init__(self, account: Account) -> None:
        self.findings, self.cautions, self.notes = list(account.findings), account.cautions, account.notes
        self.alpha, self._account = account.symptoms.alpha, account

    @property
    def table(self) -> pd.DataFrame:
        """One row per finding."""
        rows = [[getattr(finding, column) for column in _COLUMNS] for finding in self.findings]
        return pd.DataFrame(rows, columns=list(_COLUMNS)).astype({"p": float})

    def plot(self) -> "alt.TopLevelMixin":
        """Each finding's picture, one under the other.

        Returns
        -------
        altair.Chart
            It displays in JupyterLab with no network.
        """
        from upc_widgets.plots._findings import diagnosis_chart

        return diagnosis_chart(self._account)

    @suggests_keywords
    def to_html(self, path: str | os.PathLike[str], *, title: str | None = None) -> None:
        """Write the findings and their pictures as one file that opens with no network."""
        from upc_widgets.plots._html import write_diagnosis

        write_diagnosis(self._account, path, title)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __repr__(self) -> str:
        return self._account.as_text()

    def _repr_html_(self) -> str:
        return self._account.as_html()


def account_behind(diagnosis: Diagnosis) -> Account:
    return diagnosis._account  # noqa: SLF001


@suggests_keywords
def diagnose(
    uv: UValues,
    *,
    alpha: float = 0.05,
    time: str | None = None,
    within: str | None = None,
    coordinates: tuple[str, str] | None = None,
    ignore: Iterable[str] = (),
) -> Diagnosis:
    """Name the causes of a model's misfit, and say what to change. Nothing is fitted again.

    Parameters
    ----------
    uv : UValues
    alpha : float
        On a true model, the chance of any finding is at most this.
    time : str, optional
        The covariate that orders a series. By default it is the date column, if there is just one.
    within : str, optional
        The covariate whose levels are separate series.
    coordinates : pair of str, optional
        Two numeric covariates in one unit, to look for a pattern in space.
    ignore : list of str
        Covariates to leave out. `"index"` leaves out the order of the rows.

    Returns
    -------
    Diagnosis
        The findings, in the order in which to mend them.

    Examples
    --------
    >>> first = upc.diagnose(upc.examples.penguins()).findings[0]
    >>> first.kind, first.on, first.term
    ('term', ('sex',), 'sex')
    """
    fit, alpha = fit_of(uv), require_level("alpha", alpha)
    places = () if coordinates is None else _names(fit, "coordinates", coordinates)
    if coordinates is not None and len(set(places)) != 2:
        raise InputError(
            f'coordinates must be two covariates, such as ("east", "north"), not {coordinates!r}.'
        )
    for what, name in (("time", time), ("within", within)):
        if name is not None:
            _names(fit, what, [name])
    options = Options(time, within, places, _names(fit, "ignore", ignore))
    _require_usable(fit, options)
    return Diagnosis(account_of(fit, alpha, options))


def _names(fit: Fit, what: str, given: Any) -> tuple[str, ...]:
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    known = dict.fromkeys(name for block in fit.values() for name in block.table)
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"{what} takes the name of a covariate, not a {type(name).__name__}.")
        if name not in known:
            raise InputError(f"{what}: no block has a covariate {quoted(name)}. {suggestion(name, known)}")
    return names


def _require_usable(fit: Fit, options: Options) -> None:
    named = [name for name in (options.time, options.within, *options.coordinates) if name is not None]
    for name in named:
        if name in options.ignore or (name == options.within and name == options.time):
            raise InputError(f"{quoted(name)} is given twice, for two purposes. Give it once.")
    for names in (
        options.coordinates,
        tuple(named[: (options.time is not None) + (options.within is not None)]),
    ):
        if not any(all(name in block.table for name in names) for block in fit.values()):
            raise InputError(f"no block has both {quoted(names[0])} and {quoted(names[1])}. Add them to one.")
    for block in fit.values():
        if options.time is not None and options.time in block.table:
            read_times(block.table[options.time])
        for name in options.coordinates:
            if name in block.table and block.table[name].kind != "number":
                raise block.error(f"coordinate {quoted(name)} does not hold numbers. Give numbers.")
