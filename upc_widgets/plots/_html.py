"""A report or a diagnosis as one HTML file that opens with no network."""

import json
import os
from collections.abc import Sequence
from html import escape
from typing import Any

from upc_widgets._atomic import replacing
from upc_widgets._bundles import read_bundle
from upc_widgets._errors import InputError
from upc_widgets.checks._check import Check
from upc_widgets.diagnosis._diagnosis import Diagnosis, account_behind
from upc_widgets.diagnosis._display import Account
from upc_widgets.diagnosis._preparing import Options
from upc_widgets.diagnosis._telling import account_of
from upc_widgets.plots._findings import picture_chart
from upc_widgets.results._display import Heading, as_html, worst_first
from upc_widgets.results._result import Result, evidence_of
from upc_widgets.uvalues._fit import Fit

_MOST_PLOTS = 30
_COLUMNS = {
    "verdict": "“misfit” is a fault that a true model would seldom show, however many checks are run. "
    "“suspect” is a weaker sign. “no evidence” does not prove the model right.",
    "check": "The variable, and what was compared. If the model is right, each value's u-value, which is its "
    "place from 0 to 1 in its own prior or likelihood, is uniform and depends on nothing.",
    "p": "The p-value of this check alone, combined over the posterior draws.",
    "adjusted": "That p-value, allowing for the number of checks.",
    "adjusted bound": "A more cautious one, which is valid however the draws depend on each other.",
    "effect": "The size of the departure. “gap” is the largest one between the distributions that the check "
    "compares, as a probability, and “|z|” is the farthest value's normal score. "
    "With enough data even a small one is a misfit.",
}

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
body {{ font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 1000px;
  margin: 2em auto; padding: 0 1em; }}
table {{ border-collapse: collapse; font-size: 13px; }}
th, td {{ padding: 4px 8px; border-bottom: 1px solid #ddd; vertical-align: top; }}
figure {{ margin: 2.5em 0; overflow-x: auto; }}
h1 {{ font-size: 24px; margin-bottom: 0; overflow-wrap: anywhere; }}
.about, dl {{ color: #555; font-size: 13px; }}
dl {{ display: grid; grid-template-columns: max-content 1fr; gap: 2px 0; }}
dt {{ font-weight: 600; }}
summary {{ cursor: pointer; margin: 0.6em 0; }}
li figure {{ margin: 0.8em 0 1.6em; }}
figcaption {{ color: #555; font-size: 13px; }}
</style>
</head>
<body>
<h1>{title}</h1>
{body}
<script type="module">{script}</script>
</body>
</html>
"""


def _figure(chart: Any, check: Check) -> str:
    # Inside a script element, only "<" can end the data early.
    spec = json.dumps(chart.to_dict(), separators=(",", ":")).replace("<", "\\u003c")
    return (
        f'<figure><div data-upc="chart"><script type="application/json">{spec}</script></div>'
        f"<figcaption><code>{escape(repr(check))}</code></figcaption></figure>"
    )


def _write(title: str, fit: Fit | None, parts: list[str], path: str | os.PathLike[str]) -> None:
    about = "Uniform parametrization checks"
    if fit is not None:
        rows = sum(block.scores.n for block in fit.values() if block.role == "observed")
        about += (
            f" of {rows:,} observations and {len(fit)} block{'s' * (len(fit) != 1)}, in {fit.n_draws:,} draws"
        )
    body = "\n".join([f'<p class="about">{about}.</p>', *parts])
    page = _PAGE.format(title=escape(str(title)), body=body, script=read_bundle("report.js"))
    with replacing(path) as file:
        file.write(page.encode("utf-8", "xmlcharrefreplace"))


def _findings(account: Account) -> list[str]:
    figures = [_figure(picture_chart(finding), finding.check) for finding in account.findings]
    return ["<h2>What to change</h2>", account.as_html(figures)]


def write_diagnosis(account: Account, path: str | os.PathLike[str], title: str | None) -> None:
    fit = account.symptoms.fit
    _write(fit.title if title is None else title, fit, _findings(account), path)


def write_report(
    results: Sequence[Result],
    notes: Sequence[str],
    heading: Heading,
    path: str | os.PathLike[str],
    title: str | None,
    diagnosis: Diagnosis | bool,
) -> None:
    if not isinstance(diagnosis, Diagnosis | bool):
        raise InputError(f"diagnosis must be what upc.diagnose returned, True or False, not {diagnosis!r}.")
    # A report made in chunks has no u-values left to diagnose.
    fit = next((source for r in results if isinstance(source := evidence_of(r).source, Fit)), None)
    parts = []
    if isinstance(diagnosis, Diagnosis):
        parts = _findings(account_behind(diagnosis))
    elif diagnosis and fit is not None:
        parts = _findings(account_of(fit, heading.alpha, Options()))
    terms = "".join(f"<dt>{name}</dt><dd>{meaning}</dd>" for name, meaning in _COLUMNS.items())
    parts += ["<h2>The checks</h2>", as_html(results, notes, heading, whole=True), f"<dl>{terms}</dl>"]

    ran = [result for result in worst_first(results) if result.n]
    loud, quiet = (
        [_figure(r.plot(), r.check) for r in ran[:_MOST_PLOTS] if (r.verdict == "no evidence") == is_quiet]
        for is_quiet in (False, True)
    )
    plots = "Plots, worst first" if len(ran) <= _MOST_PLOTS else f"Plots of the worst {_MOST_PLOTS}"
    folded = [f"<details><summary>{len(quiet)} with no evidence</summary>", *quiet, "</details>"]
    parts += [f"<h2>{plots}</h2>", *loud, *folded * bool(quiet)] * bool(ran)
    _write(heading.model if title is None else title, fit, parts, path)
