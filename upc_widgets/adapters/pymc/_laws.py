"""Reading the law of a PyMC random variable, and what its transform does to it, from the graph.

PyMC's internal parameters are not always the user's: Gamma and Exponential hold a scale, and
NegativeBinomial holds `(n, p)`. Classes are matched by exact name, so a subclass is never taken for its
parent.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.abstract import _logprob
from pytensor.graph import ancestors, graph_replace

from upc_widgets.adapters._law import IMPROPER, Law, UncoveredError, UnsupportedError
from upc_widgets.adapters._reading import Constraint
from upc_widgets.adapters.pymc._graph import is_random

# Operations whose parameters are the family's arguments, in order.
PLAIN = {
    "AsymmetricLaplaceRV": "asymmetric_laplace_by_rate",
    "BernoulliRV": "bernoulli",
    "BetaBinomialRV": "beta_binomial",
    "BetaRV": "beta",
    "BinomialRV": "binomial",
    "CategoricalRV": "categorical",
    "CauchyRV": "cauchy",
    "DiracDeltaRV": "point_mass",
    "DirichletMultinomialRV": "dirichlet_multinomial",
    "DirichletRV": "dirichlet",
    "DiscreteUniformRV": "discrete_uniform",
    "DiscreteWeibullRV": "discrete_weibull",
    "ExGaussianRV": "ex_gaussian",
    "ExponentialRV": "exponential",
    "GammaRV": "gamma",
    "GeometricRV": "trials_to_success",
    "GumbelRV": "gumbel",
    "HalfCauchyRV": "half_cauchy",
    "HalfNormalRV": "shifted_half_normal",
    "HalfStudentTRV": "half_t",
    "HyperGeometricRV": "hypergeometric",
    "ICARRV": "intrinsic_car",
    "InvGammaRV": "inverse_gamma",
    "KumaraswamyRV": "kumaraswamy",
    "KroneckerNormalRV": "kronecker_normal",
    "LaplaceRV": "laplace",
    "LogisticRV": "logistic",
    "LogNormalRV": "lognormal",
    "MatrixNormalRV": "matrix_normal",
    "MoyalRV": "moyal",
    "MultinomialRV": "multinomial",
    "MvNormalRV": "multivariate_normal",
    "MvStudentTRV": "multivariate_t",
    "NegBinomialRV": "negative_binomial",
    "NormalRV": "normal",
    "ParetoRV": "pareto",
    "PoissonRV": "poisson",
    "RiceRV": "rice",
    "SkewNormalRV": "skew_normal",
    "SkewStudentTRV": "skew_t",
    "StickBreakingWeightsRV": "stick_breaking",
    "StudentTRV": "student_t",
    "TriangularRV": "triangular",
    "TruncatedNormalRV": "truncated_normal",
    "UniformRV": "uniform",
    "VonMisesRV": "von_mises",
    "WaldRV": "wald",
    "WeibullBetaRV": "weibull",
}

# Transforms that only map out the support that these families already have.
_OWN_TRANSFORMS = {
    "dirichlet": {"SimplexTransform", "SumTo1"},
    "stick_breaking": {"SimplexTransform"},
    "zero_sum_normal": {"ZeroSumTransform"},
    "lkj": {"MultivariateIntervalTransform", "CholeskyCorrTransform"},
    "lkj_covariance": {"CholeskyCovPacked"},
    "von_mises": {"CircularTransform"},
}

_ONLY_A_DENSITY = "it has a custom log density and no working logcdf, which is not covered"


def kind(obj: Any) -> str:
    """The name of an object's class, or "" if the class is not PyMC's or PyTensor's own."""
    library = type(obj).__module__.partition(".")[0]
    return type(obj).__name__ if library in ("pymc", "pytensor") else ""


def operation_of(expression: Any) -> str:
    if expression.owner is None:
        return ""
    return kind(getattr(expression.owner.op, "scalar_op", expression.owner.op))


def _logit(p: Any) -> Any | None:
    """The input of the sigmoid that made `p`, if one did: `p` itself rounds to 1 past a logit of 37."""
    match operation_of(p):
        case "Sigmoid":
            return p.owner.inputs[0]
        case "Identity" | "ViewOp":
            return _logit(p.owner.inputs[0])
        case "DimShuffle" if (inner := _logit(p.owner.inputs[0])) is not None:
            return inner.dimshuffle(p.owner.op.new_order)
    return None


def plain_law(family: str, arguments: Sequence[Any]) -> Law:
    if (
        family in ("bernoulli", "binomial", "negative_binomial")
        and (logit := _logit(arguments[-1])) is not None
    ):
        return Law(f"{family}_by_logit", (*arguments[:-1], logit))
    return Law(family, tuple(arguments))


