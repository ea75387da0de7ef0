"""What is pinned of a model family: Stan's data, its density, and what follows from fixed draws.

A new family takes a file in ``cases/`` with ``CASES = [family("name", build)]``.
"""

import numpy as np

from btm_pipeline.models.programs import program_text
from btm_pipeline.sampling.density import Variables, load_density
from tests.golden.records import Case

DRAWS = 3


def family(name, build, horizon=2040, more=None, builds_on=None):
    """``build`` makes the model. ``more(model, draws)`` gives further arrays to pin.

    ``builds_on`` is the case of a model whose fit this one takes as input.
    """

    def revisions():
        return family_revision(build()) | (builds_on.revisions() if builds_on else {})

    def inputs():
        return {"points": Program(build()).typical_points(DRAWS)}

    def measure(inputs):
        model = build()
        draws, log_density = Program(model).at(inputs["points"])
        data = getattr(model, "density_data", model.stan_data)()
        rng = np.random.default_rng(1)
        levels = model.trajectories(draws, horizon, rng)
        curves = list(model.transitions(draws))
        return {
            **{f"Stan data/{name}": values for name, values in data.items()},
            **{f"variables/{name}": values for name, values in draws.items()},
            "log density/differences": np.diff(log_density),
            "trajectories/areas": levels["area"],
            "trajectories/years": levels["year"],
            "trajectories/levels": levels,
            "deviations/mean": model.deviations(draws, levels).mean("draw"),
            "transitions/names": [f"{curve.scope} {curve.name}" for curve in curves],
            "transitions/mean": np.hstack([curve.changes.mean(axis=0)[::4] for curve in curves]),
            **(more(model, draws) if more else {}),
        }

    return Case(name, revisions, measure, inputs)


def family_revision(model):
    return {f"{type(model).__name__}.revision": model.revision}


class Program:
    """A model's Stan program, at points that mean the same on every machine.

    Whitening uses eigenvectors, whose signs and, where eigenvalues tie, directions differ between
    machines. So a point ends with the states themselves, not with their whitened form, and the
    density is that of the states.
    """

    def __init__(self, model):
        self.model = model
        code, data = program_text(model.program), model.stan_data()
        self.density, self.variables = load_density(code, data), Variables(code, data)
        self.n_states = model.windows.size if hasattr(model, "windows") else 0

    def typical_points(self, count):
        rng = np.random.default_rng(0)
        points = [self.density.unconstrain(self.model.initial_values(rng)) for _ in range(count)]
        if self.n_states:
            for point in points:
                point[-self.n_states :] = self._variables(point)["state"]
        return np.array(points)

    def at(self, points):
        """The stored variables (draw, ...) and the log densities."""
        points = np.reshape(points, (-1, self.density.n_unconstrained))
        whitened, log_volumes = zip(*map(self._whiten, points), strict=True)
        found = [self._variables(point) for point in whitened]
        draws = {name: np.array([each[name] for each in found]) for name in self.model.dims}
        return draws, np.subtract([self.density.log_prob_grad(p)[0] for p in whitened], log_volumes)

    def _variables(self, point):
        return self.variables.split(self.variables.row(point))

    def _whiten(self, point):
        if not self.n_states:
            return point, 0
        rest, states = np.split(point, [-self.n_states])
        corners = np.eye(self.n_states + 1, self.n_states, k=-1)
        origin, *ends = (self._variables(np.append(rest, z))["state"] for z in corners)
        slopes = (ends - origin).T
        whitened = np.linalg.solve(slopes, states - origin)
        return np.append(rest, whitened), np.linalg.slogdet(slopes)[1]
