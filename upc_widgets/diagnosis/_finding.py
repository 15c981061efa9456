"""One cause of misfit."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from upc_widgets._format import p_statement
from upc_widgets.checks._check import Check
from upc_widgets.diagnosis._change import Change
from upc_widgets.diagnosis._picture import Picture
from upc_widgets.diagnosis._symptoms import Symptoms
from upc_widgets.results._result import Result

if TYPE_CHECKING:
    import altair as alt


@dataclass(frozen=True, eq=False)
class Grounds:
    """What stands behind a finding."""

    # A few words, as in "a curve in x".
    title: str
    picture: Picture
    change: Change | None
    checks: tuple[Check, ...]
    symptoms: Symptoms
    # Its place among the findings.
    place: int


@dataclass(frozen=True, eq=False, repr=False)
class Finding:
    """A cause, where a `Result` is a symptom. `diagnose` makes these.

    Attributes
    ----------
    block : str
        The block in which it was found.
    kind : str
        Such as `"term"`, `"curve"`, `"slopes"` or `"dispersion"`.
    on : tuple of str
        The covariates that it is about.
    p : float
        Adjusted for the whole search.
    reading : str
        What is wrong and by how much, and any other cause that the data cannot tell from it.
    remedy : str
        What to try.
    term : str or None
        The term that would mend it, in Bambi's syntax.

    Examples
    --------
    >>> finding = upc.diagnose(upc.examples.penguins()).findings[0]
    >>> finding.kind, finding.term, finding.check
    ('term', 'sex', Dependence('y', 'sex'))
    """

    block: str
    kind: str
    on: tuple[str, ...]
    p: float
    reading: str
    remedy: str
    term: str | None
    _grounds: Grounds

    @cached_property
    def check(self) -> Check:
        """The check that shows it best."""
        return self._grounds.symptoms.clearest(self._grounds.checks)

    @property
    def explains(self) -> list[Result]:
        """The default report's misfits that vanish once this is set aside, worst first."""
        return list(self._grounds.symptoms.explained[self._grounds.place])

    def plot(self) -> "alt.TopLevelMixin":
        """The picture that makes it plain, as an Altair chart that displays with no network.

        Returns
        -------
        altair.Chart
            The findings before this one are set aside in it.
        """
        from upc_widgets.plots._findings import finding_chart

        return finding_chart(self)

    def __repr__(self) -> str:
        head = f"{self.kind}{self.on!r}".replace(",)", ")").removesuffix("()")
        return f"{head} in {self.block}: {p_statement(self.p)}\n  {self.reading}\n  {self.remedy}"


def grounds_of(finding: Finding) -> Grounds:
    return finding._grounds  # noqa: SLF001
