"""The spec ``stack``: the mixture of a study's specs that best predicts held-out observations."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from btm_pipeline.analysis.fit import SampledFit
from btm_pipeline.analysis.fitted import FIT_RECORD, STACK_RECORD, Fitted
from btm_pipeline.analysis.validation import HeldOut
from btm_pipeline.contract import STACK
from btm_pipeline.errors import InputError
from btm_pipeline.keys import text_key
from btm_pipeline.models.base import Curve
from btm_pipeline.sampling.diagnostics import worst

__all__ = ["Stack", "stack_held_out", "stack_weights"]


def stack_weights(cutoffs: Sequence[Mapping[str, HeldOut]]) -> dict[str, float]:
    """The weights, by spec, of the mixture with the lowest total CRPS on held-out data.

    CRPS is the continuous ranked probability score. The weights are 0 or more, and sum to 1.

    Args:
        cutoffs: For each cutoff, every spec's ``predict_held_out`` of the same observations.

    >>> rows = pd.DataFrame({"spec": [""], "value": [2.0]})
    >>> near, far = (HeldOut(rows, np.full((10, 1), level)) for level in (2.0, 3.0))
    >>> round(stack_weights([{"near": near, "far": far}])["near"], 3)
    1.0
    """
    if not cutoffs or any(set(held_out) != set(cutoffs[0]) for held_out in cutoffs):
        raise InputError(f"{STACK} needs predictions by the same specs at one or more cutoffs.")
    specs = sorted(cutoffs[0])
    total = np.concatenate([_crps_forms(held_out) for held_out in cutoffs]).sum(axis=0)
    return dict(zip(specs, _best_weights(total).tolist(), strict=True))


def stack_held_out(
    held_out: Mapping[str, HeldOut], weights: Mapping[str, float] | None = None
) -> HeldOut:
    """The stack's predictions of held-out observations, mixed from its members'.

    Args:
        held_out: Each member's predictions, by spec.
        weights: By spec. If none are given, each area's are learnt from the other areas alone, so
            that no observation weighs its own prediction.

    >>> rows = pd.DataFrame({"spec": [""], "area": ["Kenya"], "value": [2.0]})
    >>> members = {"a": HeldOut(rows, np.zeros((4, 1))), "b": HeldOut(rows, np.ones((4, 1)))}
    >>> stack_held_out(members, {"a": 0.25, "b": 0.75}).draws.mean().item()
    0.75
    """
    members = [held_out[spec] for spec in sorted(held_out)]
    forms, rows = _crps_forms(held_out), members[0].rows
    draws = np.empty((min(len(member.draws) for member in members), len(rows)), dtype=np.float32)
    for area in rows["area"].unique():
        own = (rows["area"] == area).to_numpy()
        if weights:
            shares = np.array([weights[spec] for spec in sorted(held_out)])
        else:
            shares = _best_weights(forms[~own].sum(axis=0))
        draws[:, own] = _mix([member.draws[:, own] for member in members], shares)
    return HeldOut(rows.assign(spec=STACK), draws)


class Stack(Fitted):
    """A mixture of fits of the same data. Each draw comes whole from one of them.

    Args:
        fits: The members, by spec. Those with a weight of 0 are dropped.
        weights: By spec; they sum to 1.

    >>> Stack({"a": fit, "b": fit}, {"a": 0.3, "b": 0.7}).spec
    'stack'
    """

    RECORD = STACK_RECORD

    def __init__(self, fits: Mapping[str, Fitted], weights: Mapping[str, float]) -> None:
        self.weights = {spec: float(weights[spec]) for spec in sorted(weights)}
        if min(weights.values()) < 0 or not np.isclose(sum(weights.values()), 1):
            raise InputError(f"The weights must be 0 or more and sum to 1: {self.weights}.")
        self.fits = {spec: fits[spec] for spec, weight in self.weights.items() if weight > 0}
        self._members = list(self.fits.values())
        sampled = [fit for fit in self._members if isinstance(fit, SampledFit)]
        first: Fitted
        if len(sampled) == len(self._members):
            first = fullest = max(sampled, key=lambda fit: fit.model.spec.uncut)
            if not all(_same_data(fit, fullest) for fit in sampled):
                raise InputError(f"{STACK} mixes only fits of the same data, areas and cutoff.")
        else:  # They are updates of a stack's members.
            first = max(self._members, key=lambda fit: len(fit.training))
            self.derivation = first.derivation
        self.people, self.yearly, self.settings = first.people, first.yearly, first.settings
        self._shares = np.array([self.weights[spec] for spec in self.fits])
        self.spec, self.indicator, self.cutoff = STACK, first.indicator, first.cutoff
        self.training, self.areas, self.seed = first.training, first.areas, first.seed
        self.key = text_key(json.dumps([self.weights, [fit.key for fit in self._members]]))
        self.diagnostics = worst(fit.diagnostics for fit in self._members)
        self.is_superseded = any(fit.is_superseded for fit in self._members)
        labels = sorted({fit.projection for fit in self._members if fit.projection})
        self.projection = " mixed with ".join(labels) or None

    @cached_property
    def posterior(self) -> xr.DataTree:
        """Each member's ArviZ tree, under the name of its spec."""
        return xr.DataTree.from_dict({spec: fit.posterior for spec, fit in self.fits.items()})

    def hyperparameters(self) -> pd.DataFrame:
        """Each member's shared parameters, named as in ``spline-d2-k4: tau``."""
        tables = ((spec, fit.hyperparameters()) for spec, fit in self.fits.items())
        named = [table.assign(parameter=f"{spec}: " + table["parameter"]) for spec, table in tables]
        return pd.concat(named, ignore_index=True)

    def read_ahead(self) -> None:
        for fit in self._members:
            fit.read_ahead()

    def simulate(self, horizon: int) -> xr.DataArray:
        return self._mix_labelled([fit.simulate(horizon) for fit in self._members])

    def simulate_some(self, areas: list[str], horizon: int) -> xr.DataArray:
        if self.save_update:
            return super().simulate_some(areas, horizon)
        return self._mix_labelled([fit.simulate_some(areas, horizon) for fit in self._members])

    def unsurveyed(self, areas: pd.DataFrame, horizon: int) -> xr.DataArray:
        return self._mix_labelled([fit.unsurveyed(areas, horizon) for fit in self._members])

    def deviation_draws(self) -> xr.DataArray:
        return self._mix_labelled([fit.deviation_draws() for fit in self._members])

    def curves(self) -> Iterator[Curve]:
        for curves in zip(*(fit.curves() for fit in self._members), strict=True):
            lines = (
                scipy.interpolate.make_interp_spline(c.levels, c.changes, k=1, axis=1)
                for c in curves
            )
            changes = [line(curves[0].levels) for line in lines]
            yield curves[0]._replace(changes=_mix(changes, self._shares))

    def survey_weights(self) -> np.ndarray:
        """The mean weight of each training row, over the members that learnt from all rows."""
        whole = np.array([len(fit.training) == len(self.training) for fit in self._members])
        weights = [fit.survey_weights() for fit in compress(self._members, whole)]
        return np.average(weights, axis=0, weights=self._shares[whole])

    def service_statistics(self) -> pd.DataFrame:
        tables = [fit.service_statistics() for fit in self._members]
        weights = self._shares @ np.array([table["weight"] for table in tables], float)
        return tables[0].assign(weight=weights)

    def _mix_labelled(self, members: list[xr.DataArray]) -> xr.DataArray:
        aligned = xr.align(*members, join="inner", exclude="draw", copy=False)
        mixed = _mix([member.to_numpy() for member in aligned], self._shares)
        return xr.DataArray(mixed, dims=aligned[0].dims, coords=aligned[0].coords)

    def _write(self, folder: Path) -> None:
        """Write the weights and a copy of each member."""
        for spec, fit in self.fits.items():
            fit.save(folder / spec)
        record = json.dumps({"weights": self.weights, "people": self.people}, indent=2)
        (folder / self.RECORD).write_text(record, encoding="utf-8")

    @classmethod
    def load(cls, folder: Path | str) -> "Stack":
        """Open a saved stack of sampled fits."""
        record = json.loads(Path(folder, cls.RECORD).read_text(encoding="utf-8"))
        weights = record["weights"]
        fits = {spec: SampledFit.load(Path(folder, spec)) for spec in weights if weights[spec]}
        stack = cls(fits, weights)
        stack.people = record.get("people", stack.people)
        stack.read_tables(Path(folder))
        return stack


