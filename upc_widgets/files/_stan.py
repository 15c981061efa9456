"""What the comments of a Stan CSV file say about its rows."""

import re

from upc_widgets.files._text import Line

_SETTING = re.compile(r'[\s"]*#\s*(\w+)\s*=\s*([\w.+-]*)')
_DRAWS_SETTING = {"variational": "output_samples", "laplace": "draws"}


def settings(comments: list[Line]) -> dict[str, str]:
    """The run's settings, or nothing if Stan did not write the file."""
    found: dict[str, str] = {}
    for line in comments:
        if match := _SETTING.match(line.text):
            found.setdefault(match[1], match[2].casefold())
    return found if found.keys() & {"stan_version_major", "num_samples", "save_warmup"} else {}


def _count(run: dict[str, str], name: str) -> int | None:
    text = run.get(name, "")
    return int(text) if text.isdecimal() and len(text) < 19 else None


def _planned(run: dict[str, str]) -> tuple[int, int | None]:
    """The rows of warm-up and of draws that the run was set to write."""
    warmup, draws = _count(run, "num_warmup"), _count(run, "num_samples")
    total = _count(run, "iter")
    if draws is None and total is not None:  # RStan counts warm-up among the iterations.
        warmup = _count(run, "warmup") or 0
        draws = total - warmup
    fixed = "fixed_param" in (run.get("algorithm"), run.get("sampler_t"))
    saved = (warmup or 0) if run.get("save_warmup") in ("1", "true") and not fixed else 0
    thin = _count(run, "thin") or 1
    return -(-saved // thin), None if draws is None else -(-draws // thin)


def leading_rows(run: dict[str, str], n_rows: int, adapted_after: int | None, last: Line) -> int:
    """How many rows come before the draws. `adapted_after` is where a comment marks the end of warm-up."""
    method = run.get("method", "sample")
    if method in ("optimize", "diagnose", "log_prob"):
        raise last.error(f'Stan\'s method "{method}" gives no posterior draws. Use "sample".')
    if method == "sample":
        leading, draws = _planned(run)
        leading = leading if adapted_after is None else adapted_after
    else:
        # The variational method writes the approximation's mean first.
        leading, draws = int(method == "variational"), _count(run, _DRAWS_SETTING.get(method, ""))
    if draws is not None and n_rows != leading + draws:
        cause = (
            "It is truncated, or still being written" if n_rows < leading + draws else "Keep one chain a file"
        )
        raise last.error(
            f"the file ends after {max(n_rows - leading, 0)} draws, but its settings say {draws}. {cause}."
        )
    if n_rows <= leading:
        raise last.error("the file ends before the first draw. It is truncated, or holds only warm-up.")
    if (draws is not None or method != "sample") and not last.ended:
        raise last.error(
            "the file stops in the middle of this line. It is truncated, or still being written."
        )
    return leading
