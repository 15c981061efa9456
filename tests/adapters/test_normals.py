"""Structured normals and series, against the dense covariance that each stands for."""

import numpy as np
import pytest
from scipy import linalg, sparse, stats

import upc_widgets as upc

pytestmark = pytest.mark.usefixtures("quick_jax")

N = 6
W = np.zeros((N, N), int)
W[[0, 0, 1, 2, 3, 1, 4], [1, 3, 2, 4, 4, 5, 5]] = 1
W += W.T
D, MEAN = np.diag(W.sum(axis=0)), np.arange(N) / 3
A, B = np.array([[2, 0.8], [0.8, 1]]), np.array([[2, 0.8, -0.5], [0.8, 1, 0.1], [-0.5, 0.1, 0.7]])
ROW = np.array([3, 1.5, 0.5, 0.2, 0.5, 1.5])
Y, S = np.random.default_rng(0).normal(size=(2, N)), np.array([0.4, 0.9])
chol = np.linalg.cholesky

COVARIANCES = {
    "car": lambda s: np.linalg.inv((1 + s) * (D - s * W)),
    "kronecker": lambda s: np.kron(s * A, B),
    "noisy kronecker": lambda s: np.kron(A, B) + s**2 * np.eye(N),
    "circulant": lambda s: linalg.circulant(s * ROW),
}


def require_whitened(uv, y, covariance):
    for s, z in zip(S, uv["y"].z, strict=True):
        expected = np.linalg.solve(chol(COVARIANCES[covariance](s)), (y.reshape(-1, N) - MEAN).T).T
        np.testing.assert_allclose(z, expected.ravel(), atol=1e-5)


@pytest.mark.parametrize("y", [Y[0], Y], ids=["one", "batch"])
@pytest.mark.parametrize("case", ["car", "sparse car", "kronecker", "noisy kronecker", "matrix"])
def test_pymcs_normals_are_whitened(case, y, pm, as_posterior):
    with pm.Model() as model:
        s = pm.Uniform("s")
        if case.endswith("car"):
            pm.CAR("y", MEAN, W if case == "car" else sparse.csr_matrix(W), s, 1 + s, observed=y)
        elif case == "matrix":
            grid = y.reshape(*y.shape[:-1], 2, 3)
            pm.MatrixNormal("y", MEAN.reshape(2, 3), rowcov=s * A, colcov=B, observed=grid)
        else:
            noisy = case != "kronecker"
            pm.KroneckerNormal("y", MEAN, [A if noisy else s * A, B], sigma=s if noisy else 0, observed=y)
    same = {"sparse car": "car", "matrix": "kronecker"}.get(case, case)
    require_whitened(upc.from_pymc(model, as_posterior({"s": S})), y, same)


@pytest.mark.parametrize("case", ["car", "sparse car", "circulant", "matrix"])
def test_numpyros_normals_are_whitened(case):
    numpyro = pytest.importorskip("numpyro")
    dist = numpyro.distributions

    def model():
        s = numpyro.sample("s", dist.Uniform())
        fn = {
            "car": lambda: dist.CAR(MEAN, s, 1 + s, W),
            "sparse car": lambda: dist.CAR(MEAN, s, 1 + s, sparse.csr_matrix(W), is_sparse=True),
            "circulant": lambda: dist.CirculantNormal(MEAN, s * ROW),
            "matrix": lambda: dist.MatrixNormal(MEAN.reshape(2, 3), s**0.5 * chol(A), chol(B)),
        }[case]()
        numpyro.sample("y", fn, obs=Y.reshape(2, *fn.event_shape))

    same = {"sparse car": "car", "matrix": "kronecker"}.get(case, case)
    require_whitened(upc.from_numpyro(model, {"s": S}), Y, same)


def test_the_scores_of_a_car_and_an_icar_follow_pymcs_density(pm, as_posterior):
    x = np.random.default_rng(1).normal(size=(4, N))
    with pm.Model() as model:
        variables = pm.CAR("car", MEAN, W, 0.8, 2.0), pm.ICAR("icar", W, 0.7, 0.1)
    uv = upc.from_pymc(model, as_posterior({"car": x, "icar": x}))
    for rv in variables:
        gaps = [pm.logp(rv, row).sum().eval() + z @ z / 2 for row, z in zip(x, uv[rv.name].z, strict=True)]
        np.testing.assert_allclose(gaps, gaps[0])


def test_an_icar_costs_its_scale_a_block_and_needs_a_connected_map(pm, as_posterior):
    with pm.Model() as model:
        pm.ICAR("x", W, pm.HalfNormal("s"))
        pm.ICAR("islands", linalg.block_diag(W[:3, :3], W[:3, :3]))
    with pytest.warns(upc.UPCWarning):
        uv = upc.from_pymc(model, as_posterior({"s": S, "x": Y, "islands": Y}))
    assert list(uv) == ["x"]
    assert "not normalised" in uv.notes[0]
    assert "several pieces" in uv.notes[1]


def test_pymcs_euler_maruyama_is_uniform_on_its_own_draws(pm, as_posterior, least_p):
    def series(rate):
        def sde(x, rate):
            return -rate * x, 0.5 + 0.2 * x**2

        return {"dt": 0.3, "sde_fn": sde, "sde_pars": (rate,), "init_dist": pm.Laplace.dist(1, 0.3)}

    y = pm.draw(pm.EulerMaruyama.dist(**series(1.0), shape=(400, 4)), random_seed=0)
    with pm.Model() as model:
        pm.EulerMaruyama("y", **series(pm.HalfNormal("rate")), observed=y)
    right, wrong = upc.from_pymc(model, as_posterior({"rate": [1.0, 2.0]}))["y"].u.reshape(2, 400, 4)
    assert least_p(right) > 1e-4 > least_p(wrong)


@pytest.mark.parametrize("state", [(), (2,)])
def test_numpyros_euler_maruyama_is_uniform_on_its_own_draws(state, least_p):
    numpyro, jax = pytest.importorskip("numpyro"), pytest.importorskip("jax")
    dist = numpyro.distributions

    def series(rate):
        start = dist.Laplace(1 + np.arange(2) if state else 1.0, 0.3).to_event(len(state))
        return dist.EulerMaruyama(np.array([0, 0.2, 0.7, 1]), lambda x, t: (t - rate * x, 0.5 + t), start)

    def model(y):
        numpyro.sample("y", series(numpyro.sample("rate", dist.HalfNormal())), obs=y)

    y = series(1.0).sample(jax.random.key(0), (400,))
    uv = upc.from_numpyro(model, {"rate": np.array([1.0, 2.0])}, model_args=(y,))
    right, wrong = uv["y"].u.reshape(2, 400, -1)
    assert least_p(right) > 1e-4 > least_p(wrong)


def test_a_walk_of_t_vectors_from_a_normal_start(pm, as_posterior):
    y = Y[0].reshape(3, 2)
    with pm.Model() as model:
        start = pm.MvNormal.dist(np.ones(2), 4 * np.eye(2))
        pm.MvStudentTRandomWalk("y", nu=4, mu=[0, 0], scale=pm.Uniform("s") * A, init_dist=start, observed=y)
    u = upc.from_pymc(model, as_posterior({"s": S}))["y"].u[0].reshape(3, 2)
    np.testing.assert_allclose(u[0], stats.norm.cdf(y[0], 1, 2), atol=1e-6)
    np.testing.assert_allclose(u[1:, 0], stats.t.cdf(np.diff(y[:, 0]), 4, scale=np.sqrt(2 * S[0])))
