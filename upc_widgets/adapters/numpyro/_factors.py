"""Following how a `factor` is computed, and finding the uses of `log_prob` in it."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import wraps
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Literal, jaxpr_as_fun
from numpyro import distributions, validation_enabled

from upc_widgets._errors import quoted
from upc_widgets._types import Array
from upc_widgets.adapters._law import UnsupportedError
from upc_widgets.adapters._run import compared_draws
from upc_widgets.adapters._steps import MOST_STEPS, Call, Step, Term
from upc_widgets.adapters.numpyro._ancestry import Dependence
from upc_widgets.adapters.numpyro._laws import kind, read_law, unwrapped
from upc_widgets.adapters.numpyro._trace import FAILURES, trace_at

_BATCH = 500
# The model runs once for each factor, and a loop over the rows may make thousands.
_MOST_FACTORS = 20
_WATCHING = threading.RLock()


def _subclasses(parent: type) -> set[type]:
    return {parent}.union(*map(_subclasses, parent.__subclasses__()))


@contextmanager
def _watching() -> Iterator[list[tuple[Any, Any, Any]]]:
    """Collect the distribution, value and result of this thread's outermost calls of `log_prob`.

    A factor is handed only a number, so there is no other way to learn which distribution gave it.
    """
    calls: list[tuple[Any, Any, Any]] = []
    watched_thread: int | None = threading.get_ident()

    def watched(method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def log_prob(self: Any, value: Any, *args: Any, **kwargs: Any) -> Any:
            nonlocal watched_thread
            if watched_thread != threading.get_ident():
                return method(self, value, *args, **kwargs)
            watched_thread = None
            try:
                calls.append((self, value, method(self, value, *args, **kwargs)))
            finally:
                watched_thread = threading.get_ident()
            return calls[-1][-1]

        return log_prob

    with _WATCHING, ExitStack() as restore:
        for family in _subclasses(distributions.Distribution):
            if family.__module__.startswith("numpyro.") and (method := vars(family).get("log_prob")):
                restore.callback(setattr, family, "log_prob", method)
                family.log_prob = watched(method)  # type: ignore[attr-defined]
        yield calls


def _program(model: Callable[[], Any], name: str, draw: Mapping[str, Array]) -> tuple[Any, list[Call]]:
    """The model as JAX's steps. Its outputs are the arrays of the calls, by number, and then the factor."""
    calls: list[Call] = []

    def run(draw: Mapping[str, Any]) -> list[Any]:
        outputs: list[Any] = []

        def numbered(array: Any) -> int:
            outputs.append(jnp.asarray(array))
            return len(outputs) - 1

        with _watching() as seen:
            site = trace_at(model, draw)[name]
        for fn, value, result in seen:
            inner, mask = unwrapped(fn)
            with suppress(UnsupportedError):
                if mask is True:
                    calls.append(Call(read_law(inner).map(numbered), numbered(value), numbered(result)))
        # A plate, a mask or a scale around the factor is part of what it adds.
        scale = 1.0 if site["scale"] is None else site["scale"]
        return [*outputs, scale * site["fn"].log_prob(site["value"])]

    with validation_enabled(False):
        return jax.make_jaxpr(run)(dict(draw)), calls


def _followed(program: Any, calls: list[Call], draws: Mapping[str, Array], some: Array) -> tuple[Any, ...]:
    """A term's steps and calls, and the function that computes steps at every draw."""
    jaxpr = program.jaxpr

    def key(x: Any) -> Any:
        return id(x) if isinstance(x, Literal) else x

    varying, inputs = set(jaxpr.invars), {}
    for equation in jaxpr.eqns:
        inputs.update(dict.fromkeys(equation.outvars, equation.invars))
        if not varying.isdisjoint(map(key, equation.invars)):
            varying.update(equation.outvars)
    nodes, seen = [], set()
    new = list(jaxpr.outvars)[::-1]
    for x in new:
        if key(x) not in seen and getattr(x.aval.dtype, "kind", "") in tuple("biuf"):
            seen.add(key(x))
            nodes.append(x)
            new += inputs.get(key(x), ())
    if len(nodes) > MOST_STEPS:
        return ()
    nodes.reverse()
    number = {key(x): i for i, x in enumerate(nodes)}

    def at(chosen: Array, wanted: list[int]) -> list[Array]:
        outputs = [nodes[i] for i in wanted]
        unnamed = jaxpr.debug_info._replace(result_paths=("",) * len(outputs))
        function = jaxpr_as_fun(
            ClosedJaxpr(jaxpr.replace(outvars=outputs, debug_info=unnamed), program.consts)
        )
        axes = [0 if key(x) in varying else None for x in outputs]
        mapped = jax.jit(jax.vmap(function, out_axes=axes))
        batches = [
            mapped(*(jnp.asarray(draws[name][batch]) for name in sorted(draws)))
            for batch in np.split(chosen, range(_BATCH, len(chosen), _BATCH))
        ]
        return [
            np.asarray(each[0])[None] if axis is None else np.concatenate(each)
            for axis, *each in zip(axes, *batches, strict=True)
        ]

    steps = [
        Step(
            values,
            tuple(number[k] for k in map(key, inputs.get(key(x), ())) if k in number),
            key(x) not in varying,
        )
        for x, values in zip(nodes, at(some, list(range(len(nodes)))), strict=True)
    ]
    step_of = [number[key(x)] for x in jaxpr.outvars]
    calls = [Call(x.law.map(step_of.__getitem__), step_of[x.value], step_of[x.result]) for x in calls]
    return steps, calls, lambda wanted: at(np.arange(len(next(iter(draws.values())))), wanted)


def _parents(program: Any, names: list[str]) -> list[str]:
    """The draws that go into the program's last output."""
    needed = {id(program.jaxpr.outvars[-1])}
    for equation in reversed(program.jaxpr.eqns):
        if not needed.isdisjoint(map(id, equation.outvars)):
            needed.update(map(id, equation.invars))
    return [name for name, x in zip(sorted(names), program.jaxpr.invars, strict=True) if id(x) in needed]


def factors_in(sites: Mapping[str, Any]) -> list[str]:
    return [name for name, site in sites.items() if kind(unwrapped(site["fn"])[0]) == "Unit"]


def terms_of(dependence: Dependence, draws: Mapping[str, Array]) -> list[Term]:
    """The model's factors. One that cannot be followed is taken to depend on every latent site."""
    some, is_double = compared_draws(len(next(iter(draws.values())))), bool(jax.config.read("jax_enable_x64"))
    names, latent = factors_in(dependence.sites), dependence.latent
    terms = [Term(name, f"the factor {quoted(name)}", tuple(latent), some, is_double) for name in names]
    for i, term in enumerate(terms if len(terms) <= _MOST_FACTORS else ()):
        # A call inside a scan, for one, is out of reach.
        with suppress(*FAILURES, jax.errors.UnexpectedTracerError):
            program, calls = _program(dependence.model, term.name, dependence.draw)
            parents = set(_parents(program, list(draws)))
            above = tuple(x for x in latent if parents & {x, *dependence.descendants(x)})
            terms[i] = Term(
                term.name, term.phrase, above, some, is_double, *_followed(program, calls, draws, some)
            )
    return terms
