"""The explorer widget: it passes the page's requests to its state, and that state to the page."""

import os
import secrets
import threading
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import anywidget
import numpy as np
import pandas as pd
import traitlets
from IPython.display import display, update_display

from upc_widgets._bundles import read_bundle
from upc_widgets._errors import InputError, require_choice
from upc_widgets._keywords import suggests_keywords
from upc_widgets.checks._check import Check, definition_of, require_check
from upc_widgets.diagnosis._diagnosis import Diagnosis
from upc_widgets.results._reference import Reference
from upc_widgets.results._result import Result
from upc_widgets.stats._adjust import ADJUSTMENTS
from upc_widgets.uvalues._collection import UValues
from upc_widgets.uvalues._row_table import row_table
from upc_widgets.widgets._lifetime import hold_weakly, keep_while_shown
from upc_widgets.widgets.export._exporter import Exporter
from upc_widgets.widgets.export._names import Names
from upc_widgets.widgets.state._background import Background
from upc_widgets.widgets.state._right_of_way import right_of_way
from upc_widgets.widgets.state._rows import selected_rows
from upc_widgets.widgets.state._state import ExplorerState
from upc_widgets.widgets.view._data_view import PICTURES
from upc_widgets.widgets.view._snapshot import snapshot
from upc_widgets.widgets.view._tabs import TABS
from upc_widgets.widgets.view._traits import COMBINE, FORMATS, TraitBuilder

Models = UValues | Mapping[Any, UValues]
References = Reference | Mapping[Any, Reference] | None
# A request for work waits this long for it, and so may a gesture that comes just after.
_WAIT_SECONDS = 0.02


def _synced() -> Any:
    return traitlets.Any().tag(sync=True)


