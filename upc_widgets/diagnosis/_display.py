"""A diagnosis as text for a terminal, and as HTML for a notebook."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from upc_widgets._format import p_statement
from upc_widgets.checks._check import definition_of
from upc_widgets.diagnosis._finding import Finding
from upc_widgets.diagnosis._symptoms import Symptoms
from upc_widgets.diagnosis._words import joined
from upc_widgets.results._display import cautions_html
from upc_widgets.results._result import Result

_WIDTH = 100


@dataclass(frozen=True, eq=False)
class Account:
    """All that a diagnosis says."""

    findings: Sequence[Finding]
    cautions: tuple[str, ...]
    notes: tuple[str, ...]
    n_candidates: int
    symptoms: Symptoms

    @property
    def headline(self) -> str:
        count = len(self.findings)
        if not self.n_candidates:
            return "Nothing could be searched: see the notes."
        found = f"{count} finding{'s' * (count != 1)}" if count else "No finding"
        among = f"{self.n_candidates:,} candidate{'s' * (self.n_candidates != 1)}"
        order = ", in the order in which to mend them" * (count > 1)
        return f"{found} among {among} (alpha {self.symptoms.alpha:g}){order}"

    @property
    def unexplained(self) -> str:
        left = self.symptoms.explained[-1]
        if not left:
            return ""
        return f"The default report has {_count(left)} that no finding explains: {_titles(left)}."

    def others(self) -> list[str]:
        return [
            *filter(None, [self.unexplained]),
            *(note for note in self.notes if note not in self.cautions),
        ]

    def as_text(self) -> str:
        def wrapped(text: str, first: str) -> str:
            return textwrap.fill(
                text,
                _WIDTH,
                initial_indent=first,
                subsequent_indent=" " * len(first),
                break_long_words=False,
                break_on_hyphens=False,
            )

        lines = [*self.cautions, self.headline]
        for place, finding in enumerate(self.findings, 1):
            lines += ["", wrapped(finding.reading, f"{place}. "), wrapped(finding.remedy, "   ")]
            lines.append(wrapped(evidence(finding), "   "))
        others = self.others()
        return "\n".join([*lines, *["", "Notes:"] * bool(others), *(wrapped(note, "- ") for note in others)])

    def as_html(self, figures: Sequence[str] = ()) -> str:
        """`figures` are pieces of HTML, one to go under each finding."""
        items = "".join(
            f'<li style="margin:0.6em 0" data-upc="finding" data-kind="{escape(finding.kind)}">'
            f"{escape(finding.reading)}<br><b>{escape(finding.remedy)}</b><br>"
            f'<span style="font-size:90%;opacity:0.75">{escape(evidence(finding))}</span>{figure}</li>'
            for finding, figure in zip(self.findings, figures or [""] * len(self.findings), strict=True)
        )
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.others())
        return (
            # The two classes stop MathJax from reading a name with dollar signs as a formula.
            f'<div class="tex2jax_ignore mathjax_ignore" style="max-width:60em">'
            f"{cautions_html(self.cautions)}<p><b>{escape(self.headline)}</b></p>"
            + (f"<ol>{items}</ol>" if items else "")
            + (f'<ul style="font-size:90%">{notes}</ul>' if notes else "")
            + "</div>"
        )


def evidence(finding: Finding) -> str:
    head = f"{finding.kind} in {finding.block}, {p_statement(finding.p)}."
    explains = finding.explains
    return f"{head} It explains {_count(explains)}: {_titles(explains)}." if explains else head


def _count(results: Sequence[Result]) -> str:
    return f"{len(results)} misfit{'s' * (len(results) != 1)}"


def _titles(results: Sequence[Result]) -> str:
    titles = [f"“{definition_of(result.check).title}”" for result in results]
    return joined(titles, 3 if len(titles) > 4 else 4)
