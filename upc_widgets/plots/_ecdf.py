"""Tilted ECDFs by stratum, over a null band and null curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import altair as alt
import numpy as np
from scipy import ndimage

from upc_widgets._types import FloatArray, IntArray
from upc_widgets.plots._colours import GREY, palette
from upc_widgets.plots._labels import Aliases, abbreviated
from upc_widgets.plots._panel import Columns, Panel, Source, shortened, texts
from upc_widgets.selection._strata import MOST_LEVELS, Strata
from upc_widgets.stats._histograms import folded, tilted
from upc_widgets.stats._nulls import ecdf_band
from upc_widgets.uvalues._fit import evenly

# A repaint costs in proportion to the points drawn, so the curves share a fixed allowance.
_POINTS = 101
_DRAW_CURVES = 24
NULL_CURVES = 8
_MOST_STRATA, _MOST_PANELS = 8, 6
_ENOUGH_VALUES, _LEAST_DRAWS = 1_000_000, 20
# A smaller share of the variance cannot be told from none.
_LEAST_SHARE = 0.15
_GRID = np.linspace(0, 1, _POINTS)

_GUIDE = (
    "Each thin line is one posterior draw's ECDF minus the diagonal, and the thick line is their average. "
    "If the model is right, a line stays inside the grey band 95% of the time, as the thin grey ones do; "
    "the wider band is the smallest stratum's. An average strays less than one draw, so where that matters, "
    "dotted lines give the thick line's own limits. Dashed grey lines, if any, are refits to simulated data. "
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


def choose(strata: Strata, counts: IntArray, spread: bool, own_colours: Sequence[str] = ()) -> Shown:
    sizes = counts.sum(axis=1)
    used = np.flatnonzero(sizes)
    gaps = np.abs(tilted(folded(counts[used]) if spread else counts[used])).max(axis=1)
    worst = used[np.argsort(-gaps * np.sqrt(sizes[used]), kind="stable")]
    panel_of = strata.panels or [""] * len(strata.labels)
    panels = set(list(dict.fromkeys(panel_of[i] for i in worst))[:_MOST_PANELS])
    # Twelve months are a set, and four of them left out would hide the cycle.
    most = (
        MOST_LEVELS if strata.panels is None and used.size <= MOST_LEVELS and strata.ordered else _MOST_STRATA
    )
    labels = set(list(dict.fromkeys(strata.labels[i] for i in worst if panel_of[i] in panels))[:most])
    shown: dict[str, list[int]] = {}
    for i in used.tolist():
        if panel_of[i] in panels and strata.labels[i] in labels:
            shown.setdefault(panel_of[i], []).append(i)
    names = [label for label in dict.fromkeys(strata.legend or strata.labels) if label in labels]
    colours = dict(zip(names, own_colours or palette(len(names), strata.ordered), strict=False))
    return Shown(shown, colours, {i: colours[strata.labels[i]] for own in shown.values() for i in own})


def ecdf_panel(
    strata: Strata, spread: bool, counts: IntArray, shown: Shown, short: Aliases, refits: Sequence[Strata]
) -> Panel:
    """`counts` are the strata's over all draws. `refits` are the same strata in a reference's simulations."""

    def curves(counts: IntArray) -> FloatArray:
        values = tilted(folded(counts) if spread else counts)
        return np.nan_to_num(values[..., :: (values.shape[-1] - 1) // (_POINTS - 1)]).round(4)

    n_draws = strata.scores.n_draws
    draws = evenly(n_draws, max(1, _DRAW_CURVES // len(shown.colour_of)))
    by_draw = strata.by_draw(draws)
    sizes = np.maximum(np.rint(counts.sum(axis=1) / n_draws).astype(int), 1)
    refitted = [(refit.phrases(), refit.counts(slice(1))) for refit in refits[:NULL_CURVES]]
    phrases = strata.phrases() if refitted else []
    rng = np.random.default_rng(0)

    # Small multiples have no room for it.
    narrowing = None if strata.panels else _narrowing(strata, spread, sorted(shown.colour_of), sizes)
    headings = abbreviated((panel.removeprefix(f"{strata.panel_title} is ") for panel in shown.panels), 22)
    labels = abbreviated(shown.colours, 20)
    data: dict[str, Columns] = {}
    for number, own in enumerate(shown.panels.values()):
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
            f"heading{number}": {"text": texts([list(headings.values())[number]])},
        }
        limits, shades = np.empty((0, _POINTS)), texts([])
        if narrowing is not None:
            ends = [own[int(pick(sizes[own]))] for pick in (np.argmin, np.argmax)]
            is_alike = extremes[1] < 1.25 * extremes[0]
            factors = narrowing.mean(axis=0) if is_alike else narrowing[[own.index(i) for i in ends]]
            limits = np.concatenate([one[: 2 - is_alike] for one in (lower * factors, upper * factors)])
            shades = texts(([GREY] if is_alike else [shown.colour_of[i] for i in ends]) * 2)
        data[f"bandOfMeans{number}"] = _lines(limits.round(4), colour=shades[:, None])
    data["legend"] = {"label": texts(labels.values())}

    title, total = "Tilted ECDFs" + (" of the spread" if spread else ""), np.count_nonzero(counts.any(axis=1))
    by = " and ".join(shortened(short(name)) for name in (strata.title, strata.panel_title) if name)
    title += f", by {by}" if by else ""
    if len(shown.colour_of) < total:
        title += f": the worst {len(shown.colour_of)} of {total} strata"
    is_short = max(map(len, labels.values())) <= 9
    options = (len(shown.panels), strata.panels is not None, spread, tuple(shown.colours.values()), is_short)
    return Panel(title, _GUIDE + _SHAPES[spread], _template, options, data, tuple(labels.values()))


def _narrowing(strata: Strata, spread: bool, own: list[int], sizes: IntArray) -> FloatArray | None:
    """For each of these strata, how far an average over draws strays, as a share of how far one draw does.

    On a true model one draw's ECDF has the binomial variance. What is not between draws is their average's.
    None if the two are about the same, or there are too few draws to tell.
    """
    n_draws, n = strata.scores.z.shape
    draws = evenly(n_draws, int(np.clip(_ENOUGH_VALUES // max(n, 50 * len(sizes)), _LEAST_DRAWS, 100)))
    if draws.size < _LEAST_DRAWS:
        return None
    counts = strata.by_draw(draws)[:, own]
    curves = np.nan_to_num(tilted(folded(counts) if spread else counts))
    between = curves[..., :: (curves.shape[-1] - 1) // (_POINTS - 1)].var(axis=0, ddof=1) * sizes[own, None]
    smooth = [ndimage.gaussian_filter1d(one, 8, mode="constant") for one in (between, _GRID * (1 - _GRID))]
    shares = np.clip(1 - smooth[0] / smooth[1] * (1 - 1 / n_draws), _LEAST_SHARE, 1)
    return None if shares.mean() > 0.8 else np.asarray(np.sqrt(shares))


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
    key.columns, key.labelLimit = (4 if short else 2), 280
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
            .mark_text(align="left", x=0, y=-7, fontWeight="bold", limit=220, aria=False)
            .encode(text="text:N"),
            lines("bandOfMeans", strokeWidth=1.5, strokeDash=[1, 3], strokeCap="round").encode(colour),
        )

    if not multiples:
        # Its own scale, so that beside another such chart it keeps its own legend.
        return panel(0).resolve_scale(stroke="independent")
    columns = 3 if n_panels in (3, 5, 6) else 2
    return alt.concat(*map(panel, range(n_panels)), columns=columns, spacing=10).resolve_scale(y="shared")
