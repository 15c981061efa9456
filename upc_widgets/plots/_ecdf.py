"""Tilted ECDFs by stratum, over a null band and null curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import altair as alt
import numpy as np

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.plots._colours import GREY, palette
from upc_widgets.plots._panel import Columns, Panel, Source, shortened, texts
from upc_widgets.selection._strata import Strata
from upc_widgets.stats._histograms import folded, tilted
from upc_widgets.stats._nulls import ecdf_band
from upc_widgets.uvalues._fit import evenly

# A repaint costs in proportion to the points drawn, so the curves share a fixed allowance.
_POINTS = 101
_DRAW_CURVES = 24
NULL_CURVES = 8
_MOST_STRATA, _MOST_PANELS = 8, 6
_GRID = np.linspace(0, 1, _POINTS)

_GUIDE = (
    "Each thin line is one posterior draw's ECDF minus the diagonal, and the thick line is their average. "
    "If the model is right, a line stays inside the grey band 95% of the time, as the thin grey ones do; "
    "the wider band is the smallest stratum's. Dashed grey lines, if any, are refits to simulated data. "
)
_SHAPES = {
    False: "A dip means that u-values are too high, so the model predicts too low; a hump means the reverse. "
    "Up then down means too much spread, and down then up too little.",
    True: "A dip means that values are further from the centre than the model allows; a hump, closer to it.",
}


@dataclass(frozen=True)
class Shown:
    """The strata that a plot has room for: the furthest from uniform, in their own order."""

    panels: dict[str, list[int]]
    colours: dict[str, str]
    colour_of: dict[int, str]


def choose(strata: Strata, counts: IntArray) -> Shown:
    sizes = counts.sum(axis=1)
    used = np.flatnonzero(sizes)
    worst = used[np.argsort(-np.abs(tilted(counts[used])).max(axis=1) * np.sqrt(sizes[used]), kind="stable")]
    panel_of = strata.panels or [""] * len(strata.labels)
    panels = set(list(dict.fromkeys(panel_of[i] for i in worst))[:_MOST_PANELS])
    labels = set(list(dict.fromkeys(strata.labels[i] for i in worst if panel_of[i] in panels))[:_MOST_STRATA])
    shown: dict[str, list[int]] = {}
    for i in used.tolist():
        if panel_of[i] in panels and strata.labels[i] in labels:
            shown.setdefault(panel_of[i], []).append(i)
    names = [label for label in dict.fromkeys(strata.legend or strata.labels) if label in labels]
    colours = dict(zip(names, palette(len(names), strata.ordered), strict=True))
    return Shown(shown, colours, {i: colours[strata.labels[i]] for own in shown.values() for i in own})


def ecdf_panel(strata: Strata, spread: bool, counts: IntArray, refits: Sequence[Strata] = ()) -> Panel:
    """`counts` are the strata's over all draws. `refits` are the same strata in a reference's simulations."""

    def curves(counts: IntArray) -> FloatArray:
        values = tilted(folded(counts) if spread else counts)
        return np.nan_to_num(values[..., :: (values.shape[-1] - 1) // (_POINTS - 1)]).round(4)

    shown, n_draws = choose(strata, counts), strata.scores.n_draws
    draws = evenly(n_draws, max(1, _DRAW_CURVES // len(shown.colour_of)))
    by_draw = np.stack([strata.counts(slice(t, t + 1)) for t in draws.tolist()])
    sizes = np.maximum(np.rint(counts.sum(axis=1) / n_draws).astype(int), 1)
    refitted = [(refit.phrases(), refit.counts(slice(1))) for refit in refits[:NULL_CURVES]]
    phrases = strata.phrases() if refitted else []
    rng = np.random.default_rng(0)

    data: dict[str, Columns] = {}
    for number, (panel, own) in enumerate(shown.panels.items()):
        colours, extremes = texts(shown.colour_of[i] for i in own), [sizes[own].min(), sizes[own].max()]
        lower, upper = np.stack([ecdf_band(int(n), _GRID) for n in extremes], axis=1)
        nulls = [rng.multinomial(sizes[own[j % len(own)]], np.full(200, 1 / 200)) for j in range(NULL_CURVES)]
        of_refits = [
            found[names.index(phrases[i]) if phrases[i] in names else min(i, len(names) - 1)]
            for j, (names, found) in enumerate(refitted)
            for i in [own[j % len(own)]]
        ]
        data |= {
            f"band{number}": _lines(-np.abs(lower).round(4), y2=np.abs(upper).round(4)),
            f"nulls{number}": _lines(curves(np.array(nulls[: max(2, NULL_CURVES // len(shown.panels))]))),
            f"refits{number}": _lines(curves(np.array(of_refits, int).reshape(-1, counts.shape[1]))),
            f"draws{number}": _lines(
                curves(by_draw[:, own]).reshape(-1, _POINTS), colour=np.tile(colours, draws.size)[:, None]
            ),
            f"means{number}": _lines(
                curves(counts[own]),
                colour=colours[:, None],
                stratum=texts(strata.labels[i] for i in own)[:, None],
                n=sizes[own][:, None],
            ),
            f"heading{number}": {"text": texts([shortened(panel, 34)])},
        }
    data["legend"] = {"label": texts(shown.colours)}

    title, total = "Tilted ECDFs" + (" of the spread" if spread else ""), np.count_nonzero(counts.any(axis=1))
    title += f", by {shortened(strata.title, 40)}" if strata.title else ""
    if len(shown.colour_of) < total:
        title += f": the worst {len(shown.colour_of)} of {total} strata"
    short = max(map(len, shown.colours)) <= 9
    options = (len(shown.panels), strata.panels is not None, spread, tuple(shown.colours.values()), short)
    return Panel(title, _GUIDE + _SHAPES[spread], _template, options, data, tuple(shown.colours))


def _lines(y: FloatArray, **more: Any) -> Columns:
    return {"x": _GRID[None, :].round(2), "y": y, "line": np.arange(len(y))[:, None], **more}


def _template(
    source: Source, n_panels: int, multiples: bool, spread: bool, colours: tuple[str, ...], short: bool
) -> Any:
    x = alt.X("x:Q", title="2 |u − 0.5|" if spread else "u", scale=alt.Scale(domain=[0, 1]))
    x = x.axis(tickCount=2 if multiples else 5, grid=False, format=".1f")
    colour = alt.Color("colour:N", scale=None)
    key = alt.Legend(
        title=None,
        orient="top",
        offset=20 if multiples else 6,
        symbolType="stroke",
        symbolStrokeWidth=3,
        symbolOpacity=1,
    )
    key.columns, key.labelLimit = (4 if short else 2), 150
    legend = alt.Stroke("label:N", sort=None, scale=alt.Scale(range=list(colours)), legend=key)
    tooltip = ["stratum:N", alt.Tooltip("n:Q", title="rows"), alt.Tooltip("y:Q", title="gap", format=".3f")]

    def panel(i: int) -> Any:
        y = alt.Y("y:Q", title=None if i else "ECDF − diagonal").axis(tickCount=5, minExtent=36)

        def lines(name: str, **style: Any) -> Any:
            chart = source(f"{name}{i}").mark_line(aria=False, invalid=None, order=False, **style)
            return chart.encode(x, y, detail="line:O")

        band = source(f"band{i}").mark_area(color=GREY, opacity=0.13, aria=False)
        return alt.layer(
            band.encode(x, y.stack(None), y2="y2:Q", detail="line:O"),
            lines("nulls", color=GREY, opacity=0.5, strokeWidth=0.7),
            lines("refits", color=GREY, opacity=0.9, strokeWidth=1, strokeDash=[3, 2]),
            lines("draws", opacity=0.35, strokeWidth=0.9).encode(colour),
            lines("means", strokeWidth=2.5).encode(colour, tooltip=tooltip),
            source("legend").mark_point(opacity=0, aria=False).encode(legend),
            source(f"heading{i}")
            .mark_text(align="left", x=0, y=-8, fontWeight="bold", aria=False)
            .encode(text="text:N"),
        )

    if not multiples:
        # Its own scale, so that beside another such chart it keeps its own legend.
        return panel(0).resolve_scale(stroke="independent")
    columns = 3 if n_panels in (3, 5, 6) else 2
    return alt.concat(*map(panel, range(n_panels)), columns=columns, spacing=10).resolve_scale(y="shared")
