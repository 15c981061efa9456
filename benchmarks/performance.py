"""Print the tables of docs/performance.md: all of them, or those named."""

import argparse
import os
import platform

import numba
import numpy as np
import scipy

from benchmarks import browser, programs, scale, speed, whole_answer

PARTS = {
    "whole-answer": whole_answer.main,
    "speed": speed.main,
    "browser": browser.main,
    "programs": programs.main,
    "growth": scale.growth,
    "start-up": scale.start_up,
    "chunks": scale.chunks,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(PARTS)}")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"no part is called {', '.join(unknown)}. Choose from {', '.join(PARTS)}.")
    versions = ", ".join(f"{module.__name__} {module.__version__}" for module in (np, scipy, numba))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {versions}\n")
    for name in chosen:
        PARTS[name]()