def load_sampled(folder: Path) -> SampledFit | Stack:
    """Open a saved fit that is no update: one spec's, or a stack."""
    if (folder / STACK_RECORD).exists():
        return Stack.load(folder)
    if (folder / FIT_RECORD).exists():
        return SampledFit.load(folder)
    raise InputError(f"{folder} holds no saved fit: it has no {FIT_RECORD} or {STACK_RECORD}.")


def _same_data(fit: SampledFit, fullest: SampledFit) -> bool:
    """Whether ``fit`` was fitted to the same data as ``fullest``, the member with most rows.

    A spec that learns from the uncut rows has all the rows of one that does not, and more.
    """
    if fit.model.spec.uncut == fullest.model.spec.uncut:
        return fit.training.equals(fullest.training)
    shared = fit.training.merge(fullest.training, on=["area", "year", "value"])
    alike = fit.cutoff == fullest.cutoff and fit.areas.equals(fullest.areas)
    return alike and len(shared) == len(fit.training)


def _crps_forms(held_out: Mapping[str, HeldOut]) -> np.ndarray:
    """For each observation, the matrix Q with which a mixture's CRPS is w'Qw; specs by name.

    CRPS integrates the squared gap between the forecast's distribution function and a unit step at
    the observation. A mixture's gap is the weighted sum of its members' gaps.
    """
    members = [held_out[spec] for spec in sorted(held_out)]
    scored = [member.rows.drop(columns="spec") for member in members]
    if not all(rows.equals(scored[0]) for rows in scored):
        raise InputError(f"{STACK} mixes only predictions of the same held-out observations.")
    forms = []
    for row, value in enumerate(scored[0]["value"]):
        samples = [np.sort(member.draws[:, row]).astype(float) for member in members]
        points = np.sort(np.concatenate([*samples, [value]]))
        shares = np.array([np.searchsorted(x, points[:-1], side="right") / len(x) for x in samples])
        gaps = shares - (points[:-1] >= value)
        forms.append(gaps * np.diff(points) @ gaps.T)
    return np.array(forms)


def _best_weights(form: np.ndarray) -> np.ndarray:
    """Minimise w'Qw over weights that sum to 1. Ties, and a Q of 0, give equal weights.

    The non-negative minimum of w'Qw + (sum(w) - 1)^2 is a multiple of that solution.
    """
    size = len(form)
    root = np.linalg.cholesky(form / (form.trace() or 1) + 1e-9 * np.eye(size)).T
    weights, _ = scipy.optimize.nnls(np.vstack([root, np.ones(size)]), np.eye(size + 1)[-1])
    return weights / weights.sum()


def _mix(members: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """As many draws as the shortest member has, shared out by weight in a fixed, shuffled order."""
    count = min(len(member) for member in members)
    positions = (np.random.default_rng(0).permutation(count) + 0.5) / count
    sources = np.searchsorted(np.cumsum(weights), positions)
    mixed = np.empty_like(members[0][:count])
    for source, member in enumerate(members):
        taken = np.flatnonzero(sources == source)
        mixed[taken] = member[taken * len(member) // count]
    return mixed
