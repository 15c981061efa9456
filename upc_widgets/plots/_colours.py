"""Colours that colour-blind readers can tell apart, on light and dark pages alike."""

import altair as alt
import numpy as np

GREY = "#8c8c8c"
HIGH, LOW = "#d55e00", "#1f83c6"
MAIN = "#8a5fdc"
# For the rows that are not selected. No level has it.
REST = "#5f8296"
# Mostly Okabe and Ito's (2008). Their orange and blue come last, since here those mean high and low.
_DISTINCT = (MAIN, "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#9c8358", HIGH, LOW)
# Rising in lightness, so that the order survives in grey.
_RAMP = np.array([[79, 78, 214], [165, 60, 175], [226, 96, 100], [242, 175, 34]])


def palette(n: int, ordered: bool) -> list[str]:
    if not ordered or n <= 2:
        return [_DISTINCT[i % len(_DISTINCT)] for i in range(n)]
    places = np.linspace(0, len(_RAMP) - 1, n)
    channels = [np.interp(places, range(len(_RAMP)), channel).round().astype(int) for channel in _RAMP.T]
    return [f"#{r:02x}{g:02x}{b:02x}" for r, g, b in zip(*channels, strict=True)]


def diverging(low: float, middle: float, high: float) -> alt.Scale:
    colours = [LOW, "rgba(150, 150, 150, 0.2)", HIGH]
    return alt.Scale(domain=[low, middle, high], range=colours, interpolate="rgb", clamp=True)
