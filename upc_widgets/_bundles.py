"""The front end's built files, which the build hook puts in the package."""

from functools import cache
from pathlib import Path


@cache
def read_bundle(name: str) -> str:
    path = Path(__file__).with_name("_static") / name
    if not path.exists():
        raise FileNotFoundError(
            f"the front end is not built: {path} is missing. In a checkout, run `make build`."
        )
    return path.read_text(encoding="utf-8")
