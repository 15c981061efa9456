"""Stan's functions of numbers, which also apply to each element of a container."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from upc_widgets.adapters.programs._limits import ProgramError
from upc_widgets.adapters.programs.running import _arithmetic as arithmetic
from upc_widgets.adapters.programs.running._arithmetic import (
    Function,
    each,
    elementwise,
    monotone,
    takes_terms,
)
from upc_widgets.adapters.programs.running._graph import MONOTONE
from upc_widgets.adapters.programs.running._mathematics import SHARED, inverse_cloglog
from upc_widgets.adapters.programs.running._mixtures import log_diff_exp, log_mix, log_sum_exp
from upc_widgets.adapters.programs.running._trace import Trace
from upc_widgets.adapters.programs.running._values import Value, constant

_CONSTANTS = {
    "pi": math.pi,
    "e": math.e,
    "sqrt2": math.sqrt(2),
    "not_a_number": math.nan,
    "positive_infinity": math.inf,
    "negative_infinity": -math.inf,
    "machine_precision": 2.0**-52,
}

_MONOTONE: dict[str, Callable[..., Any]] = {
    "cbrt": np.cbrt,
    "exp2": np.exp2,
    "expm1": np.expm1,
    "log1p": np.log1p,
    "log1m": lambda x: np.log1p(-x),
    "log1p_exp": lambda x: np.logaddexp(0, x),
    "log1m_exp": lambda x: np.where(x > -0.7, np.log(-np.expm1(x)), np.log1p(-np.exp(x))),
    "inv": np.reciprocal,
    "inv_sqrt": lambda x: x**-0.5,
    "inv_logit": special.expit,
    "log_inv_logit": special.log_expit,
    "log1m_inv_logit": lambda x: special.log_expit(-x),
    "inv_cloglog": inverse_cloglog,
    "Phi": special.ndtr,
    "Phi_approx": lambda x: special.expit(0.07056 * x**3 + 1.5976 * x),
    "inv_Phi": special.ndtri,
    "std_normal_qf": special.ndtri,
    "std_normal_log_qf": special.ndtri_exp,
    "erf": special.erf,
    "erfc": special.erfc,
    "inv_erfc": special.erfcinv,
}


def _log_choose(n: Any, k: Any) -> Any:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


_OTHERS: dict[str, Callable[..., Any]] = {
    "fabs": np.abs,
    "fmin": np.fmin,
    "fmax": np.fmax,
    "fmod": np.fmod,
    "fdim": lambda x, y: np.maximum(x - y, 0),
    "floor": np.floor,
    "ceil": np.ceil,
    "round": lambda x: np.copysign(np.floor(np.abs(x) + 0.5), x),
    "hypot": np.hypot,
    "atan2": np.arctan2,
    "ldexp": lambda x, n: x * 2.0**n,
    "inv_square": lambda x: x**-2.0,
    "tgamma": special.gamma,
    "lgamma": special.gammaln,
    "lmgamma": lambda k, x: special.multigammaln(x, int(k.item())),
    "digamma": special.digamma,
    "trigamma": lambda x: special.polygamma(1, x),
    "beta": special.beta,
    "lbeta": special.betaln,
    "inc_beta": special.betainc,
    "inv_inc_beta": special.betaincinv,
    "gamma_p": special.gammainc,
    "gamma_q": special.gammaincc,
    "lchoose": _log_choose,
    "binomial_coefficient_log": _log_choose,
    "choose": lambda n, k: np.round(special.comb(n, k)).astype(np.int64),
    "lmultiply": special.xlogy,
    "multiply_log": special.xlogy,
    "rising_factorial": special.poch,
    "falling_factorial": lambda x, n: special.poch(x - n + 1, n),
    "log_rising_factorial": lambda x, n: special.gammaln(x + n) - special.gammaln(x),
    "log_falling_factorial": lambda x, n: special.gammaln(x + 1) - special.gammaln(x - n + 1),
    "log_inv_logit_diff": lambda x, y: (
        special.log_expit(x) + special.log_expit(-y) + np.log(-np.expm1(y - x))
    ),
    "bessel_first_kind": special.jv,
    "bessel_second_kind": special.yv,
    "modified_bessel_first_kind": special.iv,
    "modified_bessel_second_kind": special.kv,
    "log_modified_bessel_first_kind": lambda v, z: np.log(special.ive(v, z)) + z,
    "owens_t": special.owens_t,
    "lambert_w0": lambda x: special.lambertw(x).real,
    "lambert_wm1": lambda x: special.lambertw(x, -1).real,
    "binary_log_loss": lambda y, p: -np.log(np.where(y == 1, p, 1 - p)),
    "int_step": lambda x: x > 0,
    "is_inf": np.isinf,
    "is_nan": np.isnan,
    "to_int": lambda x: np.nan_to_num(x).astype(np.int64),
}


def _truncated_quotient(a: Any, b: Any) -> Any:
    if b.shape[-1] == 1 and not b.all():
        raise ProgramError("a whole number is divided by zero.")
    return (a - np.fmod(a, b)) // b


_quotient = each(_truncated_quotient, real=False)


@elementwise
@takes_terms
def divide(trace: Trace, a: Value, b: Value) -> Value:
    return (_quotient if a.is_integer and b.is_integer else arithmetic.divide)(trace, a, b)


def _constant(number: float) -> Function:
    return lambda _: constant(number)


def _logarithm(function: Callable[..., Any], base: float) -> Function:
    """With no argument, `log2()` and `log10()` are constants."""
    return lambda trace, *values: monotone(function)(trace, *values) if values else constant(math.log(base))


_TWO = constant(2.0)

SCALAR_FUNCTIONS: dict[str, Function] = {
    **SHARED,
    **{name: _constant(number) for name, number in _CONSTANTS.items()},
    **{name: monotone(function) for name, function in _MONOTONE.items()},
    **{name: each(function) for name, function in _OTHERS.items()},
    ".*": arithmetic.multiply,
    "./": divide,
    ".^": arithmetic.power,
    "%": each(np.fmod, real=False),
    "%/%": _quotient,
    "?:": arithmetic.choose,
    "if_else": arithmetic.choose,
    "square": elementwise(lambda trace, x: arithmetic.power(trace, x, _TWO)),
    "fma": each(lambda x, y, z: x * y + z, MONOTONE),
    "log2": _logarithm(np.log2, 2),
    "log10": _logarithm(np.log10, 10),
    "log_sum_exp": log_sum_exp,
    "log_diff_exp": log_diff_exp,
    "log_mix": log_mix,
}
