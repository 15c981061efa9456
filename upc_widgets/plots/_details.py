"""The smaller plots: a histogram, pairs, a map, the most extreme elements, and a scalar's scores."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from scipy import stats

from upc_widgets._format import format_p_cell
from upc_widgets._types import IntArray
from upc_widgets.plots._colours import GREY, HIGH, LOW, MAIN, diverging
from upc_widgets.plots._p_values import density_template
from upc_widgets.plots._panel import Columns, Panel, Source, shortened, texts
from upc_widgets.selection._rows import Rows
from upc_widgets.selection._strata import Pairs
from upc_widgets.stats._histograms import element_means
from upc_widgets.uvalues._fit import evenly

MOST_ELEMENTS = 8
_MOST_PLACES = 2000


def histogram_panel(counts: IntArray, n: int) -> Panel:
    bins = 20 if n >= 100 else 10
    edges = np.linspace(0, 1, bins + 1).round(2)
    density = counts.reshape(bins, -1).sum(axis=1) * bins / counts.sum()
    low, high = np.array(stats.binom.interval(0.95, n, 1 / bins))[:, None] * bins / n
    data = {
        "bars": {"x": edges[:-1], "x2": edges[1:], "y": density.round(3)},
        "band": {"y": low, "y2": high},
        "level": {"y": np.ones(1)},
    }
    guide = (
        "The u-values, averaged over draws. If the model is right, the bars are level, and one draw's bar "
        "ends in the grey range 95% of the time. A U shape is too much spread, a hump is too little, and a "
        "slope is a bias."
    )
    return Panel("Histogram of u", guide, density_template, ("u",), data)


def pairs_panel(pairs: Pairs, name: str) -> Panel:
    bins = 20 if pairs.elements.size >= 5000 else 10 if pairs.elements.size >= 90 else 5
    counts = pairs.joint_counts(evenly(pairs.scores.n_draws, 200))
    cells = counts.reshape(bins, counts.shape[0] // bins, bins, -1).sum(axis=(1, 3))
    edges = np.linspace(0, 1, bins + 1).round(2)
    columns = {
        "x": edges[:-1, None],
        "x2": edges[1:, None],
        "y": edges[None, :-1],
        "y2": edges[None, 1:],
        "density": (cells / cells.mean()).round(2),
    }
    guide = (
        "How often pairs of u-values fall in each square, averaged over draws. Independent uniforms give 1 "
        "everywhere. Orange along the rising diagonal is positive dependence; in all four corners, it is "
        "dependence in spread."
    )
    options = (
        shortened(pairs.title.replace("spread", "u", 1) if pairs.spread else pairs.title),
        shortened(name),
    )
    return Panel("Density of pairs", guide, _pairs_template, options, {"cells": columns})


def _colour_key(field: str, title: str, low: float, middle: float, high: float) -> alt.Color:
    legend = alt.Legend(title=title, gradientLength=70, gradientThickness=8, values=[low, middle, high])
    return alt.Color(f"{field}:Q", scale=diverging(low, middle, high), legend=legend)


def _pairs_template(source: Source, partner: str, name: str) -> Any:
    unit: dict[str, Any] = {"scale": alt.Scale(domain=[0, 1]), "axis": alt.Axis(tickCount=5, grid=False)}
    return (
        source("cells")
        .mark_rect(aria=False)
        .encode(
            alt.X("x:Q", title=partner, **unit),
            alt.Y("y:Q", title=f"u of {name}", **unit),
            _colour_key("density", "density", 0, 1, 2),
            x2="x2:Q",
            y2="y2:Q",
            tooltip=["density:Q"],
        )
    )


def map_panel(rows: Rows, coordinates: Sequence[str]) -> Panel:
    places = np.flatnonzero(rows.keep)
    title = "Mean u in space"
    if places.size > _MOST_PLACES:
        title += f": {_MOST_PLACES:,} of {places.size:,} rows"
        places = np.random.default_rng(0).choice(places, _MOST_PLACES, replace=False)
    x, y, *_ = [*(rows.block.covariate(name).numbers[places] for name in coordinates), np.zeros(places.size)]
    columns = {"x": x.astype(float), "y": y.astype(float), "u": element_means(rows.scores)[places].round(2)}
    columns["index"] = rows.block.table.positions[places]
    guide = (
        "Each row's u-value, averaged over draws, at its place. If the model is right, the colours are mixed "
        "like salt and pepper. In an orange patch it predicts too low, and in a blue one too high."
    )
    names = (*(shortened(name, 40) for name in coordinates), "")[:2]
    return Panel(title, guide, _map_template, (*names, 50 if places.size < 500 else 20), {"places": columns})


def _map_template(source: Source, across: str, up: str, size: int) -> Any:
    tight: dict[str, Any] = {"scale": alt.Scale(zero=False, nice=False, padding=6)}
    return (
        source("places")
        .mark_circle(size=size, opacity=1, aria=False)
        .encode(
            alt.X("x:Q", title=across, **tight).axis(tickCount=4, grid=False),
            alt.Y("y:Q", title=up, **tight).axis(tickCount=4, grid=False),
            _colour_key("u", "mean u", 0, 0.5, 1),
            tooltip=["x:Q", "y:Q", "u:Q"],
        )
    )


def elements_panel(worst: pd.DataFrame, n: int) -> Panel:
    z = worst["z"].to_numpy()
    # With one element this is 1.96; with more it is where a true model's largest passes 5% of the time.
    limit = stats.norm.isf(-np.expm1(np.log(0.95) / n) / 2)
    bars = {
        "element": texts(worst["element"]),
        "z": z,
        "p": texts(map(format_p_cell, worst["p"])),
        "colour": texts(np.where(z > 0, HIGH, LOW)),
    }
    guide = (
        "The elements furthest into a tail, by their normal score averaged over draws. If the model is "
        "right, a draw's most extreme element passes a dashed line 5% of the time."
    )
    data = {"bars": bars, "limits": {"z": np.array([-limit, limit])}}
    huge = (bool(np.abs(z).max() > 30),)
    return Panel("The most extreme elements", guide, _elements_template, huge, data, tuple(worst["element"]))


def _elements_template(source: Source, huge: bool) -> Any:
    x = alt.X("z:Q", title="mean normal score", scale=alt.Scale(type="symlog" if huge else "linear"))
    x = x.axis(tickCount=5, grid=False, format="~g", labelOverlap=True)
    y = alt.Y("element:N", title=None, sort=None).axis(labelLimit=110)
    tooltip = ["element:N", alt.Tooltip("z:Q", format=".3~g"), "p:N"]
    bars = source("bars").mark_bar(height=10, aria=False)
    return alt.layer(
        bars.encode(x, y, alt.Color("colour:N", scale=None), tooltip=tooltip),
        source("limits").mark_rule(color=GREY, strokeDash=[5, 3], aria=False).encode(x),
    )


def scores_panel(rows: Rows) -> Panel:
    """For a block too small to have an ECDF: its scores across draws, beside the standard normal."""
    z = rows.scores.z[:, rows.keep].clip(-40, 40)
    edges = np.linspace(min(z.min(), -3.5), max(z.max(), 3.5), 61)
    density = np.histogram(z, edges, density=True)[0]
    grid = np.linspace(-3.5, 3.5, 57)
    data: dict[str, Columns] = {
        "bars": {"x": edges[:-1], "x2": edges[1:], "y": density.round(4)},
        "null": {"x": grid, "y": stats.norm.pdf(grid).round(4)},
    }
    owner = "prior" if rows.block.role == "parameter" else "likelihood"
    guide = (
        f"Bars show the posterior draws, on the scale where the {owner} is the grey standard normal. If the "
        "model is right they may be narrow, but lie where the grey has mass. Far outside it, they conflict."
    )
    return Panel(f"Draws against the {owner}", guide, _scores_template, (), data)


def _scores_template(source: Source) -> Any:
    x, y = alt.X("x:Q", title="normal score").axis(grid=False), alt.Y("y:Q", title="density", stack=None)
    bars = source("bars").mark_rect(color=MAIN, opacity=0.75, aria=False)
    return alt.layer(
        source("null").mark_area(color=GREY, opacity=0.3, aria=False).encode(x, y),
        bars.encode(
            x, y, x2="x2:Q", y2=alt.datum(0), tooltip=[alt.Tooltip("x:Q", title="from", format=".2f")]
        ),
    )
