"""Sampling the smoking models, which are logistic regressions with one effect per person.

NUTS would be slow on 1760 effects, and cannot draw a mixture's labels. So it samples only the few shared
parameters, with each effect integrated out on a grid; the effects are then drawn given those.
"""

from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from scipy import special

from upc_widgets._errors import import_extra
from upc_widgets._types import Array, FloatArray, IntArray

# The standard deviation of every normal prior, and the rate of the exponential prior on each precision.
SD, RATE = 5.0, 0.2

_WARM_UP = 500
# In standard deviations of the effects' prior. The trapezoid rule converges so fast on smooth functions
# that a coarse grid integrates them well; drawing from the cells needs a finer one.
_COARSE, _FINE = np.linspace(-7, 7, 101), np.linspace(-7, 7, 401)

Draws = dict[str, Array]


@dataclass(frozen=True)
class _Patterns:
    """People alike in their predictors and their number of ones share a likelihood for their effect."""

    # The distinct rows of predictors; and per pattern, its answers at each of those and its ones in all.
    cells: FloatArray
    answers: FloatArray
    ones: FloatArray
    of_person: IntArray

    @classmethod
    def of(cls, y: IntArray, x: FloatArray, person: IntArray) -> "_Patterns":
        cells, cell = np.unique(x, axis=0, return_inverse=True)
        answers = np.zeros((person.max() + 1, len(cells)))
        np.add.at(answers, (person, cell), 1)
        rows = np.column_stack([answers, np.bincount(person, y)])
        distinct, of_person = np.unique(rows, axis=0, return_inverse=True)
        return cls(cells, distinct[:, :-1], distinct[:, -1], of_person)

    def log_weights(self, shared: dict[str, Any], nodes: FloatArray, xp: ModuleType) -> Any:
        """Prior times likelihood, per pattern and node, with the components' nodes side by side.

        It leaves out `exp(y @ x @ beta)`, which has no effect in it. `xp` is NumPy or JAX's version of it.
        """
        mixture = "pi" in shared
        sd = shared["tau"][:, None] ** -0.5 if mixture else SD
        alpha = (xp.reshape(shared["mu"], (-1, 1)) + sd * nodes).ravel()
        shares = xp.stack([1 - shared["pi"], shared["pi"]]) if mixture else xp.ones(1)
        prior = (xp.log(shares)[:, None] - nodes**2 / 2).ravel()
        offsets = self.cells @ shared.get("beta", xp.zeros(2))
        return prior + self.ones[:, None] * alpha - self.answers @ xp.logaddexp(0, offsets[:, None] + alpha)


def sample_prior(model: int, n_people: int, rng: np.random.Generator) -> Draws:
    """One draw of the effects and the coefficients."""
    beta = rng.normal(0, SD, 2) * (model > 1)
    if model < 3:
        return {"alpha": rng.normal(rng.normal(0, SD), SD, n_people), "beta": beta}
    mu, tau = rng.normal(0, SD, 2), rng.exponential(1 / RATE, 2)
    z = rng.binomial(1, rng.uniform(), n_people)
    return {"alpha": rng.normal(mu[z], tau[z] ** -0.5), "beta": beta}


def sample_posterior(
    model: int, y: IntArray, x: FloatArray, person: IntArray, draws: int, rng: np.random.Generator
) -> Draws:
    """`mu` and `alpha`; from model 2 on, `beta`; and in model 3, `tau`, `pi` and `z`."""
    patterns = _Patterns.of(y, x, person)
    shared = _sample_shared(model, patterns, y @ x, draws, rng)
    if model == 3:
        # The posterior is the same with the components swapped, and a chain stays on one side. Without
        # this, the u-values of mu, tau and pi would not be uniform under a true model.
        swap = rng.uniform(size=draws) < 0.5
        shared["pi"] = np.where(swap, 1 - shared["pi"], shared["pi"])
        for name in ("mu", "tau"):
            shared[name] = np.where(swap[:, None], shared[name][:, ::-1], shared[name])
    return shared | _sample_effects(patterns, shared, rng)


def _sample_shared(
    model: int, patterns: _Patterns, totals: FloatArray, draws: int, rng: np.random.Generator
) -> Draws:
    numpyro, jax = import_extra("numpyro", "numpyro"), import_extra("jax", "numpyro")
    dist, infer, people = numpyro.distributions, numpyro.infer, np.bincount(patterns.of_person)
    priors = {"mu": dist.Normal(0, SD)}
    if model > 1:
        priors["beta"] = dist.Normal(0, SD).expand([2])
    if model == 3:
        priors |= {"mu": priors["beta"], "tau": dist.Exponential(RATE).expand([2]), "pi": dist.Beta(1, 1)}

    def density() -> None:
        shared = {name: numpyro.sample(name, prior) for name, prior in priors.items()}
        each = jax.nn.logsumexp(patterns.log_weights(shared, _COARSE, jax.numpy), axis=1)
        numpyro.factor("y", people @ each + (totals @ shared["beta"] if model > 1 else 0))

    def run(key: Any) -> Any:
        kernel = infer.NUTS(density, target_accept_prob=0.9, dense_mass=True)
        chain = infer.MCMC(kernel, num_warmup=_WARM_UP, num_samples=draws, progress_bar=False)
        chain.run(key)
        return chain.get_samples()

    # Compiling the whole run at once spares JAX compiling each step of the set-up on its own.
    samples = jax.jit(run)(jax.random.key(int(rng.integers(2**31))))
    return {name: np.asarray(values, np.float64) for name, values in samples.items()}


def _sample_effects(patterns: _Patterns, shared: Draws, rng: np.random.Generator) -> Draws:
    draws, pattern = len(shared["mu"]), patterns.of_person
    picks = np.empty((draws, pattern.size), np.int64)
    for t in range(draws):
        weights = patterns.log_weights({name: values[t] for name, values in shared.items()}, _FINE, np)
        # Each pattern's weights add up to 1, so one running sum holds all their CDFs, one above another.
        stacked = np.cumsum(special.softmax(weights, axis=1))
        found = np.searchsorted(stacked, pattern + rng.uniform(size=pattern.size))
        picks[t] = np.clip(found - pattern * weights.shape[1], 0, weights.shape[1] - 1)
    z, node = np.divmod(picks, _FINE.size)
    scores = _FINE[node] + rng.uniform(-0.5, 0.5, node.shape) * (_FINE[1] - _FINE[0])
    mean, sd = prior_of_effects(shared | {"z": z})
    return {"alpha": mean + sd * scores} | ({"z": z} if "pi" in shared else {})


def prior_of_effects(draws: Draws) -> tuple[Array, Array | float]:
    """The mean and standard deviation of each effect, given its parents in the same draw."""
    if "pi" not in draws:
        return draws["mu"][:, None], SD
    mean, precision = (np.take_along_axis(draws[name], draws["z"], axis=1) for name in ("mu", "tau"))
    return mean, precision**-0.5
