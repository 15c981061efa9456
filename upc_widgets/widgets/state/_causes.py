"""One model's diagnosis, worked out on a thread of its own so that no gesture waits for it."""

import threading
import time
from collections.abc import Iterator

import numba

from upc_widgets.checks._check import Check
from upc_widgets.diagnosis._diagnosis import Diagnosis
from upc_widgets.diagnosis._finding import Finding
from upc_widgets.diagnosis._preparing import Options
from upc_widgets.diagnosis._telling import account_of
from upc_widgets.results._result import Result
from upc_widgets.uvalues._fit import Fit
from upc_widgets.widgets.state._right_of_way import start_yielding

# Up to these, the search takes a few seconds at most, and the explorer waits for it before it opens.
_QUICK_COVARIATES, _QUICK_CELLS = 25, 40_000
_FEW_CORES, _HEAD_START_SECONDS = 2, 4.0


class Causes:
    """It arrives in two stages: the findings with their checks, and then what each explains."""

    def __init__(self, fit: Fit, alpha: float) -> None:
        self._fit, self._alpha = fit, alpha
        self.diagnosis: Diagnosis | None = None
        self.explained: list[list[Result]] | None = None
        self.error: Exception | None = None
        self._searching = threading.Lock()
        self._finder: threading.Thread | None = None
        self._explainer: threading.Thread | None = None
        self._ahead_until = 0.0

    @property
    def findings(self) -> list[Finding]:
        return [] if self.diagnosis is None else self.diagnosis.findings

    @property
    def is_narrow(self) -> bool:
        return all(len(block.table) <= _QUICK_COVARIATES for block in self._fit.values())

    @property
    def is_quick(self) -> bool:
        cells = sum(block.scores.n * len(block.table) for block in self._fit.values())
        return cells <= _QUICK_CELLS and self.is_narrow

    @property
    def is_done(self) -> bool:
        return self.explained is not None or self.error is not None

    @property
    def stage(self) -> tuple[bool, bool]:
        return self.diagnosis is not None, self.is_done

    def checks(self) -> Iterator[Check]:
        """Those that the page can link to."""
        yield from (finding.check for finding in self.findings)
        yield from (result.check for results in self.explained or () for result in results)

    def search(self) -> None:
        """Find the causes now, or wait for the thread that is doing so."""
        with self._searching:
            if self.diagnosis is None and self.error is None:
                try:
                    diagnosis = Diagnosis(account_of(self._fit, self._alpha, Options()))
                    for finding in diagnosis.findings:
                        _ = finding.check
                    self.diagnosis = diagnosis
                except Exception as error:  # The checks are of use without it, and the page says why.
                    self.error = error

    def start(self, *, ahead: bool = False) -> None:
        """Begin the search on its thread, unless that is done.

        It runs on one core. Of two, checks would leave it only two thirds of one, so it may go `ahead`.
        """
        if self._finder is None:
            self._finder = start_yielding(self.search)
        if ahead and numba.config.NUMBA_NUM_THREADS <= _FEW_CORES:
            self._ahead_until = time.monotonic() + _HEAD_START_SECONDS

    @property
    def is_ahead(self) -> bool:
        return self.diagnosis is None and self.error is None and time.monotonic() < self._ahead_until

    def advance(self, seconds: float) -> None:
        """Go on to what the findings explain, and wait this long for it."""
        if self._explainer is None:
            self._explainer = start_yielding(self._explain)
        self._explainer.join(seconds)

    def _explain(self) -> None:
        self.search()
        try:
            self.explained = [finding.explains for finding in self.findings]
        except Exception as error:
            self.error = error
