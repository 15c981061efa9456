"""Builds the front end as part of building the package, so that users need no Node of their own."""

import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class FrontEndHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        # A source archive carries the built files, and a checkout gets them from `make build`.
        if version != "editable" and not (root / "PKG-INFO").exists():
            subprocess.run([sys.executable, root / "js" / "build.py"], check=True)