def _rebuilt(x: Any, done: dict[Any, Any]) -> Any:
    """An inner graph on other inputs. It is made anew, since PyTensor 3 freezes it against cloning."""
    if x not in done and x.owner is not None:
        node = x.owner.op.make_node(*(_rebuilt(term, done) for term in x.owner.inputs))
        done.update(zip(x.owner.outputs, node.outputs, strict=True))
    return done.get(x, x)


def _custom(rv: Any) -> Law:
    """A `CustomDist` that is given by a function of another distribution, as `LogitNormal` is."""
    node = rv.owner
    if type(node.op) in _logprob.registry:
        raise UncoveredError(_ONLY_A_DENSITY)
    if any(x.owner and kind(x.owner.op) == "Scan" for x in ancestors(node.op.inner_outputs)):
        raise UncoveredError("it is a custom distribution written with scan, which is not covered")
    # Tensors stay as placeholders while the law is read, so that only the function's own randomness shows.
    inputs = [x.type() if x.owner else x for x in node.inputs]
    law = _expression(
        _rebuilt(node.op.inner_outputs[rv.index], dict(zip(node.op.inner_inputs, inputs, strict=True)))
    )
    outer = {inner: x for inner, x in zip(inputs, node.inputs, strict=True) if inner is not x}

    def in_outer_graph(x: Any) -> Any:
        # Not `clone_replace`, which would also clone the model's variables, and so resample them.
        return graph_replace(x, outer, strict=False) if getattr(x, "owner", None) else outer.get(x, x)

    return law.map(in_outer_graph)


def _arithmetic(x: Any, operation: str) -> Law:
    """A sum, difference, product or ratio, of which one term is random."""
    terms = x.owner.inputs
    random = [term for term in terms if is_random([term])]
    if len(random) != 1 or random[0].type.broadcastable != x.type.broadcastable:
        raise UncoveredError("it is a custom distribution that combines or repeats random values")
    is_first = terms[0] is random[0]
    fixed = [pt.cast(term, "float64") for term in terms if term is not random[0]]
    shift_and_scale: tuple[Any, Any]
    match operation:
        case "Add":
            shift_and_scale = sum(fixed), 1.0
        case "Sub":
            shift_and_scale = (-fixed[0], 1.0) if is_first else (fixed[0], -1.0)
        case "Mul":
            shift_and_scale = 0.0, math.prod(fixed)
        case "TrueDiv" if is_first:
            shift_and_scale = 0.0, 1 / fixed[0]
        case "Neg":
            shift_and_scale = 0.0, -1.0
        case _:
            raise UncoveredError("it is a custom distribution that divides by a random value")
    return Law("affine", shift_and_scale, (_expression(random[0]),))


def _expression(x: Any) -> Law:
    operation = operation_of(x)
    if operation in ("Exp", "Sigmoid"):
        return Law(operation.lower(), parts=(_expression(x.owner.inputs[0]),))
    if operation == "Abs":
        return Law("folded", parts=(_expression(x.owner.inputs[0]),))
    if operation in ("Add", "Sub", "Mul", "TrueDiv", "Neg"):
        return _arithmetic(x, operation)
    if x.owner is None or not hasattr(x.owner.op, "ndim_supp"):
        step = f", {operation}," if operation else ""
        raise UncoveredError(f"it is a custom distribution with an operation{step} that is not covered")
    return read_law(x)


