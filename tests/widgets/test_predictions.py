"""The explorer on the checks that use predictions."""

import json

import numpy as np
import pytest

import upc_widgets as upc
from benchmarks import _prediction_models as models
from upc_widgets.widgets.state._state import ExplorerState
from upc_widgets.widgets.view._check_view import CheckView
from upc_widgets.widgets.view._controls import controls


def state_of(model, check):
    return ExplorerState(
        upc.UValues({"y": model(np.random.default_rng(0), 20)}), check, 0.05, None, combine="cauchy"
    )


@pytest.mark.parametrize(
    ("model", "check"),
    [
        (models.poisson, upc.Frequency("y", 0)),
        (models.binary, upc.Dependence("y", ".fitted")),
        (models.unordered, None),
    ],
)
def test_every_menu_leads_to_a_check_that_is_drawn(model, check):
    state = state_of(model, check)
    for control in controls(state):
        for value in control.get("options", []):
            request = {"type": "set", "field": control["field"], "slot": control["slot"], "value": value}
            view = CheckView.of(state.model, state.respond(request), provisional=False)
            drawn = view.drawn(state.covariates(), view.all_panels())
            assert drawn["error"] is None, request
            json.dumps(drawn, allow_nan=False)


def test_fitted_values_are_not_crossed_with_a_covariate():
    state = state_of(models.binary, upc.Dependence("y", ".fitted"))
    assert state.respond({"type": "stratify", "name": "x", "add": True}) == upc.Dependence("y", "x")