class Explorer(anywidget.AnyWidget):  # type: ignore[misc]
    """The widget that `explore` returns.

    Attributes
    ----------
    check : Check
        The check on screen. It is a trait: read it, set it or observe it.
    model : str
        A trait: the name of the model on screen.
    adjust : str
        A trait: how the pins are adjusted together.
    combine : str
        A trait: how the draws' p-values are combined, as for `run`.

    Examples
    --------
    >>> explorer = upc.explore(upc.examples.penguins(draws=100), upc.Dependence("y", "sex"))
    >>> explorer.result.verdict
    'misfit'
    >>> explorer.pin()
    >>> list(explorer.pinned)
    [Dependence('y', 'sex')]
    """

    check: Any = traitlets.Any()
    model: Any = traitlets.Any()
    adjust: Any = traitlets.Any("holm")
    combine: Any = traitlets.Any("cauchy")

    _view, _specs, _controls, _cards = _synced(), _synced(), _synced(), _synced()
    _overview, _pins, _status, _token = _synced(), _synced(), _synced(), _synced()
    _causes, _context, _tab, _side = _synced(), _synced(), _synced(), _synced()

    @suggests_keywords
    def __init__(
        self,
        uv: Models,
        check: Check | None = None,
        *,
        alpha: float = 0.05,
        reference: References = None,
        name: str | None = None,
        combine: str = "cauchy",
    ) -> None:
        names = Names(name)
        state = ExplorerState(uv, None if check is None else require_check(check), alpha, reference, combine)
        self._state, self._exporter = state, Exporter(state, uv, reference, names)
        self._builder, self._background = TraitBuilder(state, self._exporter), Background()
        # JupyterLab may deliver the page's requests on another thread than the one that runs cells.
        self._lock = threading.RLock()
        self._dragging = self._displayed = self._live = self._answering = False
        self._snapshot = ""
        self._esm, self._css = read_bundle("explorer.js"), read_bundle("explorer.css")
        state.settle(ran=self._builder.check_view().result.n > 0)
        traits = self._builder.traits(dragging=False)
        token = f"upc-{secrets.token_hex(8)}"
        super().__init__(check=state.check, model=state.model.name, combine=combine, _token=token, **traits)
        self._live = True
        self.on_msg(self._receive)
        hold_weakly(self)

    @property
    def result(self) -> Result:
        """The result of `check` on all draws. If it cannot run, its verdict is `"not run"`."""
        return self._state.model.result(self.check)

    @property
    def diagnosis(self) -> Diagnosis:
        """What `diagnose` finds in the model on screen. It waits for the search, if that is under way."""
        causes = self._state.model.causes
        causes.search()
        if causes.diagnosis is None:
            assert causes.error is not None
            raise causes.error
        return causes.diagnosis

    @property
    def rows(self) -> pd.DataFrame:
        """`uv.rows` for the rows on screen: those that are kept, and brushed or found by a scan."""
        block = self._state.model.fit[definition_of(self.check).blocks[0]]
        block.require_predictions("rows")
        return row_table(block, np.flatnonzero(selected_rows(block, self.check, self.result)))

    @property
    def pinned(self) -> list[Check]:
        """The pinned checks, in the order that they were pinned."""
        return list(self._state.pins)

    @property
    def looks(self) -> int:
        """How many distinct checks have been viewed, the overview's included."""
        return self._state.looks

    @suggests_keywords
    def pin(self, check: Check | None = None) -> None:
        """Keep a check, by default the one on screen."""
        with self._lock:
            self._state.pin(self.check if check is None else require_check(check))
            self._publish()

    @suggests_keywords
    def unpin(self, check: Check) -> None:
        """Stop keeping a check."""
        with self._lock:
            self._state.unpin(check)
            self._publish()

    @suggests_keywords
    def to_code(self, kind: str = "script", *, path: str | os.PathLike[str] | None = None) -> str:
        """Python that defines `checks` and `report`, for the pins or, with none, the check on screen.

        Parameters
        ----------
        kind : {"script", "pytest"}
            `"pytest"` adds a test that fails on a misfit, and needs `path`.
        path : path, optional
            Save the u-values here and load them in the code, so that it runs outside the notebook.

        Returns
        -------
        str
            The code.
        """
        with self._lock:
            return self._exporter.code(kind, path)

    def __repr__(self) -> str:
        return f"<Explorer showing {self.check!r}>"

    @traitlets.validate("check", "model", "adjust", "combine")
    def _validate(self, proposal: Any) -> Any:
        name, value = proposal["trait"].name, proposal["value"]
        if name == "check":
            return require_check(value)
        what, known = {
            "adjust": ("adjustment", ADJUSTMENTS),
            "combine": ("combination", COMBINE),
            "model": ("model", tuple(model.name for model in self._state.models)),
        }[name]
        require_choice(what, str(value), known)
        return str(value)

    @traitlets.observe("check", "model", "adjust", "combine")
    def _follow(self, change: Any) -> None:
        if self._live:
            with self._lock:
                state = self._state
                state.check, state.adjust = self.check, self.adjust
                state.show_model(next(model for model in state.models if model.name == self.model))
                state.use(self.combine)
                self._builder.message = self._builder.tabs.row = None
                if not self._answering:  # A request publishes once, when it is done.
                    self._publish()

    def _publish(self) -> None:
        if not self._dragging:
            self._state.settle(ran=self._builder.check_view().result.n > 0)
        with self.hold_sync():
            for name, value in self._builder.traits(dragging=self._dragging).items():
                setattr(self, name, value)
        if self._displayed and not self._dragging and not self._state.waiting():
            before, self._snapshot = self._snapshot, self._findings()
            if self._snapshot != before:
                update_display({"text/html": self._snapshot}, raw=True, display_id=self._token)

    def _receive(self, _widget: Any, request: Any, _buffers: Any) -> None:
        if not isinstance(request, dict) or "id" not in request or "type" not in request:
            return
        reply = {"id": request["id"]}
        dragging = bool(request.get("dragging"))
        turn = nullcontext() if request["type"] == "work" else right_of_way(dragging=dragging)
        with turn, self._lock, self.hold_sync():
            self._dragging, self._answering = dragging, True
            try:
                reply |= self._carry_out(request)
                self._publish()
            except Exception as error:  # Whatever went wrong, the page must say so and stay usable.
                cause = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
                self._builder.message = f"{cause}{error}"
                self._status = {**self._status, "message": self._builder.message, "busy": False}
            finally:
                self._dragging = self._answering = False
        # This follows the new state down the same channel, so the page has the state when it arrives.
        self.send(reply)

    def _carry_out(self, request: dict[str, Any]) -> dict[str, Any]:
        kind, builder = request["type"], self._builder
        if kind == "work":
            self._work()
            return {}
        builder.message = None
        if kind == "export":
            return builder.export(save=True)
        if kind == "format":
            require_choice("format", request["value"], FORMATS)
            builder.format = request["value"]
        elif kind in ("tab", "picture"):
            require_choice(kind, request["value"], TABS if kind == "tab" else PICTURES)
            setattr(builder.tabs, kind, request["value"])
        elif kind == "row":
            builder.tabs.tab, builder.tabs.row = "rows", int(request["position"])
        elif kind in ("model", "adjust", "combine"):
            setattr(self, kind, request["value"])
        else:
            self.check = self._state.respond(request)
            if kind == "finding":
                builder.tabs.tab = builder.tabs.picture = None
        return {}

    def _work(self) -> None:
        causes = self._state.model.causes
        causes.start()
        jobs = self._state.jobs()
        # What the findings explain takes a report of its own, so it comes after the checks.
        if not jobs:
            causes.advance(_WAIT_SECONDS if causes.is_quick else 0)
        else:
            self._background.advance(jobs, _WAIT_SECONDS)

    def _findings(self) -> str:
        return snapshot(self._token, self._state, self._builder.check_view().result)

    def _repr_mimebundle_(self, **options: Any) -> Any:
        keep_while_shown(self)
        return super()._repr_mimebundle_(**options)

    def _ipython_display_(self) -> None:
        data, metadata = self._repr_mimebundle_()
        display(data, metadata=metadata, raw=True)
        with self._lock:
            self._snapshot, self._displayed = self._findings(), True
            display({"text/html": self._snapshot}, raw=True, display_id=self._token)


@suggests_keywords
def explore(
    uv: Models,
    check: Check | None = None,
    *,
    alpha: float = 0.05,
    reference: References = None,
    name: str | None = None,
    combine: str = "cauchy",
) -> Explorer:
    """Open the explorer: brush covariates, switch checks, pin them, and export them as code.

    Parameters
    ----------
    uv : UValues, or a dict of them to compare models
    check : Check, optional
        The check to open on; by default, that of the first finding, or else the worst default check.
    alpha : float
    reference : Reference, or a dict of them with the models' keys, optional
    name : str, optional
        The variable that exported code takes the u-values from. By default it is looked up.
    combine : str
        As for `run`.

    Returns
    -------
    Explorer
        The widget. Make it the last line of a notebook's cell to show it.

    Examples
    --------
    >>> explorer = upc.explore(upc.examples.penguins(), name="fit")
    >>> explorer.check = upc.Contrast("y", {"sex": "male"})
    >>> explorer.pin()
    >>> print(explorer.to_code())
    import upc_widgets as upc
    <BLANKLINE>
    # Chosen after 26 looks, which the adjustment ignores.
    checks = [
        upc.Contrast('y', {'sex': 'male'}),
    ]
    report = upc.report(fit, checks)
    report
    <BLANKLINE>
    """
    return Explorer(uv, check, alpha=alpha, reference=reference, name=name, combine=combine)
