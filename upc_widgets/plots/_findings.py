"""The picture that makes a finding plain."""

import textwrap
from collections.abc import Callable
from typing import Any

import altair as alt
import numpy as np

from upc_widgets._types import Array
from upc_widgets.diagnosis._display import Account
from upc_widgets.diagnosis._finding import Finding, grounds_of
from upc_widgets.diagnosis._picture import Picture, Trace
from upc_widgets.plots._colours import GREY, HIGH, MAIN, diverging, palette
from upc_widgets.plots._labels import abbreviated
from upc_widgets.plots._offline import offline
from upc_widgets.plots._panel import Columns, Panel, Source, shortened, texts

_WIDTH, _HEIGHT = 520, 250
_GUIDE = (
    "Coloured points are means, with two standard errors, and grey dots are single rows. If the model were "
    "right, they would follow the dashed line."
)


def _rows(traces: list[Trace], is_category: bool) -> Columns:
    def stacked(parts: list[Array]) -> Array:
        return np.concatenate([np.empty(0, object if is_category else float), *parts])

    y = np.concatenate([np.empty(0), *(trace.y for trace in traces)])
    margin = np.concatenate(
        [np.empty(0), *(np.zeros(t.y.size) if t.margin is None else t.margin for t in traces)]
    )
    return {
        "x": stacked([trace.x for trace in traces]),
        "y": y,
        "low": y - margin,
        "high": y + margin,
        "line": np.repeat(np.arange(len(traces)), [trace.y.size for trace in traces]),
        "label": texts(t.label or "" for t in traces for _ in t.y),
    }


def _abbreviate(tables: list[Columns], column: str, most: int) -> None:
    short = abbreviated((str(name) for table in tables for name in table[column]), most)
    for table in tables:
        table[column] = texts(short[str(name)] for name in table[column])


def picture_panel(picture: Picture, short: Callable[[str], str] = str) -> Panel:
    """`short` shortens the names of covariates in a text."""
    is_category, expected = picture.x_kind == "category", picture.expected
    named = [trace for trace in picture.traces if trace.label is not None]
    data = {
        "named": _rows(named, is_category),
        "others": _rows([trace for trace in picture.traces if trace.label is None], is_category),
        "dots": _rows([picture.dots] if picture.dots else [], is_category),
        "expected": _rows([expected] if isinstance(expected, Trace) else [], is_category),
        "level": {"y": np.array([expected] if isinstance(expected, float) else [])},
    }
    _abbreviate([data["named"]], "label", 24)
    if is_category:
        _abbreviate([data[name] for name in ("named", "others", "dots", "expected")], "x", 18)
    reach = None
    if picture.shades is not None:
        data["dots"]["shade"] = picture.shades
        reach = (
            0.0 if picture.shades.dtype == bool else float(np.quantile(np.abs(picture.shades), 0.9)) or 1.0
        )
    labels = tuple(dict.fromkeys(data["named"]["label"]))
    order = tuple(dict.fromkeys([*data["others"]["x"], *data["named"]["x"]])) if is_category else ()
    titles = tuple(shortened(short(title)) for title in (picture.x_title, picture.y_title, picture.legend))
    is_joined = not is_category or len(picture.traces) > 1
    has_points = any(trace.margin is not None or trace.y.size < 45 for trace in named)
    options = (
        picture.x_kind,
        picture.is_log,
        titles,
        labels,
        order,
        reach,
        is_joined,
        has_points,
        bool(picture.traces),
    )
    return Panel("", _GUIDE, _template, options, data, (*labels, *order))


