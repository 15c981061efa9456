"""A report or a diagnosis as one HTML file that opens with no network."""

import json
import os
from collections.abc import Sequence
from html import escape
from typing import Any

from upc_widgets._atomic import replacing
from upc_widgets._bundles import read_bundle
from upc_widgets.checks._check import Check
from upc_widgets.diagnosis._display import Account
from upc_widgets.plots._findings import picture_chart
from upc_widgets.results._display import worst_first
from upc_widgets.results._result import Result

_MOST_PLOTS = 30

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


def _write(title: str, body: str, path: str | os.PathLike[str]) -> None:
    page = _PAGE.format(title=escape(title), body=body, script=read_bundle("report.js"))
    with replacing(path) as file:
        file.write(page.encode("utf-8", "xmlcharrefreplace"))


def write_report(results: Sequence[Result], table: str, path: str | os.PathLike[str]) -> None:
    ran = [result for result in worst_first(results) if result.n]
    heading = "Plots, worst first" if len(ran) <= _MOST_PLOTS else f"Plots of the worst {_MOST_PLOTS}"
    figures = [_figure(result.plot(), result.check) for result in ran[:_MOST_PLOTS]]
    _write("Uniform parametrization checks", "\n".join([table, f"<h2>{heading}</h2>", *figures]), path)


def write_diagnosis(account: Account, path: str | os.PathLike[str]) -> None:
    figures = [_figure(picture_chart(finding), finding.check) for finding in account.findings]
    _write("What to change in the model", account.as_html(figures), path)
