"""Worked models. Each returns `UValues` whose observed block is `"y"`."""

from upc_widgets.examples._penguins import penguins, penguins_simulator

__all__ = ["penguins", "penguins_simulator"]
