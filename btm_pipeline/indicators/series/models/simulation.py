"""Simulate areas' levels: five years at a time, and then year by year with scatter and shocks.

Arrays are (area, draw). Random numbers are drawn for all of a model's areas and then picked from,
so that an area's draws are the same whichever others are simulated with it.
"""

from collections.abc import Iterator
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np

from btm_pipeline.indicators.series.models.history import History, Revision
from btm_pipeline.indicators.series.models.paths import Paths
from btm_pipeline.indicators.series.models.process import Process
from btm_pipeline.indicators.series.models.steps import Steps, beginnings, setbacks
from btm_pipeline.matching import PERIOD
from btm_pipeline.models.correlation import USUAL, Correlations, draw_shocks
from btm_pipeline.models.gaps import gaps_in, tied_walk
from btm_pipeline.models.persistence import Persistence

GAP_RANGE = 0, 14
"""The years by which women have outlived men for any length of time, in recent decades."""
LARGEST_INNOVATION = 6
"""No simulated innovation or revision is over so many times its scale. One in 250 would be."""


class Underway(NamedTuple):
    """The underlying state and the gap between the sexes, at the end of a step."""

    state: np.ndarray
    gap: np.ndarray


class Simulation:
    """One future for each posterior draw of the areas with the indices ``areas``.

    Attributes:
        revised: The error (area, draw) that each area's last state is taken to have.
    """

    def __init__(
        self,
        history: History,
        process: Process,
        areas: np.ndarray,
        correlations: Correlations,
        revisions: Revision,
        rng: np.random.Generator,
    ) -> None:
        self.areas, self._history, self._process = areas, history, process
        self._correlations, self._revisions = correlations, revisions
        self._size, self._last = len(process.draws["tau"]), history.panel.last[areas]
        # A stream for each part, so that no part's numbers depend on how many another takes.
        self._steps_rng, self._shocks_rng, self._years_rng, self._gaps_rng = rng.spawn(4)
        self.revised, self._revised_gap = (
            scale[areas, None] * self._innovations(USUAL)
            for scale in (revisions.level, revisions.gap)
        )
        self._years_left = self._draw_years_left()

    def _innovations(self, correlations: Correlations) -> np.ndarray:
        groups = self._history.groups
        drawn = draw_shocks(correlations, groups, self._size, self._steps_rng, self.areas)
        return np.asarray(drawn.T.clip(-LARGEST_INNOVATION, LARGEST_INNOVATION))

    def _uniform(self, rng: np.random.Generator) -> np.ndarray:
        return rng.random((len(self._history.states), self._size), np.float32)[self.areas]

    def _draw_years_left(self) -> np.ndarray:
        """The years until each open fall is made good, as for a past fall that lasted as long.

        They are infinite for a fall that lasts. One of each kind is added to the past falls.
        """
        underlying, uniform = self._history.underlying, self._uniform(self._shocks_rng)
        left = np.ones(uniform.shape)
        for row in np.flatnonzero(underlying.open_since[self.areas] >= 0):
            age = self._last[row] - underlying.open_since[self.areas[row]]
            past = np.sort([1, *(underlying.durations[underlying.durations > age] - age), np.inf])
            left[row] = past[(uniform[row] * len(past)).astype(int)]
        return left

    def _either(self, if_passing: np.ndarray, if_lasting: np.ndarray) -> np.ndarray:
        """For each draw, one of two values (area), by what it takes any open fall to be."""
        return np.where(np.isinf(self._years_left), if_lasting[:, None], if_passing[:, None])

    def _last_step(self) -> tuple[Steps, np.ndarray, np.ndarray]:
        """Each area's last step, and the states and gaps (area, year) if open falls last."""
        history, underlying = self._history, self._history.underlying
        begin = beginnings(np.isfinite(history.states))[self.areas, self._last]
        is_open = np.arange(history.states.shape[1]) > underlying.settled[:, None]
        states = np.where(is_open, history.states, underlying.states)
        return (
            Steps(self.areas, begin, self._last),
            states,
            np.where(is_open, history.panel.gap, underlying.gaps),
        )

    def _underlying(self) -> Iterator[Underway]:
        """Yield the underlying series at its last year, and then every five years without end."""
        process, underlying, areas = self._process, self._history.underlying, self.areas
        step, states, gaps = self._last_step()
        begin, end, years = (areas, step.begin), (areas, step.end), step.lengths[:, None]
        # The part of a revision that the step's start lacks, as a change per five years.
        fresh = (1 - self._revisions.carried_back ** (years / PERIOD)) * PERIOD / years.clip(1)
        behind = setbacks(states)
        change = self._either(step.changes(underlying.states), step.changes(states))
        before = self._either(underlying.states[begin], states[begin]) + self.revised
        expected = process.expected(
            before, self._either(self._history.setbacks[begin], behind[begin])
        )
        deviation = change + fresh * self.revised - expected
        state = self._either(underlying.states[end], states[end]) + self.revised
        record = state + self._either(self._history.setbacks[end], behind[end])

        gap = self._either(underlying.gaps[end], gaps[end])
        limits = np.minimum(GAP_RANGE[0], gap), np.maximum(GAP_RANGE[1], gap)
        gap = np.clip(gap + self._revised_gap, *limits)
        gap_change = self._either(step.changes(underlying.gaps), step.changes(gaps))
        gap_change += fresh * self._revised_gap

        whole = np.full(len(areas), PERIOD)
        first, later = (
            [each.T for each in Persistence(whole, lengths).regression(process.draws["rho"])]
            for lengths in (step.lengths, whole)
        )
        slope, spread = first
        while True:
            yield Underway(state, gap)
            if self._history.panel.is_paired:
                noise = process.draws["gap_tau"] * self._innovations(USUAL)
                reached = gap + process.expected_gap_change(state, gap, gap_change) + noise
                gap_change = np.clip(reached, *limits) - gap
                gap = gap + gap_change
            drift = self._steps_rng.standard_normal((len(underlying.states), self._size))
            process = process.later(drift[areas])
            innovation = spread * process.scale(state) * self._innovations(self._correlations)
            deviation = slope * process.carried(deviation) + innovation
            state = state + process.expected(state, record - state) + deviation
            record, (slope, spread) = np.maximum(record, state), later

    def levels(self, horizon: int, step: int, calm_until: Any = 0) -> tuple[np.ndarray, np.ndarray]:
        """The labels of the periods up to ``horizon``, and the levels (draw, area, period, sex).

        Periods last ``step`` years. No new shock comes in or before the year ``calm_until``,
        which may differ by area.
        """
        history, panel = self._history, self._history.panel
        paths = Paths(panel, self.areas, self._size, horizon, step)
        self._fill_gaps(paths)
        last, scatter = panel.years[self._last], history.scatter[self.areas, None]
        open_effects = history.shocks[self.areas, self._last][:, None]
        widest = (
            np.nanmin(panel.gap).clip(max=GAP_RANGE[0]),
            np.nanmax(panel.gap).clip(GAP_RANGE[1]),
        )
        for passed, (start, end) in zip(count(0, PERIOD), pairwise(self._underlying())):
            if last.min() + passed >= paths.last_year:
                break
            when, whose = self._shocks_rng.random(self._size), self._uniform(self._shocks_rng)
            shocks = history.past_shocks.replayed(start.state, when, whose)
            for year in range(1, PERIOD + 1):
                years, part = last + passed + year, year / PERIOD
                noise = self._uniform(self._years_rng) - 0.5 if panel.by_year and part < 1 else 0
                if not len(rows := np.flatnonzero(paths.needs(years))):
                    continue
                # An open fall that passes fades evenly, and no other shock comes until it has.
                left = np.clip(1 - (passed + year) / self._years_left, 0, 1)
                left[np.isinf(self._years_left)] = 0
                is_free = (left == 0) & (years > calm_until)[:, None]
                effects = (
                    left[..., None] * open_effects + is_free[..., None] * shocks[:, :, year - 1]
                )
                state = start.state + part * (end.state - start.state) + effects[..., 0]
                state += 12**0.5 * scatter * noise
                gap = np.clip(start.gap + part * (end.gap - start.gap) + effects[..., 1], *widest)
                paths.add(years[rows], rows, self._by_sex(state[rows], gap[rows], self.areas[rows]))
        return paths.labels, paths.finished()

    def _by_sex(self, states: np.ndarray, gaps: np.ndarray, areas: np.ndarray) -> np.ndarray:
        """The levels (sex, cell, draw) that states and gaps (cell, draw) of these areas give."""
        shares = self._history.panel.gap_shares(areas)[..., None]
        if self._history.panel.is_paired:  # The floor must not close the gap.
            states = np.maximum(states, self._history.scale.floor + np.abs(gaps) / 2)
        return self._history.scale.levels(states + shares * gaps)

    def _fill_gaps(self, paths: Paths) -> None:
        """Draw the years that an area lacks between two values, as a walk tied to both."""
        history, panel, rho = self._history, self._history.panel, self._process.draws["rho"]
        rows, seed = (
            {area: row for row, area in enumerate(self.areas)},
            self._gaps_rng.integers(2**32),
        )
        for area, first, end in gaps_in(history.states):
            inside = np.arange(first + 1, end)
            needed = inside[paths.lacks(panel.years[inside], rows[area])] if area in rows else []
            if not len(needed):
                continue
            scale = self._process.scale(history.states[self.areas, first][:, None])[rows[area]]
            rng = np.random.default_rng([int(seed), area, first])
            walk = tied_walk(scale[:, None] / PERIOD, rho, end - first, rng).T
            for year in needed:
                ends = first, end
                state, gap = (
                    np.interp(year, ends, grid[area, ends]) for grid in (history.states, panel.gap)
                )
                levels = self._by_sex(state + walk[None, year - first - 1], gap, np.array([area]))
                paths.add(panel.years[[year]], np.array([rows[area]]), levels)
