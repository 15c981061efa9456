"""The findings as static HTML, which a notebook keeps when its widget is gone."""

from collections.abc import Sequence
from html import escape

from upc_widgets.checks._check import definition_of
from upc_widgets.results._display import Heading, as_html, cautions_html
from upc_widgets.results._result import Result
from upc_widgets.widgets.state._model_results import ModelResults
from upc_widgets.widgets.state._state import ExplorerState


def snapshot(token: str, state: ExplorerState, shown: Result) -> str:
    """The live widget hides the element with the class `token`."""
    model, pins = state.model, state.pin_results()
    sections = [("On screen", _table(model, [shown], shown.notes, Heading(model.alpha, "none")))]
    if findings := model.causes.findings:
        items = "".join(f"<li>{escape(one.reading)} <b>{escape(one.remedy)}</b></li>" for one in findings)
        sections.insert(0, ("What to change", f"<ol>{items}</ol>"))
    for own, results in zip(state.models, pins.values(), strict=True):
        if results:
            title = f"Pinned, in model {own.name}" if len(pins) > 1 else "Pinned"
            sections.append((title, _table(own, results, (), Heading(model.alpha, state.adjust), whole=True)))
    sections.append(
        ("Overview", _table(model, model.overview(), model.notes, Heading.of(model.fit, model.alpha, "holm")))
    )
    body = "".join(f"<h4>{escape(title)}</h4>{table}" for title, table in sections)
    return (
        f'<div class="{token} tex2jax_ignore mathjax_ignore"><p><i>Findings after {state.looks} looks. '
        f"Run this cell to open the explorer.</i></p>{cautions_html(model.fit.cautions)}{body}</div>"
    )


def _table(
    model: ModelResults,
    results: Sequence[Result],
    notes: Sequence[str],
    heading: Heading,
    *,
    whole: bool = False,
) -> str:
    """A check that can reject a true model gets its reason in place of a verdict."""
    valid = [result for result in results if not model.doubts(result.check)]
    others = "".join(
        f"<p><b>Not valid:</b> {escape(definition_of(result.check).title)}. {escape(' '.join(doubts))}</p>"
        for result in results
        if (doubts := model.doubts(result.check))
    )
    return (as_html(valid, notes, heading, whole=whole) if valid or not others else "") + others
