"""Worked models. Each returns `UValues` whose observed block is `"y"`."""

from upc_widgets.examples._ar1 import ar1, ar1_simulator
from upc_widgets.examples._bernoulli import bernoulli, bernoulli_data, bernoulli_simulator
from upc_widgets.examples._cohort import smoking_data
from upc_widgets.examples._newcomb import newcomb, newcomb_data, newcomb_simulator
from upc_widgets.examples._penguins import penguins, penguins_simulator
from upc_widgets.examples._smoking import smoking, smoking_simulator

__all__ = [
    "ar1",
    "ar1_simulator",
    "bernoulli",
    "bernoulli_data",
    "bernoulli_simulator",
    "newcomb",
    "newcomb_data",
    "newcomb_simulator",
    "penguins",
    "penguins_simulator",
    "smoking",
    "smoking_data",
    "smoking_simulator",
]
