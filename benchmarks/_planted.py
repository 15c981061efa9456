"""Five models, and every kind of fault planted in their data.

Each model is y ~ x1 + x2 + sex, and the mixed one adds (1|site). A fault's size is in standard deviations of
the noise, per standard deviation of whatever it follows.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal, spatial, special, stats

import upc_widgets as upc
from benchmarks import _samplers
from upc_widgets._types import FloatArray

MODERATE, STRONG = 0.4, 0.9
# The intercept, and the noise's standard deviation on the scale of the link.
MODELS = {
    "normal": (10.0, 1.0),
    "mixed": (10.0, 1.0),
    "poisson": (np.log(5), 5**-0.5),
    "logistic": (-0.3, np.pi / 3**0.5),
    "negative binomial": (np.log(8), (1 / 8 + 1 / 5) ** 0.5),
}
COORDINATES = ("east", "north")
_CONTINUOUS, _COUNTS = ("normal", "mixed"), ("poisson", "negative binomial")
_SITES = 30


@dataclass(frozen=True)
class Planted:
    """What the first finding should be, and the models that can have the fault."""

    kind: str
    on: tuple[str, ...] = ()
    models: tuple[str, ...] = tuple(MODELS)


FAULTS = {
    "prior": Planted("prior"),
    "term": Planted("term", ("w",)),
    "factor": Planted("term", ("colour",)),
    "term of effects": Planted("term", ("altitude",), ("mixed",)),
    "curve": Planted("curve", ("x1",)),
    "interaction": Planted("interaction", ("x1", "sex")),
    "group": Planted("group", ("rater",)),
    "slopes": Planted("slopes", ("x1", "site")),
    "levels": Planted("levels", ("rater",), (*_CONTINUOUS, *_COUNTS)),
    "season": Planted("season", ("date",)),
    "link": Planted("link"),
    "dispersion": Planted("dispersion", (), ("poisson",)),
    "spread": Planted("spread", ("x2",), _CONTINUOUS),
    "spread by mean": Planted("spread", (".fitted",), _CONTINUOUS),
    "zeros": Planted("zeros", (), _COUNTS),
    "serial": Planted("serial", ("date",)),
    "spatial": Planted("spatial", COORDINATES),
    "skew": Planted("skew", (), _CONTINUOUS),
    "tails": Planted("tails", (), _CONTINUOUS),
    "outliers": Planted("outliers", (), (*_CONTINUOUS, "poisson")),
}


def covariates(rng: np.random.Generator, n: int) -> pd.DataFrame:
    w, site = rng.normal(size=n), rng.permutation(n) % _SITES
    return pd.DataFrame(
        {
            "x1": rng.normal(size=n),
            "x2": rng.uniform(-(3**0.5), 3**0.5, n),
            "sex": np.array(["female", "male"])[rng.permutation(n) % 2],
            "w": w,
            "proxy": 0.7 * w + np.sqrt(1 - 0.7**2) * rng.normal(size=n),
            "colour": np.array(["red", "green", "blue", "grey"])[rng.permutation(n) % 4],
            "site": [f"s{code:02d}" for code in site],
            "altitude": rng.normal(size=_SITES)[site],
            "rater": [f"r{code:02d}" for code in rng.permutation(n) % 20],
            "date": pd.date_range("2018-01-01", periods=n, freq="7D"),
            "east": rng.uniform(size=n),
            "north": rng.uniform(size=n),
        }
    )


def _standard(values: FloatArray) -> FloatArray:
    return (values - values.mean()) / values.std()


def _missed(
    rng: np.random.Generator, fault: str | None, data: pd.DataFrame, linear: FloatArray
) -> FloatArray:
    """What the mean gains, at a size of 1."""
    x1, male = data["x1"].to_numpy(), np.where(data["sex"] == "male", 1.0, -1.0)
    site, rater, colour = (pd.factorize(data[name], sort=True)[0] for name in ("site", "rater", "colour"))
    shapes = {
        "term": lambda: data["w"].to_numpy(),
        "factor": lambda: _standard(rng.normal(size=4))[colour],
        "term of effects": lambda: 1.5 * data["altitude"].to_numpy(),
        "curve": lambda: -_standard(np.sqrt(1 + x1**2)),
        "interaction": lambda: x1 * male,
        "group": lambda: _standard(rng.normal(size=20))[rater],
        "slopes": lambda: x1 * _standard(rng.normal(size=_SITES))[site],
        "levels": lambda: np.where(rater == 3, 3.5, 0.0),
        "season": lambda: _standard(np.cos(2 * np.pi * data["date"].dt.day_of_year.to_numpy() / 365.25)),
        "link": lambda: _standard(np.sqrt(1 + _standard(linear) ** 2)),
    }
    return shapes[fault]() if fault in shapes else np.zeros(len(data))


def _noise(
    rng: np.random.Generator, fault: str | None, size: float, data: pd.DataFrame, mean: FloatArray
) -> FloatArray:
    """Standard normal, but for the fault. It goes through the quantile function of each likelihood."""
    n, e = len(data), rng.normal(size=len(data))
    if fault == "serial":
        rho = 0.75 * size
        return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], np.r_[rng.normal(size=50), e])[50:]
    if fault == "spatial":
        distances = spatial.distance.squareform(spatial.distance.pdist(data[list(COORDINATES)]))
        share = 0.85 * size
        return np.linalg.cholesky(share * np.exp(-distances / 0.15) + (1 - share) * np.eye(n)) @ e
    if fault == "skew":
        shape = 1 / size**2
        return (special.gammaincinv(shape, special.ndtr(e)) - shape) / np.sqrt(shape)
    if fault == "tails":
        return stats.t.ppf(special.ndtr(e), 2 / size)
    if fault == "outliers":
        e[rng.choice(n, 2, replace=False)] = 4 + 4 * size
    scales = {"spread": data["x2"].to_numpy(), "spread by mean": _standard(mean)}
    return e * np.exp(0.6 * size * scales[fault]) if fault in scales else e


def simulate(
    model: str, fault: str | None, size: float, n: int, rng: np.random.Generator, draws: int = 300
) -> upc.UValues:
    data, (intercept, sd) = covariates(rng, n), MODELS[model]
    x = np.column_stack([np.ones(n), data["x1"], data["x2"], np.where(data["sex"] == "male", 1.0, -1.0)])
    linear, site = x[:, 1:] @ [0.6, 0.6, 0.4], pd.factorize(data["site"], sort=True)[0]
    effects = 0.7 * rng.normal(size=_SITES)[site] * (model == "mixed")
    eta = intercept + sd * (linear + effects + size * _missed(rng, fault, data, linear))
    e = _noise(rng, fault, size, data, eta)
    u = np.clip(special.ndtr(e), 1e-15, 1 - 1e-15)
    prior = np.r_[intercept, 0, 0, 0], np.full(4, 2.0 * sd)
    if fault == "prior":
        prior[0][1], prior[1][1] = sd * (0.6 - (2.5 + 4 * size)), sd

    if model in _CONTINUOUS:
        sites = data.groupby("site", as_index=False)["altitude"].first()
        mixed = {"groups": site, "of_groups": sites} if model == "mixed" else {}
        blocks = _samplers.normal(rng, x, eta + e, prior, data, draws, **mixed)
    elif model == "logistic":
        blocks = _samplers.glm(rng, x, (u > special.expit(-eta)) * 1.0, prior, data, draws, trials=1)
    else:
        shape = {"negative binomial": 5.0, "poisson": 2.5 / size if fault == "dispersion" else None}[model]
        law = (
            stats.poisson(np.exp(eta))
            if shape is None
            else stats.nbinom(shape, shape / (shape + np.exp(eta)))
        )
        y = law.ppf(u) * (rng.uniform(size=n) > (size / 4 if fault == "zeros" else 0))
        sampler = _samplers.glm if model == "poisson" else _samplers.negative_binomial
        blocks = sampler(rng, x, y, prior, data, draws)
    # One short chain now and then fails the convergence check, which is not what is measured here.
    with warnings.catch_warnings(action="ignore", category=upc.UPCWarning):
        return upc.UValues(blocks, seed=rng)
