"""From a finished search to findings and notes."""

from collections.abc import Iterator
from dataclasses import replace

from upc_widgets._errors import quoted
from upc_widgets.diagnosis._change import is_of_spread
from upc_widgets.diagnosis._display import Account
from upc_widgets.diagnosis._fault import Tier
from upc_widgets.diagnosis._finding import Finding, Grounds
from upc_widgets.diagnosis._preparing import Options, Preparation, thinned
from upc_widgets.diagnosis._search import MOST_FINDINGS, Cause, Search
from upc_widgets.diagnosis._symptoms import Symptoms
from upc_widgets.diagnosis._words import joined
from upc_widgets.stats._averaged import LEAST_ROWS, LEAST_VISIBLE
from upc_widgets.stats._nulls._range import SMALLEST_P
from upc_widgets.uvalues._fit import Fit

_LATER = (
    "Each finding after the first was found with the earlier ones set aside, which is approximate, and its "
    "sizes are of what they leave. Mend the first, refit, and diagnose again."
)
_LOOKING = (
    "A model mended by looking has been tuned to these data. To trust its p-values, check it on new data, or "
    "spend an alpha budget (upc.AlphaSpending)."
)
_NONE = "No finding is no proof: a small fault, or one along a covariate that was not given, would not show."
_FEW_DRAWS = 50
# With more u-values, the report that findings explain is made on the search's own draws.
_MOST_REPORTED = 20_000_000


def account_of(fit: Fit, alpha: float, options: Options) -> Account:
    preparation = Preparation(thinned(fit), options)
    search = Search(preparation.subjects(), alpha)
    search.run()
    reported = fit if fit.n_values <= _MOST_REPORTED else preparation.fit
    symptoms = Symptoms(
        reported, preparation.fit, alpha, search.subjects, [cause.steps for cause in search.causes]
    )
    findings = [_finding(cause, symptoms, place) for place, cause in enumerate(search.causes)]
    advice = [*[_LATER] * (len(findings) > 1), _LOOKING] if findings else [_NONE] * bool(search.tested)
    notes = [*fit.cautions, *fit.notes, *preparation.notes, *_limits(search, fit), *_unseen(search), *advice]
    return Account(findings, fit.cautions, tuple(dict.fromkeys(notes)), len(search.tested), symptoms)


def _finding(cause: Cause, symptoms: Symptoms, place: int) -> Finding:
    fault, residuals = cause.fault, replace(cause.residuals)
    told, reading = fault.describe(residuals), []
    if symptoms.fit.unconverged:
        reading.append("If this is not the sampler's doing (see R-hat):")
    reading.append(told.reading)
    if rivals := [*(rival.title for rival in cause.rivals), *fault.own_rivals(residuals)]:
        reading.append(f"The data cannot tell this from {' or from '.join(rivals)}.")
    if is_of_spread(residuals.subject.name):
        told = replace(told, change=None, remedy=f"{told.remedy} It belongs in that parameter's own formula.")
    term = told.term or (told.change.terms[0] if told.change and told.change.terms else None)
    grounds = Grounds(fault.title, told.picture, told.change, told.checks, symptoms, place)
    p = max(cause.p, SMALLEST_P)
    return Finding(
        residuals.subject.name, fault.kind, fault.on, p, " ".join(reading), told.remedy, term, grounds
    )


def _limits(search: Search, fit: Fit) -> Iterator[str]:
    for name, (limit, kinds) in search.cut_short.items():
        yield (
            f"Block {quoted(name)}: the limit of {limit} candidates of a kind was reached for "
            f"{joined([quoted(kind) for kind in sorted(kinds)])}, so the rest were not tried. Leave out "
            "covariates with ignore=."
        )
    if len(search.causes) == MOST_FINDINGS:
        yield f"The search stops at {MOST_FINDINGS} findings."
    if fit.n_draws < _FEW_DRAWS:
        draws = f"{fit.n_draws} draw{'s' * (fit.n_draws != 1)}"
        yield f"With only {draws} the tests are cautious. Give a few hundred."


def _unseen(search: Search) -> Iterator[str]:
    if not any(subject.is_data for subject in search.subjects):
        yield "There is no block of data, so only the parameters were looked at."
    searched = [subject for subject in search.subjects if subject.is_searched]
    effects = {column.name for subject in searched if not subject.is_data for column in subject.columns}
    for subject in searched:
        start = f"Block {quoted(subject.name)}:"
        if subject.is_data and subject.n < LEAST_ROWS:
            yield f"{start} with {subject.n} rows, only a gross fault can show."
        own = [(fault, signal) for one, fault, signal in search.tested if one is subject]
        faint = [f.title for f, signal in own if f.tier == Tier.MEAN and signal.visible < LEAST_VISIBLE]
        if faint:
            some = "; ".join(faint[:3]) + f"; and {len(faint) - 3} more" * (len(faint) > 3)
            yield f"{start} the model's own fitting leaves too little to see of {some}."
        for group in subject.columns if subject.is_data else ():
            if group.is_grouping and subject.has_effects_for(group):
                hidden = [
                    quoted(c.name) for c in subject.columns if c.name not in effects and c.is_within(group)
                ]
                if hidden:
                    yield (
                        f"{start} the effects of {quoted(group.name)} hide any fault in {joined(hidden)}, "
                        "which "
                        "is constant within its levels. Give the block of effects those covariates too."
                    )
