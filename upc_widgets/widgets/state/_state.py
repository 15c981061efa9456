"""The explorer's state, and how each request from the page changes it. It knows nothing of widgets."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from upc_widgets._errors import InputError, quoted
from upc_widgets.checks._check import Check, definition_of, options_of
from upc_widgets.checks._names import BlockName, OtherBlock
from upc_widgets.checks._options import Scope
from upc_widgets.diagnosis._finding import Finding
from upc_widgets.results._display import worst_first
from upc_widgets.results._result import Result
from upc_widgets.results._run import Rules
from upc_widgets.uvalues._collection import UValues, fit_of
from upc_widgets.widgets.state import _choices, _gestures
from upc_widgets.widgets.state._background import Job
from upc_widgets.widgets.state._covariates import BlockCovariates
from upc_widgets.widgets.state._model_results import ModelResults, warm_up

_MOST_UNDO = 200
_SEARCH_AHEAD_VALUES = 1_000_000


class ExplorerState:
    def __init__(self, uv: Any, check: Check | None, alpha: float, reference: Any, combine: str) -> None:
        self.keys, self.models = _read_models(uv, reference, alpha, combine)
        warm_up()
        self.model = self.models[0]
        self.pins: list[Check] = []
        self.adjust = "holm"
        self._opened: set[ModelResults] = set()
        self._seen: set[Check] = set()
        self._covariates: BlockCovariates | None = None
        # On many rows the search is NumPy's work, which runs beside the checks that the explorer opens with.
        if self.model.causes.is_narrow and self.model.fit.n_values > _SEARCH_AHEAD_VALUES:
            self.model.causes.start(ahead=check is None)
        self.show_model(self.model)
        self.check = self.first = check or self._opening_check()
        # Of findings that share a check, the one to show with it.
        self._clicked: Finding | None = None
        # The checks that were settled on, the current one last. Those passed in mid-drag are not among them.
        self._history: list[Check] = []

    def _opening_check(self) -> Check:
        model = self.model
        if model.is_quick and model.causes.is_quick:
            model.causes.search()
        shown = (f.check for f in model.causes.findings[:1] if _choices.can_run(model.fit, f.check))
        return next(shown, None) or worst_first(model.overview())[0].check

    @property
    def finding(self) -> Finding | None:
        """The finding whose check is on screen."""
        own = [finding for finding in self.model.causes.findings if finding.check == self.check]
        return self._clicked if self._clicked in own else next(iter(own), None)

    def use(self, combine: str) -> None:
        if combine != self.model.combine:
            for model in self.models:
                model.use(combine)
            self._opened.clear()
            self.show_model(self.model)

    @property
    def looks(self) -> int:
        return len(self._seen)

    @property
    def can_undo(self) -> bool:
        return len(self._history) > 1

    def show_model(self, model: ModelResults) -> None:
        if model not in self._opened:
            model.open()
            self._opened.add(model)
            self._seen.update(model.defaults)
        self.model = model

    def settle(self, *, ran: bool) -> None:
        if ran:
            self._seen.add(self.check)
        if self._history[-1:] != [self.check]:
            self._history = [*self._history[-_MOST_UNDO:], self.check]

    def covariates(self, block: str | None = None) -> BlockCovariates | None:
        block = definition_of(self.check).blocks[0] if block is None else block
        if block not in self.model.fit:
            return None
        if self._covariates is None or (self._covariates.model, self._covariates.block.name) != (
            self.model,
            block,
        ):
            self._covariates = BlockCovariates(self.model, block)
        return self._covariates

    def scope(self) -> Scope:
        covariates = self.covariates()
        return covariates.scope if covariates else Scope(self.model.fit, definition_of(self.check).blocks[0])

    def kinds(self) -> dict[str, type[Check]]:
        return _choices.offered_kinds(self.scope(), [*self.pins, *self._history, self.check])

    def waiting(self) -> list[tuple[ModelResults, Check]]:
        """What has yet to be computed on all draws, most urgent first."""
        jobs = [(self.model, check) for check in (self.check, *_choices.companions(self.model, self.check))]
        jobs += [(model, pin) for pin in self.pins for model in self.models]
        jobs += [(self.model, check) for check in self.model.waiting()]
        return [(model, check) for model, check in jobs if model.known(check) is None]

    def jobs(self) -> list[Job]:
        """The slow work that is left, but for the diagnosis."""
        waiting = self.waiting()
        # Until the user asks for something, the search comes first, with only one core's work beside it.
        if waiting and self.model.causes.is_ahead and self.check == self.first and not self.pins:
            return [self.model.sort_fitted_ahead]
        jobs: list[Job] = [
            partial(model.compute, check, drawn=check == self.check) for model, check in waiting
        ]
        known = self.model.known(self.check)
        if known is not None and known.n and self.check not in self.model.visibility:
            # It costs another run of the check, so on a large block the checks come first.
            place = len(jobs) if self.model.is_slow(self.check) else 0
            jobs.insert(place, partial(self.model.measure_visibility, self.check))
        return jobs

    def pin(self, check: Check) -> None:
        if not (result := self.model.result(check)).n:
            raise InputError(f"{check!r} cannot run, so it cannot be pinned: {result.reading}")
        if check not in self.pins:
            self.pins.append(check)
            self._seen.add(check)
            self._hold_pins()

    def unpin(self, check: Check) -> None:
        if check not in self.pins:
            raise InputError(f"{check!r} is not pinned. The pins are {self.pins}.")
        self.pins.remove(check)
        self._hold_pins()

    def _hold_pins(self) -> None:
        for model in self.models:
            model.hold(self.pins)

    def pin_results(self) -> dict[str, list[Result]]:
        """For each model, the pins adjusted together; none until all of them have run."""
        found = {}
        for model in self.models:
            results = [model.known(pin) for pin in self.pins]
            ready = [result for result in results if result is not None]
            found[model.name] = model.adjusted(ready, self.adjust) if all(results) else []
        return found

    def respond(self, request: dict[str, Any]) -> Check:
        """Carry out a request, and return the check to show next."""
        kind = request["type"]
        if kind in _gestures.ON_COVARIATES:
            return _gestures.ON_COVARIATES[kind](self.check, self._needed_covariates(), request)
        handler: Callable[[dict[str, Any]], Check | None] = getattr(self, f"_on_{kind}")
        return handler(request) or self.check

    def _needed_covariates(self, block: str | None = None) -> BlockCovariates:
        covariates = self.covariates(block)
        if covariates is None:
            raise InputError(f"this model has no block {quoted(self.scope().block)}. Choose another block.")
        return covariates

    def _on_set(self, request: dict[str, Any]) -> Check:
        field, slot, value = request["field"], request["slot"], request["value"]
        if field == _choices.kind_field(self.check):
            scope = self._needed_covariates().scope
            if (started := _choices.start_check(scope, self.kinds()[value], self.check)) is None:
                raise InputError(f"{value} cannot run on block {quoted(scope.block)}. Choose another.")
            return started
        option = options_of(type(self.check))[field]
        if isinstance(option, BlockName) and len(definition_of(self.check).blocks) == 1 and slot == 0:
            return _choices.carry_check(self._needed_covariates(value).scope, self.check)
        check = _choices.with_control(self.check, field, slot, value)
        return (isinstance(option, OtherBlock) and _choices.runnable(self.model.fit, check)) or check

    def _on_release(self, request: dict[str, Any]) -> Check:
        return _gestures.release(self.check, request["name"])

    def _named(self, request: dict[str, Any]) -> Check | None:
        """Rows are named by their code, since they can move while a click is on its way."""
        checks = [*self.pins, *self.model.defaults, *self.model.causes.checks()]
        return next((check for check in checks if repr(check) == request["code"]), None)

    def _on_finding(self, request: dict[str, Any]) -> Check | None:
        self._clicked = dict(enumerate(self.model.causes.findings)).get(request["place"])
        return None if self._clicked is None else self._clicked.check

    def _on_load(self, request: dict[str, Any]) -> Check | None:
        return self._named(request)

    def _on_pin(self, request: dict[str, Any]) -> None:
        self.pin(self.check)

    def _on_unpin(self, request: dict[str, Any]) -> None:
        if (check := self._named(request)) is not None and check in self.pins:
            self.unpin(check)

    def _on_undo(self, request: dict[str, Any]) -> Check:
        if self.can_undo:
            self._history.pop()
        return self._history[-1]

    def _on_reset(self, request: dict[str, Any]) -> Check:
        return self.first


def _read_models(uv: Any, reference: Any, alpha: float, combine: str) -> tuple[list[Any], list[ModelResults]]:
    """Each model, and its key in the dict that was given, or None if there was no dict."""
    several = isinstance(uv, Mapping) and not isinstance(uv, UValues)
    models, references = (uv, reference or {}) if several else ({None: uv}, {None: reference})
    if not models or len({str(key) for key in models}) < len(models):
        raise InputError("give UValues, or a dict of them with a different name for each model.")
    if not isinstance(references, Mapping) or set(references) - set(models):
        raise InputError(f"with several models, reference must be a dict with their keys: {list(models)}.")
    rules = {key: Rules(alpha, combine, reference=references.get(key)) for key in models}
    return list(models), [
        ModelResults(str(key) if several else "model", fit_of(one), rules[key]) for key, one in models.items()
    ]
