"""What to change, and the sentences that set the check on screen among the others."""

from typing import Any

from upc_widgets._format import format_p, p_statement
from upc_widgets.diagnosis._finding import grounds_of
from upc_widgets.results._result import Result
from upc_widgets.stats._combine import AVERAGED
from upc_widgets.widgets.state._model_results import ModelResults
from upc_widgets.widgets.state._state import ExplorerState
from upc_widgets.widgets.view import _wire

_LITTLE_VISIBLE = 0.25


def causes(model: ModelResults) -> dict[str, Any]:
    own = model.causes
    # Read in the opposite order to that in which the thread sets them.
    error, explained, diagnosis = own.error, own.explained, own.diagnosis
    findings = [
        {
            "kind": finding.kind,
            "title": model.short(grounds_of(finding).title),
            "reading": model.brief(finding.reading),
            "remedy": finding.remedy,
            "p": p_statement(finding.p),
            "explains": [_wire.row(result, model.short) for result in explained[place]]
            if explained
            else None,
        }
        for place, finding in enumerate(diagnosis.findings if diagnosis else ())
    ]
    return {
        "findings": findings,
        "searching": diagnosis is None and error is None,
        "error": error and f"The search for causes failed. {type(error).__name__}: {error}",
        "notes": [note for note in diagnosis.notes if note not in diagnosis.cautions] if diagnosis else [],
    }


def context(state: ExplorerState, result: Result) -> dict[str, Any]:
    model, finding = state.model, state.finding
    visible = model.visibility.get(result.check)
    remarks = [_among_the_overview(model, result)]
    if finding is not None and result.n and result.verdict != "misfit":
        remarks.append(
            "The finding rests on a test aimed at this very fault, which sees more than this check does."
        )
    place = None if finding is None else model.causes.findings.index(finding)
    if place:
        earlier = "finding 1" if place == 1 else "the earlier findings"
        remarks.append(f"Its sizes and picture have {earlier} set aside. The check and other plots do not.")
    if visible is not None and visible < _LITTLE_VISIBLE:
        remarks.append(
            f"The model's own fitting leaves only {visible:.0%} of this check visible, so a large p says "
            f"little.{' Try Combine: averaged.' * (model.combine != AVERAGED and result.verdict != 'misfit')}"
        )
    return {
        "finding": place,
        "visible": None if visible is None else f"{visible:.0%}",
        "remarks": [remark for remark in remarks if remark],
    }


def _among_the_overview(model: ModelResults, result: Result) -> str | None:
    if result.verdict not in ("misfit", "suspect") or result.check not in model.defaults:
        return None
    overview = model.overview()
    row = next((one for one in overview if one.check == result.check), None)
    if row is None or row.verdict == result.verdict:
        return None
    is_bound = row.verdict == "suspect"
    number = f"bound {format_p(row.p_bound_adjusted)}" if is_bound else p_statement(row.p_adjusted)
    return (
        f"“{result.verdict.capitalize()}” is for this check alone. Adjusted as one of {len(overview)} "
        f"checks, it is “{row.verdict}” ({number})."
    )
