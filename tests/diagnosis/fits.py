"""Small regressions for the diagnosis's tests."""

import warnings

import numpy as np
import pandas as pd

import upc_widgets as upc
from benchmarks import _samplers


def fit(y, terms, data, family="normal", *, group=None, trials=None, draws=300, seed=0):
    """`terms` are the model's columns, and `data` the covariates."""
    y, rng = np.asarray(y, float), np.random.default_rng(seed)
    x = np.asarray(pd.get_dummies(pd.DataFrame(terms, index=data.index), drop_first=True), float)
    x = np.column_stack([np.ones(y.size), (x - x.mean(axis=0)) / x.std(axis=0)])
    centre = np.zeros(x.shape[1])
    if family == "normal":
        centre[0], mixed = y.mean(), {}
        if group is not None:
            codes = pd.factorize(data[group], sort=True)[0]
            constant = [name for name in data if data.groupby(codes)[name].nunique().max() == 1]
            mixed = {"groups": codes, "of_groups": data[constant].groupby(codes).first()}
        blocks = _samplers.normal(
            rng, x, y, (centre, np.full(centre.size, 5 * y.std())), data, draws, **mixed
        )
    else:
        trials = None if family == "poisson" else 1 if trials is None else trials
        blocks = _samplers.glm(rng, x, y, (centre, np.full(centre.size, 5.0)), data, draws, trials)
    # The samplers' single short chains can fail the convergence check by chance.
    with warnings.catch_warnings(action="ignore", category=upc.UPCWarning):
        return upc.UValues(blocks)


def frame(n=300, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "x": rng.normal(size=n),
            "w": rng.normal(size=n),
            "dose": np.exp(rng.normal(size=n)),
            "sex": np.array(["female", "male"])[rng.permutation(n) % 2],
            "site": [f"s{code:02d}" for code in rng.permutation(n) % 20],
        }
    )
    return rng, data


def named(diagnosis):
    return [(finding.kind, *finding.on) for finding in diagnosis.findings]
