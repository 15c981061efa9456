"""The controls above the plots, as the page draws them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from upc_widgets.checks._check import options_of
from upc_widgets.checks._options import Control, Entry, Menu, Switch
from upc_widgets.widgets.state._choices import can_run, kind_field, with_control
from upc_widgets.widgets.state._state import ExplorerState


def controls(state: ExplorerState) -> list[dict[str, Any]]:
    """Each field's controls, with the menu of kinds after those of the block."""
    check, scope = state.check, state.scope()
    found = []
    for place, (field, option) in enumerate(options_of(type(check)).items()):
        for slot, control in enumerate(option.controls(check, getattr(check, field), scope)):
            if isinstance(control, Menu) and control.only_runnable:
                runs = [
                    value
                    for value in control.options
                    if value == control.value or can_run(scope.fit, with_control(check, field, slot, value))
                ]
                control = replace(control, options=runs)
            found.append({"field": field, "slot": slot, **_drawn(control, state.model.short)})
        if place == 0:
            found.append({"field": kind_field(check), "slot": 0, **_drawn(_kinds(state), str)})
    return found


def _kinds(state: ExplorerState) -> Menu:
    covariates, own = state.covariates(), type(state.check)
    kinds = state.kinds()
    names = [
        name for name, kind in kinds.items() if kind is own or (covariates and covariates.can_start(kind))
    ]
    return Menu("Check", next(name for name in names if kinds[name] is own), names)


def _drawn(control: Control, short: Callable[[str], str]) -> dict[str, Any]:
    if isinstance(control, Switch):
        return {"label": control.label, "checked": control.value}
    if isinstance(control, Entry):
        # JSON has no infinity.
        number = control.value if control.value is not None and math.isfinite(control.value) else None
        return {"label": control.label, "number": number, "whole": control.whole, "least": control.least}
    shown: Sequence[Any] = control.options
    shown = list(shown) if control.value in shown else [control.value, *shown]
    texts = ["–" if option is None else short(control.text(option)) for option in shown]
    return {"label": control.label, "value": control.value, "options": shown, "texts": texts}
