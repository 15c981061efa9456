"""Taking the draws out of a PyMC fit, and making sure that they belong to the model."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pymc.variational.opvi import Approximation
from pytensor.graph import ancestors

from upc_widgets._arguments import require_count
from upc_widgets._errors import InputError, listed, quoted
from upc_widgets._types import Array
from upc_widgets.adapters._law import HELD_OUT, UnsupportedError
from upc_widgets.adapters._run import Run, chosen_draws, compared_draws, sampling_of
from upc_widgets.adapters.pymc._graph import Evaluator

_SAME_MODEL = "Pass the model that was sampled, unchanged, with its own draws."
# Statistics of samplers that move some variables after NUTS has recorded its log density.
_OTHER_STEPS = {"accept", "accepted", "nstep_in", "p_jump", "variable_inclusion"}
_VARIATIONAL_DRAWS = 1000
_VARIATIONAL = (
    "The draws are from a variational approximation, whose own error can make a true model look wrong. "
    "Confirm a misfit with MCMC."
)


def _group(idata: Any, name: str) -> Any | None:
    """One group of an `InferenceData` or a `DataTree`, as a dataset."""
    groups = idata.groups() if callable(getattr(type(idata), "groups", None)) else ()
    groups = getattr(idata, "children", groups)
    if name not in groups:
        return None
    return idata[name].to_dataset() if hasattr(idata[name], "children") else idata[name]


class Posterior:
    """Some evenly spaced draws from an `InferenceData`, a `DataTree`, or the posterior alone."""

    def __init__(self, model: Any, idata: Any, draws: int | None, seed: int) -> None:
        self.notes: list[str] = []
        if isinstance(idata, Approximation):
            wanted = _VARIATIONAL_DRAWS if draws is None else require_count("draws", draws)
            idata = idata.sample(wanted, random_seed=seed % 2**32)
            self.notes.append(_VARIATIONAL)
        self.model, self.idata, self.seed = model, idata, seed
        posterior = _group(idata, "posterior")
        self.dataset = idata if posterior is None else posterior
        sizes = getattr(self.dataset, "sizes", {})
        if not hasattr(self.dataset, "data_vars") or not {"draw", "sample"} & set(sizes):
            raise InputError(
                f"idata has no posterior draws (it is a {type(idata).__name__}). Pass what pm.sample, "
                "pm.fit or Model.fit returned, or its posterior group."
            )
        self._leading = ["sample"] if "sample" in sizes else [d for d in ("chain", "draw") if d in sizes]
        shape = [sizes[dim] for dim in self._leading]
        self._chosen = np.unravel_index(chosen_draws(int(np.prod(shape)), draws), shape)

    @cached_property
    def free(self) -> list[Any]:
        """The model's free variables, less the predictions that were added to it after sampling."""
        model = self.model
        drawn = [rv for rv in model.free_RVs if rv.name in self]
        needed = set(ancestors([*drawn, *model.observed_RVs, *model.potentials]))
        return [rv for rv in model.free_RVs if rv in needed] or list(model.free_RVs)

    @property
    def n_draws(self) -> int:
        return len(self._chosen[0])

    def __contains__(self, name: str) -> bool:
        return name in self.dataset.data_vars

    def __getitem__(self, name: str) -> Array:
        """A variable's draws, chain by chain, with its axes and labels in the model's order."""
        if name not in self:
            raise InputError(
                f"the draws have no {quoted(name)}, which the model needs; they have "
                f"{listed(self.dataset.data_vars)}. {_SAME_MODEL} Keep every free variable in var_names."
            )
        variable = self.dataset[name]
        dims = self.model.named_vars_to_dims.get(name) or ()
        if set(dims) == set(variable.dims) - set(self._leading):
            variable = variable.transpose(*self._leading, *dims)
            for dim in dims:
                variable = self._in_model_order(variable, dim)
        return np.asarray(variable.transpose(*self._leading, ...).to_numpy()[self._chosen])

    def _in_model_order(self, variable: Any, dim: str) -> Any:
        labels = self.model.coords.get(dim)
        if labels is None or dim not in variable.indexes or len(labels) != variable.sizes[dim]:
            return variable
        wanted, stored = pd.Index(list(labels)), variable.indexes[dim]
        if stored.equals(wanted) or not stored.is_unique:
            return variable
        found = stored.get_indexer(wanted)
        if (found >= 0).all():
            return variable.isel({dim: found})
        if stored.inferred_type == wanted.inferred_type == "string":
            raise InputError(
                f"the model's dimension {quoted(dim)} has {listed(wanted[found < 0], 3)}, which the draws "
                f"of {quoted(variable.name)} lack. {_SAME_MODEL}"
            )
        return variable

    def run(self) -> Run:
        """All the draws of the free variables, or of the effects that Bambi keeps in place of offsets."""
        dataset, leading = self.dataset, self._leading
        order: Any = slice(None)
        chains = dataset.sizes.get("chain")
        if leading == ["sample"] and {"chain", "draw"} <= set(dataset.coords):
            order = np.lexsort([dataset["draw"].to_numpy(), dataset["chain"].to_numpy()])
            chains = np.unique(dataset["chain"]).size
        draws = {}
        for rv in self.model.free_RVs:
            name = rv.name if rv.name in self else rv.name.removesuffix("_offset")
            if name in self:
                values = dataset[name].transpose(*leading, ...).to_numpy()
                draws[rv.name] = values.reshape(math.prod(values.shape[: len(leading)]), -1)[order]
        stats = _group(self.idata, "sample_stats")
        diverging = stats["diverging"].to_numpy() if stats is not None and "diverging" in stats else None
        return Run(sampling_of(chains, diverging), draws)

    def require_same_data(self, data: Mapping[str, Array]) -> None:
        """Compare the model's data with what the fit stored: `pm.set_data` changes a model in place."""
        for group in ("observed_data", "constant_data"):
            stored = _group(self.idata, group)
            for name in data.keys() & set(() if stored is None else stored.data_vars):
                then, now = np.squeeze(stored[name].to_numpy()), np.squeeze(data[name])  # type: ignore[index]
                if then.shape != now.shape or not np.allclose(then, now, rtol=1e-6, atol=0, equal_nan=True):
                    raise InputError(
                        f"the model's data {quoted(name)} are not those stored with the draws. If you called "
                        f"pm.set_data after sampling, set the original data again. {_SAME_MODEL} {HELD_OUT}"
                    )

    def reproduces(self, deterministic: Any, evaluate: Evaluator) -> bool | None:
        """Whether the model gives the stored draws of a deterministic. None if that cannot be told."""
        if deterministic.name not in self:
            return None
        some = compared_draws(self.n_draws)
        try:
            (now,) = evaluate.at(some)([deterministic])
        except UnsupportedError:
            return None
        try:
            then = self[deterministic.name][some]
        except InputError:
            return False
        slack = 1e-3 * np.max(np.abs(now), where=np.isfinite(now), initial=0)
        return then.shape[1:] == now.shape[1:] and np.allclose(then, now, 0, slack, equal_nan=True)

    def _stored_density(self) -> Array | None:
        """The log density at each draw, if PyMC's own NUTS recorded it for the whole model."""
        stats = _group(self.idata, "sample_stats")
        if stats is None or stats.attrs.get("inference_library") != "pymc" or self.model.discrete_value_vars:
            return None
        if not {"lp", "energy"} <= set(stats) or _OTHER_STEPS & set(stats):
            return None
        if list(stats["lp"].dims) != self._leading:
            return None
        lp = stats["lp"].reindex({dim: self.dataset[dim] for dim in self._leading})
        return np.asarray(lp.to_numpy()[self._chosen])

    def require_same_density(self, evaluate: Evaluator) -> None:
        """Recompute the log density at a few draws. This finds a changed prior, predictor or formula."""
        stored = self._stored_density()
        if stored is None or len(self.free) < len(self.model.free_RVs):
            return
        model, some = self.model, compared_draws(self.n_draws)
        sampled = {}
        for rv in model.free_RVs:
            transform, value = model.rvs_to_transforms[rv], model.rvs_to_values[rv]
            sampled[value] = rv if transform is None else transform.forward(rv, *rv.owner.inputs)
        try:
            points = evaluate.at(some)(list(sampled.values()))
            (computed,) = Evaluator(dict(zip(sampled, points, strict=True)))([model.logp()])
        except (UnsupportedError, NotImplementedError, ValueError):
            # Without PyTensor's rewrites, not every density can be computed. That is no evidence.
            return
        stored = stored[some]
        tolerance = 1e-3 if model.value_vars[0].dtype == "float32" else 1e-6
        usable = np.isfinite(computed) & np.isfinite(stored)
        if usable.any() and not np.isclose(computed, stored, rtol=tolerance, atol=1e-3)[usable].any():
            i = np.argmax(usable)
            raise InputError(
                f"these draws do not come from this model: the sampler recorded a log density of "
                f"{stored[i]:.8g} where the model gives {computed[i]:.8g}. {_SAME_MODEL} If you changed the "
                'draws on purpose, pass idata["posterior"] alone.'
            )
