"""An explorer holds its u-values for as long as it is shown or named, and no longer."""

import gc
import weakref

import upc_widgets as upc
from tests.widgets import scenes
from upc_widgets.uvalues._collection import fit_of


def test_one_that_was_never_shown_goes_with_its_variable():
    uv = scenes.rich(draws=5)
    explorer, scores = upc.explore(uv), weakref.ref(fit_of(uv)["y"].scores)
    del uv
    gc.collect()
    assert scores() is not None
    del explorer
    gc.collect()
    assert scores() is None