def _template(
    source: Source,
    kind: str,
    is_log: bool,
    titles: tuple[str, str, str],
    labels: tuple[str, ...],
    order: tuple[str, ...],
    reach: float | None,
    is_joined: bool,
    has_points: bool,
    has_traces: bool,
) -> Any:
    if kind == "category":
        is_crowded = sum(map(len, order)) > 60 or len(order) > 24
        x = alt.X("x:N", title=titles[0], scale=alt.Scale(domain=list(order)))
        x = x.axis(labelAngle=-45 if is_crowded else 0, labelLimit=110)
    else:
        scale = alt.Scale(type="log") if is_log else alt.Scale(zero=False)
        scale.nice, scale.padding = False, 8
        x = alt.X(f"x:{'T' if kind == 'date' else 'Q'}", title=titles[0] + ", on a log axis" * is_log)
        x = x.scale(type="utc", padding=8) if kind == "date" else x.scale(scale)
        x = x.axis(tickCount=6, grid=False)
    y = alt.Y("y:Q", title=titles[1], scale=alt.Scale(zero=False, nice=False, padding=8)).axis(
        grid=False, tickCount=6
    )
    key = alt.Legend(title=titles[2] or None) if labels and labels != ("mean",) else None
    colours = alt.Scale(domain=list(labels), range=palette(len(labels), ordered=False))
    colour = alt.Color("label:N", scale=colours, legend=key)
    dots = source("dots").mark_circle(size=14, color=GREY, opacity=0.4).encode(x, y)
    if reach is None and not has_traces:
        dots = dots.mark_circle(size=22, color=MAIN, opacity=0.8)
    elif reach == 0:
        marks = alt.Scale(domain=[False, True], range=[MAIN, HIGH])
        dots = dots.mark_circle(size=26, opacity=0.9).encode(
            fill=alt.Fill("shade:N", scale=marks, legend=None)
        )
    elif reach is not None:
        shade = alt.Fill("shade:Q", scale=diverging(-reach, 0, reach), title=titles[2])
        dots = dots.mark_circle(size=55, opacity=1).encode(fill=shade)
    tooltip = [alt.Tooltip("y:Q", title=titles[1], format=".3~r")]
    layers = [
        source("level").mark_rule(color=GREY, strokeDash=[5, 3]).encode(y),
        source("expected").mark_line(color=GREY, strokeDash=[5, 3]).encode(x, y),
        source("others").mark_line(color=GREY, strokeWidth=1, opacity=0.6).encode(x, y, detail="line:N"),
        dots,
    ]
    if labels:
        named = source("named")
        layers.append(
            named.mark_rule(opacity=0.7).encode(x, alt.Y("low:Q", title=titles[1]), colour, y2="high:Q")
        )
        layers += [named.mark_line(strokeWidth=2).encode(x, y, colour, detail="line:N")] * is_joined
        layers += [named.mark_circle(size=45, opacity=1).encode(x, y, colour, tooltip=tooltip)] * has_points
    return alt.layer(*layers)


def picture_chart(finding: Finding) -> Any:
    chart = picture_panel(grounds_of(finding).picture).chart(_WIDTH, _HEIGHT)
    chart.title = alt.Undefined
    return chart


def _titled(finding: Finding, start: str = "") -> Any:
    title = alt.Title(
        textwrap.wrap(shortened(start + finding.reading, 500), 88),
        subtitle=textwrap.wrap(shortened(finding.remedy, 300), 100),
        anchor="start",
        fontWeight="normal",
        subtitleFontWeight="bold",
        offset=10,
    )
    return picture_chart(finding).properties(title=title)


def finding_chart(finding: Finding) -> alt.TopLevelMixin:
    chart: alt.TopLevelMixin = _titled(finding)
    return offline(chart)


def diagnosis_chart(account: Account) -> alt.TopLevelMixin:
    charts = [_titled(finding, f"{place}. ") for place, finding in enumerate(account.findings, 1)]
    lines = [line for text in (*account.cautions, account.headline) for line in textwrap.wrap(text, 85)]
    empty = alt.Chart(alt.InlineData(values=[])).mark_point().properties(width=_WIDTH, height=1)
    both = alt.vconcat(*charts or [empty], title=alt.Title(lines, anchor="start", offset=14), spacing=30)
    chart: alt.TopLevelMixin = both.resolve_scale(color="independent", fill="independent")
    return offline(chart)
