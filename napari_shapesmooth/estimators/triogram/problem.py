"""One triogram's data and roughness penalty as a sparse regression, ready to be solved for any smoothing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from ..data import Differences, Floats, Functionals
from .equations import NormalEquations
from .mesh import Triangulation
from .solver import sided, solve_check_loss, solve_squared_loss

# Any less smoothing stands for this many units, squared for least squares. It is enough to settle, as smoothly as can
# be, what no datum sees, and too little to move the rest.
FAINTEST = 3e-6
# From this many units the penalty's rounding would drown what the data say of the plane, so that gets its own unknowns.
STIFF = 30.0
# This many units for each datum, squared for least squares, leave only the plane, and stand for any more.
STIFFEST = 1e3
# The duality gap of a fit, and of a rough one, which is still enough to tell which data it interpolates.
TOLERANCE, ROUGH = 1e-7, 1e-6


@dataclass(frozen=True, eq=False)
class Trial:
    """The fit at one smoothing."""

    smoothing: float
    heights: Floats  # (vertex,)
    loss: float  # Of the data, without the penalty.
    power: int  # To which the loss raises a residual.
    dof: float
    count: int  # Of the data that bear on the fit: all but the ceilings that it clears.


class Problem:
    """Rows for the values, slopes, differences and ceilings, in that order, then for the mesh's interior edges."""

    def __init__(self, mesh: Triangulation, data: Functionals, ceilings: Differences, quantile: float | None) -> None:
        self.mesh, self.data, self.ceilings = mesh, data, ceilings
        self.quantile, self.squared = quantile, quantile is None
        self.power = 2 if self.squared else 1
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

    def on(self, mesh: Triangulation) -> "Problem":
        """Return the same problem on another mesh."""
        return Problem(mesh, self.data, self.ceilings, self.quantile)

    @cached_property
    def unit(self) -> float:
        """How hard a typical datum pulls on a vertex: the scale of the smoothing, and 1 for plain values."""
        pulls = self.data.weights * abs(self.rows[: len(self.data)]).max(axis=1).toarray().ravel() ** 2
        return float(np.median(pulls[pulls > 0]) ** (self.power / 2))

    @property
    def _stiffest(self) -> float:
        return self.unit * (STIFFEST * len(self.targets)) ** self.power

    def _in_basis(self, basis: sparse.csr_array, penalty: sparse.csr_array) -> tuple[sparse.csr_array, NormalEquations]:
        first = 0 if len(self.data.heights) else 1  # Without values nothing sees the level, so it is held at 0.
        return basis[:, first:], NormalEquations(sparse.vstack([self.rows @ basis, penalty], "csr")[:, first:])

    @cached_property
    def _by_vertices(self) -> tuple[sparse.csr_array, NormalEquations]:
        """The heights of each unknown's surface, and the equations, when the unknowns are the vertices' heights."""
        return self._in_basis(sparse.eye_array(len(self.mesh.vertices), format="csr"), self.penalty)

    @cached_property
    def _by_plane(self) -> tuple[sparse.csr_array, NormalEquations]:
        """The same when they are a plane, and the heights above it of all vertices but three that lie far apart."""
        free = np.sort(linalg.qr(self.mesh.planes.T, mode="r", pivoting=True)[1][3:])
        rest = sparse.eye_array(len(self.mesh.vertices), format="csr")[:, free]
        unpenalised = sparse.csr_array((self.penalty.shape[0], 3))
        return self._in_basis(
            sparse.hstack([sparse.csr_array(self.mesh.planes), rest], "csr"),
            sparse.hstack([unpenalised, self.penalty @ rest], "csr"),
        )

    def is_plane(self, trial: Trial) -> bool:
        """Tell whether more smoothing would leave `trial` as it is."""
        penalty = trial.smoothing * np.sum(np.abs(self.penalty @ (trial.heights - self.level)) ** self.power)
        return trial.smoothing >= self._stiffest or bool(penalty <= 10 * ROUGH * trial.loss)

    def solve(self, smoothing: float, targets: Floats, trust: Floats | float = 1.0, *, rough: bool = False) -> Trial:
        """Fit `targets`, one for each datum, with each datum's cost scaled by its `trust`."""
        count, costs = len(targets), self.costs * trust
        basis, equations = self._by_plane if smoothing >= STIFF * self.unit else self._by_vertices
        edges = (0, equations.rows.shape[0] - count)
        all_costs = np.pad(
            costs, [(0, 0), edges], constant_values=np.clip(smoothing, FAINTEST**self.power * self.unit, self._stiffest)
        )
        if self.squared:
            solution = solve_squared_loss(equations, np.pad(targets, edges), all_costs)
        else:
            solution = solve_check_loss(equations, np.pad(targets, edges), all_costs, ROUGH if rough else TOLERANCE)
        residuals, binding = solution.residuals[:count], solution.binding[:count]
        dof = equations.leverage(costs[0] * binding) if self.squared else binding.sum()
        heights = basis @ solution.coefficients
        return Trial(
            smoothing=smoothing,
            heights=heights + (self.level if len(self.data.heights) else -heights.mean()),
            loss=float(sided(costs, residuals) @ np.abs(residuals) ** self.power),
            power=self.power,
            dof=float(min(dof, len(solution.coefficients))),
            count=len(self.data) + int((binding | (residuals > 0))[len(self.data) :].sum()),
        )
