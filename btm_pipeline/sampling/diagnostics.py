"""Measure how well chains have mixed, by R-hat and effective sample size (ESS).

Both are the rank-normalised forms of Vehtari et al. (2021), as ArviZ computes them.
"""

import gc
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np

from btm_pipeline.sampling.ranking import TAILS, Scores, suspects, tail_scores

_SUSPECTS = 12
"""How many elements of a variable, the worst by each quick score, may be passed to ArviZ."""
HIGHEST_RHAT = 999.0
"""Recorded for any R-hat that is higher or not a number: JSON and workbooks have no infinity."""


class Mixing(NamedTuple):
    """The largest R-hat and the smallest bulk effective sample size of some variables."""

    rhat: float
    ess: float
    slowest: str = ""
    """The element with the smallest ESS, such as ``beta[3, 1]``, counting from 1."""

    def shortfall(self, limit: "Mixing") -> float:
        """About how many times longer the chains must be to meet ``limit``; at most 1 if met."""
        if not np.isfinite(self.rhat):
            return np.inf
        return max((self.rhat - 1) / (limit.rhat - 1), too_few(self.ess, limit.ess))


def too_few(ess: float, least: float) -> float:
    """The factor by which an ESS must grow to reach ``least``; infinite if 0 or not finite."""
    return least / ess if 0 < ess < np.inf else np.inf


@dataclass(frozen=True)
class Diagnostics:
    """How sampling went, as it is stored with a fit.

    Attributes:
        seconds, gradients: The time and the gradient evaluations of all attempts, with warm-up.
        iterations, divergences: Their numbers in the final chains together, after warm-up.
        max_rhat, min_ess_bulk: The worst among Stan's variables. ``slowest`` has that ESS.
        max_rhat_level, min_ess_level, min_ess_tail_level: The worst among the reported levels.
        attempts: How many times convergence was checked.
    """

    engine: str
    seconds: float
    divergences: int
    max_rhat: float
    min_ess_bulk: float
    converged: bool
    max_rhat_level: float
    min_ess_level: float
    slowest: str
    iterations: int
    gradients: int
    target_accept: float
    attempts: int
    min_ess_tail_level: float | None = None
    """None for a fit that was judged without it."""

    def as_dict(self) -> dict[str, Any]:
        """The fields, with finite numbers only: R-hat is capped, and an undefined ESS becomes 0."""
        record = asdict(self)
        for rhat, ess in (("max_rhat", "min_ess_bulk"), ("max_rhat_level", "min_ess_level")):
            record[rhat] = float(np.fmin(record[rhat], HIGHEST_RHAT))
            record[ess] = float(np.nan_to_num(record[ess], posinf=0))
        return record


def worst(members: Iterable[Diagnostics]) -> Diagnostics:
    """The diagnostics of several fits as one: the worst of each check, and the sum of the costs."""
    members = list(members)
    rules: dict[str, Any] = dict.fromkeys(
        ["seconds", "divergences", "iterations", "gradients"], sum
    )
    rules |= dict.fromkeys(["max_rhat", "max_rhat_level"], max)
    rules |= dict.fromkeys(["min_ess_level", "converged"], min)
    records = [member.as_dict() for member in members]
    combined = {name: rule(record[name] for record in records) for name, rule in rules.items()}
    tails = [record["min_ess_tail_level"] for record in records]
    combined["min_ess_tail_level"] = None if None in tails else float(min(tails))
    return replace(min(members, key=lambda member: member.min_ess_bulk), **combined)


def mixing(variables: Mapping[str, np.ndarray], threads: int = 1) -> Mixing:
    """The worst R-hat and bulk ESS among the elements of (chain, draw, ...) arrays.

    Constants are passed over. A draw or statistic that is not finite gives an infinite R-hat or an
    ESS of 0.
    """
    names, found = [], []
    for name, values in variables.items():
        flat = _flat(values)
        if (varying := _varying(flat)) is None:
            return Mixing(np.inf, 0.0, name)
        chosen = (
            suspects(flat, _SUSPECTS, threads, varying) if len(varying) > _SUSPECTS else varying
        )
        cells = (np.unravel_index(each, values.shape[2:], _order(values)) for each in chosen)
        names += [f"{name}{[int(i) + 1 for i in cell] or ''}" for cell in cells]
        found.append(flat[:, :, chosen])
    if not names:  # nothing varied
        return Mixing(1.0, float(values.shape[0] * values.shape[1]))
    chosen = suspects(joined := np.concatenate(found, axis=2), 2 * _SUSPECTS)
    draws = np.moveaxis(joined[:, :, chosen], 2, 0).astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        rhats = np.nan_to_num(_arviz().rhat(draws), nan=np.inf, posinf=np.inf)
        sizes = np.nan_to_num(_arviz().ess(draws, method="bulk"), posinf=0)
    return Mixing(max(1.0, float(rhats.max())), float(sizes.min()), names[chosen[sizes.argmin()]])


def tail_ess(values: np.ndarray, threads: int = 1) -> float:
    """The smallest tail effective sample size in a (chain, draw, ...) array; 0 if not finite."""
    flat = _flat(values)
    if (varying := _varying(flat)) is None:
        return 0.0
    if not len(varying):
        return flat.shape[0] * flat.shape[1]
    draws = np.moveaxis(flat[:, :, suspects(flat, _SUSPECTS, threads, varying, tail_scores)], 2, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        sizes = _arviz().ess(draws.astype(float), method="tail", prob=TAILS)
    return float(np.nan_to_num(sizes, posinf=0).min())


def worst_elements(values: np.ndarray, scores: Scores, threads: int = 1) -> np.ndarray:
    """The worst elements by ``scores`` of a (chain, draw, ...) array, as (chain, draw, element).

    Joined to those of other arrays, they are judged as all the arrays together would be.
    """
    flat = _flat(values)
    if (varying := _varying(flat)) is None:
        return np.full((*flat.shape[:2], 1), np.nan, flat.dtype)
    return flat[:, :, suspects(flat, _SUSPECTS, threads, varying, scores) if len(varying) else [0]]


def _order(values: np.ndarray) -> Literal["C", "F"]:
    return "F" if values.ndim > 3 and values.strides[2] < values.strides[3] else "C"


def _flat(values: np.ndarray) -> np.ndarray:
    """``values`` as (chain, draw, element), in the order of memory, which spares a copy."""
    return values.reshape((*values.shape[:2], -1), order=_order(values))


def _varying(flat: np.ndarray) -> np.ndarray | None:
    """Indices of the variables that are not constant, or None if any draw is not finite."""
    lowest, highest = flat.min(axis=(0, 1)), flat.max(axis=(0, 1))
    return np.flatnonzero(highest > lowest) if np.isfinite([lowest, highest]).all() else None


@cache
def _arviz() -> Any:
    """ArviZ's statistics, imported late because that takes longer than reading a stored result."""
    from arviz_stats.base import array_stats

    gc.collect(1)  # The import leaves cycles that hold its callers' frames, and so all the draws.
    return array_stats
