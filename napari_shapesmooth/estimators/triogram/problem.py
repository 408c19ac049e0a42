"""One triogram's data and roughness penalty as a sparse regression, ready to be solved for any smoothing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..data import Differences, Floats, Functionals
from .equations import NormalEquations
from .mesh import Mesh
from .solver import sided, solve_check_loss, solve_squared_loss

# A smoothing of 0 stands for this many units: enough to settle the vertices that no datum sees, and to move no other.
FAINTEST = 1e-10
# From this many units for each datum, squared for least squares, the fit is a plane and is sought among planes alone.
STIFFEST = 1e3
# The duality gap of a fit, and of a rough one, which is still enough to tell which data it interpolates.
TOLERANCE, ROUGH = 1e-8, 1e-6


@dataclass(frozen=True, eq=False)
class Trial:
    """The fit at one smoothing."""

    smoothing: float
    heights: Floats  # (vertex,)
    loss: float  # Of the data, without the penalty.
    dof: float
    count: int  # Of the data that bear on the fit: all but the ceilings that it clears.


class Problem:
    """Rows for the values, slopes, differences and ceilings, in that order, then for the mesh's interior edges."""

    def __init__(self, mesh: Mesh, data: Functionals, ceilings: Differences, quantile: float | None) -> None:
        self.mesh, self.data, self.squared = mesh, data, quantile is None
        parts = [mesh.values(data.heights.points), mesh.slopes(data.slopes)]
        self.rows = sparse.vstack([*parts, mesh.differences(data.differences), mesh.differences(ceilings)], "csr")
        self.penalty = mesh.penalty()
        self.level = float(np.median(data.heights.values)) if len(data.heights) else 0.0
        self.targets = np.concatenate([data.values, ceilings.values])
        self.targets[: len(data.heights)] -= self.level
        weights = np.concatenate([data.weights, ceilings.weights])
        self.costs = np.tile(weights if self.squared else np.sqrt(weights), (2, 1))
        self.costs[1, len(data) :] = 0
        if quantile is not None:
            self.costs[:, : len(data)] *= [[2 * quantile], [2 - 2 * quantile]]
        # Without values nothing sees the level, so the first unknown is held at 0.
        self._first = 0 if len(data.heights) else 1

    @cached_property
    def unit(self) -> float:
        """How hard a typical datum pulls on a vertex: the scale of the smoothing, and 1 for plain values."""
        reach = abs(self.rows[: len(self.data)]).max(axis=1).toarray().ravel()
        pulls = self.data.weights * reach**2
        return float(np.median(pulls[pulls > 0]) ** (1 if self.squared else 0.5))

    @cached_property
    def _on_mesh(self) -> NormalEquations:
        return NormalEquations(sparse.vstack([self.rows, self.penalty], "csr")[:, self._first :])

    @cached_property
    def _on_planes(self) -> NormalEquations:
        return NormalEquations(sparse.csr_array(self.rows @ self.mesh.planes[:, self._first :]))

    def _is_stiffest(self, smoothing: float) -> bool:
        return smoothing >= self.unit * len(self.targets) * STIFFEST ** (2 if self.squared else 1)

    def is_plane(self, trial: Trial) -> bool:
        """Tell whether more smoothing would leave `trial` as it is."""
        penalty = trial.smoothing * np.sum(np.abs(self.penalty @ trial.heights) ** (2 if self.squared else 1))
        return self._is_stiffest(trial.smoothing) or bool(penalty <= 10 * ROUGH * trial.loss)

    def solve(self, smoothing: float, targets: Floats, trust: Floats | float = 1.0, *, rough: bool = False) -> Trial:
        """Fit `targets`, one for each datum, with each datum's cost scaled by its `trust`."""
        count, costs, planar = len(targets), self.costs * trust, self._is_stiffest(smoothing)
        equations = self._on_planes if planar else self._on_mesh
        edges = (0, equations.rows.shape[0] - count)
        all_costs = np.pad(costs, [(0, 0), edges], constant_values=max(smoothing, FAINTEST * self.unit))
        if self.squared:
            solution = solve_squared_loss(equations, np.pad(targets, edges), all_costs)
        else:
            solution = solve_check_loss(equations, np.pad(targets, edges), all_costs, ROUGH if rough else TOLERANCE)
        residuals, binding = solution.residuals[:count], solution.binding[:count]
        dof = equations.leverage(costs[0] * binding) if self.squared else binding.sum()
        heights = np.pad(solution.coefficients, (self._first, 0))
        if planar:
            heights = self.mesh.planes @ heights
        return Trial(
            smoothing=smoothing,
            heights=heights - heights.mean() if self._first else heights + self.level,
            loss=float(sided(costs, residuals) @ np.abs(residuals) ** (2 if self.squared else 1)),
            dof=float(min(dof, len(solution.coefficients))),
            count=len(self.data) + int((binding | (residuals > 0))[len(self.data) :].sum()),
        )
