"""The distributions of JAGS and BUGS, most of which take a precision."""

from collections.abc import Callable
from typing import Any

import numpy as np

from upc_widgets._types import FloatArray
from upc_widgets.adapters._law import Law
from upc_widgets.adapters.programs.running._forms import (
    Form,
    family,
    inverse,
    normalised,
    shifted,
    symmetric,
    wishart_density,
)


def _discrete(name: str, law: Callable[..., Law], domains: str, **options: Any) -> Form:
    return Form(name, law, domains, is_discrete=True, **options)


def _normal(mean: FloatArray, precision: FloatArray) -> Law:
    return Law("normal", (mean, precision**-0.5))


_FORMS = [
    Form("dnorm", _normal, "r+"),
    Form("dt", lambda mean, precision, df: Law("student_t", (df, mean, precision**-0.5)), "r++"),
    Form("dlnorm", lambda mean, precision: Law("lognormal", (mean, precision**-0.5)), "r+"),
    Form("dlogis", lambda mean, rate: Law("logistic", (mean, 1 / rate)), "r+"),
    Form("ddexp", lambda mean, rate: Law("laplace", (mean, 1 / rate)), "r+"),
    Form("dunif", family("uniform"), "rr"),
    Form("dbeta", family("beta"), "++"),
    Form("dexp", family("exponential_by_rate"), "+"),
    Form("dgamma", family("gamma_by_rate"), "++"),
    Form("dchisqr", lambda df: Law("gamma", (df / 2, 2.0)), "+"),
    Form("dnchisqr", family("noncentral_chi_square"), "++"),
    Form("df", family("f"), "++"),
    Form("dgen.gamma", lambda shape, rate, power: Law("generalised_gamma", (shape, power, 1 / rate)), "+++"),
    # The precision of a standard deviation that is a half t.
    Form("dscaled.gamma", lambda scale, df: shifted(Law("f", (df, 1.0)), 0.0, scale**-2), "++"),
    Form("dweib", lambda shape, rate: Law("weibull", (shape, rate ** (-1 / shape))), "++"),
    Form("dpar", family("pareto"), "++"),
    Form("dnormmix", lambda mean, q, w: Law("mixture", (normalised(w),), (_normal(mean, q),)), "vvv"),
    _discrete("dbern", family("bernoulli"), "p"),
    _discrete("dbin", lambda p, n: Law("binomial", (n, p)), "pn"),
    _discrete("dbetabin", lambda a, b, n: Law("beta_binomial", (n, a, b)), "++n"),
    _discrete("dpois", family("poisson"), "+"),
    _discrete("dnegbin", lambda p, size: Law("negative_binomial", (size, p)), "p+"),
    _discrete("dhyper", lambda good, bad, n, _: Law("hypergeometric", (good, bad, n)), "rrrr"),
    _discrete("dcat", lambda weights: Law("categorical", (normalised(weights),)), "v", is_coded=True),
    _discrete("dmulti", lambda weights, n: Law("multinomial", (n, normalised(weights))), "vn", event=1),
    Form("ddirch", family("dirichlet"), "v", 1),
    Form("dmnorm", lambda mean, q: Law("multivariate_normal", (mean, symmetric(inverse(q)))), "vm", 1),
    Form("dmnorm.vcov", lambda mean, cov: Law("multivariate_normal", (mean, symmetric(cov))), "vm", 1),
    Form("dmt", lambda mean, q, df: Law("multivariate_t", (df, mean, symmetric(inverse(q)))), "vm+", 1),
    Form("dwish", None, "m+", 2, density=lambda x, r, df: wishart_density(x, np.asarray(df), r)),
]
_ALIASES = {
    "dbinom": "dbin",
    "dchisq": "dchisqr",
    "ddirich": "ddirch",
    "dnbinom": "dnegbin",
    "dweibull": "dweib",
}

FORMS = {form.name: form for form in _FORMS}
FORMS |= {alias: FORMS[name] for alias, name in _ALIASES.items()}

# Functions that can be observed. Where they are not, they are plain functions.
OBSERVABLE = ("dinterval", "dround", "dsum")
