"""The findings as static HTML, which a notebook keeps when its widget is gone."""

from collections.abc import Mapping, Sequence
from html import escape

from upc_widgets.results._display import Heading, as_html, cautions_html
from upc_widgets.results._result import Result
from upc_widgets.widgets.state._model_results import ModelResults


def snapshot(
    token: str,
    model: ModelResults,
    shown: Result,
    pins: Mapping[str, Sequence[Result]],
    adjust: str,
    looks: int,
) -> str:
    """The live widget hides the element with the class `token`."""
    sections = [("On screen", as_html([shown], shown.notes, Heading(model.alpha, "none")))]
    if findings := model.causes.findings:
        items = "".join(f"<li>{escape(one.reading)} <b>{escape(one.remedy)}</b></li>" for one in findings)
        sections.insert(0, ("What to change", f"<ol>{items}</ol>"))
    for name, results in pins.items():
        if results:
            title = f"Pinned, in model {name}" if len(pins) > 1 else "Pinned"
            sections.append((title, as_html(results, (), Heading(model.alpha, adjust), whole=True)))
    sections.append(
        ("Overview", as_html(model.overview(), model.notes, Heading.of(model.fit, model.alpha, "holm")))
    )
    body = "".join(f"<h4>{escape(title)}</h4>{table}" for title, table in sections)
    return (
        f'<div class="{token} tex2jax_ignore mathjax_ignore"><p><i>Findings after {looks} looks. '
        f"Run this cell to open the explorer.</i></p>{cautions_html(model.fit.cautions)}{body}</div>"
    )
