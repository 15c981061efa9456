"""Showing Altair charts in JupyterLab with no network."""

from functools import cache
from typing import Any, TypeVar

import altair as alt

from upc_widgets._errors import InputError

C = TypeVar("C")

# JupyterLab bundles a renderer for version 5, and Altair's default one fetches its scripts from a CDN.
_MIME_TYPE = "application/vnd.vegalite.v5+json"
_SCHEMA = "https://vega.github.io/schema/vega-lite/v5.json"


def _bundle(chart: Any, *args: Any, **kwargs: Any) -> Any:
    if alt.renderers.active != "default":
        return alt.TopLevelMixin._repr_mimebundle_(chart, *args, **kwargs)
    spec = chart.to_dict(context={"pre_transform": False}) | {"$schema": _SCHEMA}
    return {_MIME_TYPE: spec, "text/plain": "<Altair chart: open in JupyterLab, or call .save()>"}


@cache
def _offline_class(base: type) -> type:
    return type(base.__name__, (base,), {"_repr_mimebundle_": _bundle, "__module__": __name__})


def offline(chart: C) -> C:
    """A copy of an Altair chart that JupyterLab displays with no network.

    This package's charts already do. Use it on your own, and on any that you combine with `|` or `&`.

    Parameters
    ----------
    chart : altair.Chart

    Returns
    -------
    altair.Chart
        The copy. The chart that was given is unchanged.

    Examples
    --------
    >>> uv = upc.examples.penguins(draws=50)
    >>> both = upc.plots.offline(upc.plots.histogram(uv, "y") | upc.plots.pairs(uv, "y"))
    >>> len(both.hconcat)
    2
    """
    if not isinstance(chart, alt.TopLevelMixin):
        raise InputError(f"expected an Altair chart, not {type(chart).__name__}.")
    copy: Any = chart.copy(deep=False)
    if type(copy).__module__ != __name__:
        # Altair's objects treat every assignment as a property of the chart.
        object.__setattr__(copy, "__class__", _offline_class(copy.__class__))
    result: C = copy
    return result