def read_law(rv: Any) -> Law:
    """The law of a random variable."""
    node, op, name = rv.owner, rv.owner.op, kind(rv.owner.op)

    def laws(*parts: Any) -> tuple[Law, ...]:
        try:
            return tuple(read_law(part) for part in parts)
        except UncoveredError as reason:
            if str(reason) != _ONLY_A_DENSITY:
                raise
            raise UncoveredError("it is built from a custom log density, which is not covered") from None

    if name in ("FlatRV", "HalfFlatRV"):
        raise UnsupportedError(IMPROPER)
    if any(parent.__name__ == "CustomSymbolicDistRV" for parent in type(op).__mro__):
        return _custom(rv)
    if name in PLAIN:
        return plain_law(PLAIN[name], op.dist_params(node))
    match name:
        case "TruncatedRV":
            *inputs, lower, upper = node.inputs
            return Law("truncated", (lower, upper), laws(op.base_rv_op.make_node(*inputs).default_output()))
        case "CensoredRV":
            base, lower, upper = op.dist_params(node)
            return Law("clipped", (lower, upper), laws(base))
        case "MixtureRV" | "_HurdleRV":
            weights, *components = op.dist_params(node)
            return Law("mixture", (weights,), laws(*components))
        case "RandomWalkRV":
            return Law("random_walk", parts=laws(*op.dist_params(node)[:2]))
        case "AutoRegressiveRV":
            rho, sigma, start, _ = op.dist_params(node)
            options = {"order": op.ar_order, "constant": bool(op.constant_term)}
            return Law("autoregression", (rho, sigma), laws(start), options)
        case "ZeroSumNormalRV":
            return Law("zero_sum_normal", (op.dist_params(node)[0],), options={"axes": op.ndim_supp})
        case "LKJCorrRV":
            return Law("lkj", (op.dist_params(node)[1],), options={"packed": op.ndim_supp == 1})
        case "_LKJCholeskyCovRV":
            _, eta, spread = op.dist_params(node)
            return Law("lkj_covariance", (eta,), laws(spread))
        case "CARRV":
            mean, adjacency, alpha, tau, _ = op.dist_params(node)
            dense = adjacency.toarray() if hasattr(adjacency, "format") else adjacency
            return Law("car", (mean, dense, alpha, tau))
    if any(parent.__name__ == "CustomDistRV" for parent in type(op).__mro__):
        raise UncoveredError(
            _ONLY_A_DENSITY if op.ndim_supp == 0 else "it is a custom distribution of vectors"
        )
    raise UncoveredError(f"its family, {type(op).__name__.removesuffix('RV')}, is not covered")


def read_law_at(rv: Any, value: Any) -> Law:
    """As `read_law`, and also for a series whose steps are any function of its own values."""
    op = rv.owner.op
    if kind(op) != "EulerMaruyamaRV":
        return read_law(rv)
    start, _, *parameters = op.dist_params(rv.owner)
    drift, diffusion = op.sde_fn(value[..., :-1], *(x[..., None] for x in parameters))
    steps = value[..., :-1] + op.dt * drift, pt.sqrt(op.dt) * diffusion
    return Law("normal_steps", steps, (read_law(start),), {"state_axes": 0})


def as_conditional_normals(law: Law, value: Any) -> Law:
    """One long normal vector as a normal for each element, so that no covariance is kept for each draw."""
    if law.family != "multivariate_normal" or value.ndim != 1:
        return law
    mean, cov = law.arguments
    factor = pt.linalg.cholesky(cov.astype("float64"))
    spread = pt.diagonal(factor)
    z = pt.linalg.solve_triangular(factor, value - mean, lower=True)
    return Law("normal", (value - spread * z, spread))


def read_constraint(rv: Any, transform: Any, family: str) -> Constraint | None:
    """What a transform imposes. PyMC samples only its range, so a narrow one changes the prior."""
    if transform is None:
        return None
    steps = list(transform.transform_list) if kind(transform) == "ChainedTransform" else [transform]
    if all(kind(step) in _OWN_TRANSFORMS.get(family, ()) for step in steps):
        return None
    bounds: tuple[Any, Any] = (-np.inf, np.inf)
    match kind(steps[0]):
        case "LogTransform" | "LogExpM1":
            bounds, steps = (0.0, np.inf), steps[1:]
        case "LogOddsTransform":
            bounds, steps = (0.0, 1.0), steps[1:]
        case "Interval" | "IntervalTransform":
            lower, upper = steps[0].args_fn(*rv.owner.inputs)
            bounds = (-np.inf if lower is None else lower, np.inf if upper is None else upper)
            # With only an upper bound the transform decreases, and would reverse an order after it.
            if len(steps) == 1 or _is_bound(lower):
                steps = steps[1:]
    if not steps:
        return Constraint(*bounds)
    if [kind(step) for step in steps] == ["Ordered"]:
        order = 1 if getattr(steps[0], "ascending", True) else -1
        if not getattr(steps[0], "positive", False):
            return Constraint(*bounds, order)
        if steps[0] is transform:
            return Constraint(0.0, np.inf, order)
    raise UnsupportedError(f"its transform, {type(steps[-1]).__name__}, may change its prior")


def _is_bound(end: Any) -> bool:
    """Whether an end of an interval is known to be finite, whatever the draw."""
    while getattr(end, "owner", None) is not None and operation_of(end) in ("DimShuffle", "Cast"):
        end = end.owner.inputs[0]
    if end is None or (hasattr(end, "owner") and not hasattr(end, "data")):
        return False
    return bool(np.isfinite(end.data if hasattr(end, "owner") else end).all())
