"""A report as text for a terminal, and as HTML for a notebook."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from upc_widgets._errors import listed
from upc_widgets._format import MARKS, describe_effect, format_p_cell
from upc_widgets.checks._check import definition_of
from upc_widgets.results._result import NOT_RUN, Result
from upc_widgets.uvalues._fit import Fit

# Checks that found nothing are cut to this many, unless all rows are asked for.
_MOST_QUIET = 5
_RANK = {"misfit": 0, "suspect": 1, NOT_RUN: 2, "no evidence": 3}
# Mid-tones, which can be read on both light and dark pages.
_COLOURS = {"misfit": "#d55e00", "suspect": "#b07d00"}


@dataclass(frozen=True)
class Heading:
    """What a table says before its rows."""

    alpha: float
    adjust: str
    cautions: tuple[str, ...] = ()
    unchecked: tuple[str, ...] = ()
    model: str = ""

    @classmethod
    def of(cls, fit: Fit, alpha: float, adjust: str) -> "Heading":
        return cls(alpha, adjust, fit.cautions, fit.unchecked, fit.title)


def worst_first(results: Sequence[Result]) -> list[Result]:
    return sorted(results, key=lambda result: (_RANK[result.verdict], result.p if result.n else 0))


def headline(results: Sequence[Result], heading: Heading) -> str:
    counts = Counter(result.verdict for result in results)
    found = [
        f"{counts[verdict]} {verdict}" for verdict in _RANK if counts[verdict] and verdict != "no evidence"
    ]
    if counts["no evidence"] and not counts["misfit"] and not counts["suspect"] and not heading.cautions:
        found.insert(0, "no evidence of misfit")
    total = f"{len(results)} check{'s' * (len(results) != 1)}"
    otherwise = "none found a misfit" if counts["no evidence"] else "nothing to report"
    line = f"{total}: {', '.join(found) or otherwise} (alpha {heading.alpha:g}, adjustment: {heading.adjust})"
    return f"{line}; skipped {listed(heading.unchecked, 3)}" if heading.unchecked else line


def _table(results: Sequence[Result], whole: bool) -> tuple[list[str], list[tuple[Result, list[str]]], str]:
    """The header, each row shown with its result, and a line on the rows that are not."""
    ranked = worst_first(results)
    hidden = 0 if whole else max(0, sum(r.verdict == "no evidence" for r in ranked) - _MOST_QUIET)
    columns = {"p": "p", "adjusted": "p_adjusted", "adjusted bound": "p_bound_adjusted"}
    if any(result.p_calibrated is not None for result in results):
        columns["calibrated"] = "p_calibrated"
    rows = [
        (
            r,
            [
                r.verdict,
                definition_of(r.check).title,
                *(format_p_cell(getattr(r, c)) for c in columns.values()),
                describe_effect(r.effect, r.test),
            ],
        )
        for r in ranked[: len(ranked) - hidden]
    ]
    rest = f"and {hidden} more with no evidence: see .table" if hidden else ""
    return ["verdict", "check", *columns, "effect"], rows, rest


def as_text(results: Sequence[Result], notes: Sequence[str], heading: Heading) -> str:
    header, rows, rest = _table(results, whole=False)
    widths = [max(map(len, column)) for column in zip(header, *(cells for _, cells in rows), strict=True)]

    def line(cells: list[str]) -> str:
        pairs = enumerate(zip(cells, widths, strict=True))
        return "  ".join(cell.ljust(width) if i < 2 else cell.rjust(width) for i, (cell, width) in pairs)

    lines = [*filter(None, [" ".join(heading.cautions)]), headline(results, heading), "", line(header)]
    for result, cells in rows:
        lines.append(line(cells).replace("–", "-"))
        if result.verdict != "no evidence":
            lines.append(" " * (widths[0] + 4) + result.reading)
    lines += [rest] if rest else []
    notes = [note for note in notes if note not in heading.cautions]
    lines += ["", "Notes:", *(textwrap.indent(note, "  ") for note in notes)] if notes else []
    return "\n".join(lines)


def cautions_html(cautions: Sequence[str]) -> str:
    style = f"border-left:4px solid {_COLOURS['misfit']};padding:2px 10px"
    return "".join(f'<p style="{style}"><b>{escape(caution)}</b></p>' for caution in cautions)


def as_html(results: Sequence[Result], notes: Sequence[str], heading: Heading, *, whole: bool = False) -> str:
    header, rows, rest = _table(results, whole)

    def cells(tag: str, texts: list[str], colour: str | None = None) -> str:
        styles = [f"text-align:left;white-space:nowrap{f';color:{colour};font-weight:600' if colour else ''}"]
        styles += [
            "text-align:left",
            *["text-align:right;white-space:nowrap"] * (len(texts) - 3),
            "text-align:left",
        ]
        pairs = zip(styles, texts, strict=True)
        return (
            "<tr>"
            + "".join(f'<{tag} style="{style}">{escape(text)}</{tag}>' for style, text in pairs)
            + "</tr>"
        )

    lines = [
        cells(
            "td",
            [f"{MARKS[r.verdict]} {texts[0]}", *texts[1:], "" if r.verdict == "no evidence" else r.reading],
            _COLOURS.get(r.verdict),
        )
        for r, texts in rows
    ]

    def table(chosen: list[str]) -> str:
        return (
            f'<table style="margin-left:0;table-layout:auto">'
            f"<thead>{cells('th', [*header, 'reading'])}</thead><tbody>{''.join(chosen)}</tbody></table>"
        ) * bool(chosen)

    # The whole table folds away its quiet rows, which come last.
    quiet = sum(r.verdict == "no evidence" for r, _ in rows) if whole else 0
    folded = f"<details><summary>{quiet} with no evidence</summary>{table(lines[-quiet:])}</details>" * bool(
        quiet
    )
    items = "".join(f"<li>{escape(note)}</li>" for note in notes if note not in heading.cautions)
    return (
        # The two classes stop MathJax from reading a name with dollar signs as a formula.
        f'<div class="tex2jax_ignore mathjax_ignore">{cautions_html(heading.cautions)}'
        f"<p><b>{escape(headline(results, heading))}</b></p>"
        f"{table(lines[: len(lines) - quiet])}{folded}"
        + (f"<p>… {escape(rest)}</p>" if rest else "")
        + (f'<ul style="font-size:90%">{items}</ul>' if items else "")
        + "</div>"
    )
