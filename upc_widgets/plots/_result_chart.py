"""A result as one chart: all of its panels, or a single one for a paper or a slide."""

import textwrap
from collections.abc import Callable
from typing import Any

import altair as alt

from upc_widgets._arguments import require_count
from upc_widgets._errors import InputError, listed, quoted, require_choice
from upc_widgets._format import format_p, p_statement
from upc_widgets.checks._check import definition_of
from upc_widgets.plots._figure import figure_and_main
from upc_widgets.plots._offline import offline
from upc_widgets.plots._p_values import p_panel, strip_panel
from upc_widgets.plots._panel import Panel, shortened
from upc_widgets.results._result import Result, evidence_of
from upc_widgets.uvalues._fit import Fit

PANELS = ("ecdf", "detail", "p", "lags")
# Of the whole, and of a single panel.
_WIDTH, _HEIGHT = 640, 280
_ONE_WIDTH = 420
_PIXELS_PER_LETTER = 5.2


def _panels(result: Result) -> dict[str, Callable[[], Panel]]:
    evidence = evidence_of(result)
    found: dict[str, Callable[[], Panel]] = {"p": lambda: p_panel(result.p_draws, evidence.null_p_draws)}
    # A report made in chunks has no u-values left to draw.
    if isinstance(evidence.source, Fit):
        figure, main = figure_and_main(result, evidence.source)
        found |= {"ecdf": lambda: main, "detail": figure.detail}
        if definition_of(result.check).relatives():
            found["lags"] = lambda: strip_panel(evidence.relatives(), result.check)
    return found


def result_chart(
    result: Result, panel: str | None, width: int | None, height: int | None, key: bool, verdict: bool
) -> alt.TopLevelMixin:
    wide = require_count("width", (_ONE_WIDTH if panel else _WIDTH) if width is None else width, 100)
    tall = require_count("height", _HEIGHT if height is None else height, 100)
    panels = _panels(result)

    def drawn(name: str, across: float, down: float) -> Any:
        own = panels[name]()
        chart = own.chart(round(across * wide), round(down * tall))
        if key:
            chart.title.subtitle = textwrap.wrap(own.guide, round(across * wide / _PIXELS_PER_LETTER))
            chart.title.subtitleFontSize = 10
        return chart

    if panel is None:
        side = [drawn(name, 3 / 8, down) for name, down in (("detail", 0.46), ("p", 0.32)) if name in panels]
        shares = {"ecdf": 0.68, "lags": 0.14} if "lags" in panels else {"ecdf": 1.0}
        main = [drawn(name, 5 / 8, down) for name, down in shares.items() if name in panels]
        parts = [_apart(alt.vconcat(*main)), _apart(alt.vconcat(*side))] if main else side
    else:
        require_choice("panel", panel, PANELS)
        if panel not in panels:
            raise InputError(f"this result has no panel {quoted(panel)}. Choose from {listed(panels)}.")
        parts = [drawn(panel, 1, 1)]
        if not verdict:
            alone: alt.TopLevelMixin = parts[0]
            return offline(alone)
    title = _title(result, wide) if verdict else alt.Undefined
    chart: alt.TopLevelMixin = _apart(alt.hconcat(*parts, title=title, spacing=30))
    return offline(chart)


def _title(result: Result, width: int) -> alt.Title:
    calibrated = "" if result.p_calibrated is None else f", calibrated {format_p(result.p_calibrated)}"
    subject = shortened(definition_of(result.check).title, 90)
    return alt.Title(
        f"{subject}: {result.verdict}, {p_statement(result.p)}{calibrated}",
        subtitle=textwrap.wrap(shortened(result.reading, 300), round(width / _PIXELS_PER_LETTER) + 10),
        anchor="start",
        offset=12,
    )


def _apart(chart: Any) -> Any:
    return chart.resolve_scale(color="independent", stroke="independent")
