"""A `Potential` or a `factor` is data only if it is plainly their density, or their censoring."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import upc_widgets as upc

pytestmark = pytest.mark.usefixtures("quick_jax")

RNG = np.random.default_rng(0)
X = RNG.normal(size=300)
TRUE = RNG.normal(X, 1.5)
LIMIT = RNG.normal(0.5, 1, 300)
SEEN, Y = TRUE < LIMIT, np.minimum(TRUE, LIMIT)
FRAME = pd.DataFrame({"x": X, "time": np.exp(Y), "status": np.where(SEEN, "died", "lost")})
# The truth, and then a fault.
DRAWS = {"b": np.array([1.0, 0.0]), "s": np.array([1.5, 0.7])}


@pytest.fixture(params=["pymc", "numpyro"])
def read(request, as_posterior):
    """Read a model that is written once for both libraries, as a function of `b`, `s` and their words."""

    def by_pymc(write, **options):
        pm = request.getfixturevalue("pm")
        words = SimpleNamespace(
            add=pm.Potential,
            observe=lambda name, mean, s, y: pm.Normal(name, mean, s, observed=y),
            logp=lambda mean, s, y: pm.logp(pm.Normal.dist(mean, s), y),
            logcdf=lambda mean, s, y: pm.logcdf(pm.Normal.dist(mean, s), y),
            logsf=lambda mean, s, y: pm.math.log1mexp(pm.logcdf(pm.Normal.dist(mean, s), y)),
            where=pm.math.switch,
        )
        with pm.Model() as model:
            write(words, pm.Normal("b"), pm.HalfNormal("s"))
        return upc.from_pymc(model, as_posterior(DRAWS), **options)

    def by_numpyro(write, **options):
        numpyro, jnp = pytest.importorskip("numpyro"), pytest.importorskip("jax.numpy")
        dist, sample = numpyro.distributions, numpyro.sample
        words = SimpleNamespace(
            add=numpyro.factor,
            observe=lambda name, mean, s, y: sample(name, dist.Normal(mean, s), obs=y),
            logp=lambda mean, s, y: dist.Normal(mean, s).log_prob(y),
            logcdf=lambda mean, s, y: jnp.log(dist.Normal(mean, s).cdf(y)),
            logsf=lambda mean, s, y: jnp.log1p(-dist.Normal(mean, s).cdf(y)),
            where=jnp.where,
        )
        return upc.from_numpyro(
            lambda: write(words, sample("b", dist.Normal()), sample("s", dist.HalfNormal())), DRAWS, **options
        )

    return by_pymc if request.param == "pymc" else by_numpyro


def require_censored_normal(uv, u=None):
    right, wrong = uv["y"].u if u is None else u
    cdf = stats.norm.cdf(Y, X, 1.5)
    np.testing.assert_allclose(right[SEEN], cdf[SEEN], atol=1e-6)
    assert (right[~SEEN] > cdf[~SEEN]).all()
    assert stats.kstest(right, "uniform").pvalue > 1e-3 > stats.kstest(wrong, "uniform").pvalue
    assert not any("ignore" in note or "not checked" in note for note in uv.notes)


@pytest.mark.parametrize("total", [False, True])
def test_a_density_is_data(total, read):
    def write(m, b, s):
        each = m.logp(b * X, s, TRUE)
        m.add("y", each.sum() if total else each)

    uv = read(write, covariates={"x": X})
    np.testing.assert_allclose(uv["y"].z, [(TRUE - X) / 1.5, TRUE / 0.7], atol=1e-5)
    assert not uv.notes
    assert uv["y"].role == "observed"
    assert "x" in uv["y"].covariates


@pytest.mark.parametrize("by_product", [False, True])
def test_density_and_censoring_in_one_term(by_product, read):
    def write(m, b, s):
        seen, lost = m.logp(b * X, s, Y), m.logsf(b * X, s, Y)
        m.add("y", (seen * SEEN + lost * (1 - SEEN)).sum() if by_product else m.where(SEEN, seen, lost))

    require_censored_normal(read(write))


def split(m, b, s):
    m.observe("y", b * X[SEEN], s, Y[SEEN])
    m.add("lost", m.logsf(b * X[~SEEN], s, Y[~SEEN]))


def split_in_terms(m, b, s):
    m.add("lost", m.logsf(b * X[~SEEN], s, Y[~SEEN]).sum())
    m.add("y", m.logp(b * X[SEEN], s, Y[SEEN]))


def split_in_a_sum(m, b, s):
    m.add("y", m.logsf(b * X[~SEEN], s, Y[~SEEN]).sum() + m.logp(b * X[SEEN], s, Y[SEEN]).sum())


@pytest.mark.parametrize(
    ("write", "columns"),
    [(split, FRAME.columns), (split_in_terms, ["x", "time"]), (split_in_a_sum, FRAME.columns)],
)
def test_censored_rows_rejoin_the_others_in_the_frames_order(write, columns, read):
    uv = read(write, covariates=FRAME[columns])
    require_censored_normal(uv)
    assert list(uv) == ["b", "s", "y"]
    assert not {"time", "status"} & {getattr(check, "on", None) for check in upc.default_checks(uv)}


def test_rows_of_unknown_order_are_shuffled_with_their_covariates(read):
    rows = FRAME.assign(row=np.arange(300))
    uv = read(split, covariates={"y": rows[SEEN], "lost": rows[~SEEN]})
    order = np.asarray(uv["y"].covariates["row"])
    require_censored_normal(uv, uv["y"].u[:, np.argsort(order)])
    assert abs(stats.pearsonr(SEEN[order] * 1.0, np.arange(300)).statistic) < 0.2


@pytest.mark.parametrize("frame", [FRAME[SEEN], FRAME[["x"]]], ids=["seen rows", "no outcome"])
def test_covariates_that_cannot_be_matched_are_left_out(frame, read):
    uv = read(split, covariates=frame)
    assert "x" not in uv["y"].covariates
    assert "could not be matched" in uv.notes[0]


def test_counts_of_rows_beyond_two_limits(read):
    y = RNG.normal(1, 1.5, 300)

    def write(m, b, s):
        m.observe("y", b, s, y[(y > 0) & (y < 2)])
        m.add("low", (y <= 0).sum() * m.logcdf(b, s, 0.0))
        m.add("high", (y >= 2).sum() * m.logsf(b, s, 2.0))

    right, wrong = read(write, covariates={"y": {"value": y.clip(0, 2)}})["y"].u
    assert np.array_equal(right < stats.norm.cdf(0, 1, 1.5), y <= 0)
    assert np.array_equal(right > stats.norm.cdf(2, 1, 1.5), y >= 2)
    assert stats.kstest(right, "uniform").pvalue > 1e-3 > stats.kstest(wrong, "uniform").pvalue


LOOKALIKES = {
    "weighted": lambda m, b, s: m.logp(b, s, Y) * (1 + (X > 0)),
    "tempered": lambda m, b, s: 0.99 * m.logp(b, s, Y).sum(),
    "averaged": lambda m, b, s: m.logp(b, s, Y).mean(),
    "switched off by outcome": lambda m, b, s: m.where(Y > 0, m.logp(b, s, Y), 0.0),
    "indexed by outcome": lambda m, b, s: m.logp(b, s, Y)[Y > 0],
    "mean chosen by outcome": lambda m, b, s: m.logp(m.where(b * Y > 0, b, -b), s, Y),
    "truncated": lambda m, b, s: m.logp(b, s, Y) - m.logsf(b, s, -9 * s**0 + 8),
    "repeated": lambda m, b, s: m.logp(b * X[:3, None], s, Y),
    "soft constraint": lambda m, b, s: m.logp(b, s, np.zeros(3)),
    "prior": lambda m, b, s: m.logp(Y, s, b),
    "transformed by a parameter": lambda m, b, s: m.logp(b, 1.0, Y / s),
    "skewed": lambda m, b, s: m.logp(b, s, Y).sum() + m.logcdf(b, s, Y).sum(),
    "with a penalty": lambda m, b, s: m.logp(b, s, Y).sum() + b * s,
    "censored under another law": lambda m, b, s: m.where(SEEN, m.logp(b, s, Y), m.logsf(b, 2 * s, Y)),
}


@pytest.mark.parametrize("case", LOOKALIKES)
def test_what_only_looks_like_a_density_is_not_data(case, read):
    with pytest.warns(upc.UPCWarning, match='ignore the .* "y"'):
        uv = read(lambda m, b, s: m.add("y", LOOKALIKES[case](m, b, s)))
    assert list(uv) == ["b", "s"]


@pytest.mark.parametrize(
    "other",
    [lambda m, b, s: -300 * m.logsf(b, s, -9.0), lambda m, b, s: m.logp(b, s, Y)],
    ids=["truncation", "twice"],
)
def test_a_density_that_another_term_changes_is_not_data(other, read):
    with pytest.warns(upc.UPCWarning, match='ignore the .* "y"'):
        uv = read(lambda m, b, s: (m.add("y", m.logp(b, s, Y)), m.add("other", other(m, b, s))))
    assert list(uv) == ["b", "s"]


@pytest.mark.parametrize(
    "term",
    [
        lambda m, b, s: 2 * m.logsf(b, s, Y[~SEEN]),
        lambda m, b, s: -m.logsf(b, s, Y[~SEEN]),
        lambda m, b, s: m.logsf(b, 2 * s, Y[~SEEN]),
        lambda m, b, s: m.logsf(b, s, 0.0),
    ],
    ids=["weighted", "truncation", "another law", "limit among the data"],
)
def test_what_only_looks_like_censoring_is_not_joined(term, read):
    with pytest.warns(upc.UPCWarning, match='ignore the .* "lost"'):
        uv = read(lambda m, b, s: (m.observe("y", b, s, Y[SEEN]), m.add("lost", term(m, b, s))))
    assert uv["y"].u.shape[1] == SEEN.sum()


@pytest.mark.parametrize(
    "term",
    [
        lambda m, b, s: m.logcdf(-(b + b * X[~SEEN]), s, -Y[~SEEN]),
        lambda m, b, s: m.logcdf((-b * (1 + X))[~SEEN], s, -Y[~SEEN]),
        lambda m, b, s: m.logsf(0.0, s, Y[~SEEN] - b - b * X[~SEEN]),
    ],
    ids=["mean", "coefficient", "residual"],
)
def test_the_mirror_image_of_an_upper_tail_is_not_taken_for_a_lower_one(term, read):
    def write(m, b, s):
        m.observe("y", b + b * X[SEEN], s, Y[SEEN] + 9)
        m.add("lost", term(m, b, s))

    with pytest.warns(upc.UPCWarning, match='ignore the .* "lost"'):
        assert read(write)["y"].u.shape[1] == SEEN.sum()


WAITS = np.random.default_rng(1).exponential(1 / 1.5, 300)
N_LATE = (WAITS >= 1).sum()


@pytest.mark.parametrize(
    ("term", "is_read"),
    [
        (lambda rate: -rate * np.ones(N_LATE), True),
        (lambda rate: -rate * N_LATE * 1.0, True),
        (lambda rate: -rate * (N_LATE * 1.01), False),
        (lambda rate: -rate * np.array([20.0, N_LATE - 20]), False),
    ],
    ids=["rows", "count", "total", "totals of groups"],
)
def test_an_exponentials_total_time_is_not_one_censored_row(term, is_read, pm, as_posterior, recwarn):
    with pm.Model() as model:
        rate = pm.HalfNormal("s")
        pm.Exponential("y", rate, observed=WAITS[WAITS < 1])
        pm.Potential("lost", term(rate))
    uv = upc.from_pymc(model, as_posterior({"s": DRAWS["s"]}))
    assert any("ignore" in note for note in uv.notes) != is_read
    assert uv["y"].u.shape[1] == (300 if is_read else 300 - N_LATE)
    if is_read:
        assert stats.kstest(uv["y"].u[0], "uniform").pvalue > 1e-3


def test_a_survival_function_written_by_hand_and_saved(pm, as_posterior, tmp_path):
    time = np.exp(Y)
    with pm.Model() as model:
        b, s = pm.Normal("b"), pm.HalfNormal("s")
        scale = pm.math.exp(b * X)
        pm.Weibull("y", s, scale[SEEN], observed=time[SEEN])
        pm.Potential("lost", -((time[~SEEN] / scale[~SEEN]) ** s))
    upc.from_pymc(model, as_posterior(DRAWS), covariates=FRAME).save(tmp_path / "fit.upc")
    u = upc.load(tmp_path / "fit.upc")["y"].u[0]
    cdf = stats.weibull_min.cdf(time, 1.5, scale=np.exp(X))
    np.testing.assert_allclose(u[SEEN], cdf[SEEN], atol=1e-5)
    lost = ~SEEN & (cdf < 0.999)
    assert stats.kstest((u - cdf)[lost] / (1 - cdf[lost]), "uniform").pvalue > 1e-3


def test_a_survival_function_without_its_log_is_named(pm, as_posterior):
    with pm.Model() as model:
        b = pm.Normal("b")
        pm.Logistic("y", b, observed=Y[SEEN])
        pm.Potential("lost", 1 - pm.math.sigmoid(Y[~SEEN] - b))
    with pytest.warns(upc.UPCWarning, match='ignore the Potential "lost"'):
        uv = upc.from_pymc(model, as_posterior(DRAWS), covariates=FRAME)
    assert any("needs its logarithm" in note for note in uv.notes)
    np.testing.assert_allclose(uv["y"].u[0, SEEN], stats.logistic.cdf(Y[SEEN], 1))


# The few draws that are compared first have no outliers, so they cannot show a weight on those.
LABELS = np.outer([0, 1, 0, 1, 0], np.arange(300) % 3 == 0)
LABELLED = np.where(LABELS[1], stats.norm.cdf(Y, 1, 3), stats.norm.cdf(Y, X))


@pytest.mark.parametrize("weight", [1, 2])
def test_a_sampled_label_chooses_each_rows_density(weight, pm, as_posterior, recwarn):
    with pm.Model() as model:
        b, z = pm.Normal("b"), pm.Bernoulli("z", 0.2, shape=300)
        inlier, outlier = pm.logp(pm.Normal.dist(b * X), Y), pm.logp(pm.Normal.dist(b, 3), Y)
        pm.Potential("y", ((1 - z) * inlier).sum() + (weight * z * outlier).sum())
    uv = upc.from_pymc(model, as_posterior({"b": np.ones(5), "z": LABELS}))
    assert ("y" in uv) == (weight == 1) == (not any("ignore" in note for note in uv.notes))
    if weight == 1:
        np.testing.assert_allclose(uv["y"].u[:2], [stats.norm.cdf(Y, X), LABELLED])


@pytest.mark.parametrize("shift", [0, 1])
def test_censored_counts_keep_or_leave_out_their_limit(shift, pm, as_posterior):
    y = np.array([0, 1, 2, 3, 3])
    with pm.Model() as model:
        counts = pm.Poisson.dist(pm.HalfNormal("s"))
        beyond = pm.math.log1mexp(pm.logcdf(counts, y - shift))
        pm.Potential("y", pm.math.switch(y < 3, pm.logp(counts, y), beyond))
    u = upc.from_pymc(model, as_posterior({"s": np.full(200, 3.0)}))["y"].u
    assert u[:, 3:].min() == pytest.approx(stats.poisson.cdf(3 - shift, 3), abs=0.02)


def test_the_density_of_each_kind_of_family_is_found(pm, as_posterior):
    y, n, s = np.array([0.2, 0.5, 0.9]), np.array([0, 1, 3]), DRAWS["s"][:, None]
    with pm.Model() as model:
        w = pm.HalfNormal("s")
        cases = {
            "gamma": (pm.Gamma.dist(2, w), y, stats.gamma(2, scale=1 / s)),
            "t": (pm.StudentT.dist(3, mu=1, sigma=w), y + 1, stats.t(3, 1, s)),
            "weibull": (pm.Weibull.dist(w, 2), y + 2, stats.weibull_min(s, scale=2)),
            "lognormal": (pm.LogNormal.dist(0, w), y + 3, stats.lognorm(s)),
            "exponential": (pm.Exponential.dist(w), y / 2, stats.expon(scale=1 / s)),
            "beta": (pm.Beta.dist(w, w), y / 3, stats.beta(s, s)),
            "counts": (pm.NegativeBinomial.dist(w, 2), n, stats.nbinom(2, 2 / (2 + s))),
            "logit": (pm.Binomial.dist(4, logit_p=w), n + 1, stats.binom(4, stats.logistic.cdf(s))),
        }
        for name, (family, data, _) in cases.items():
            pm.Potential(name, pm.logp(family, pm.Data(f"{name} data", data)))
    uv = upc.from_pymc(model, as_posterior({"s": DRAWS["s"]}))
    for name, (_, data, law) in cases.items():
        assert (abs(uv[name].u - law.cdf(data)) < 1e-9 + (law.pmf(data) if data.dtype == int else 0)).all()


def test_a_factor_that_a_plate_or_a_scale_multiplies_is_not_data():
    numpyro = pytest.importorskip("numpyro")
    dist, before = numpyro.distributions, numpyro.distributions.Normal.log_prob

    def model(handler):
        each = dist.Normal(numpyro.sample("b", dist.Normal())).log_prob(Y)
        with handler():
            numpyro.factor("y", each.sum())

    for handler in lambda: numpyro.plate("copies", 3), lambda: numpyro.handlers.scale(scale=2.0):
        with pytest.warns(upc.UPCWarning, match='ignore the factor "y"'):
            assert "y" not in upc.from_numpyro(model, DRAWS, model_args=(handler,))
    assert dist.Normal.log_prob is before
