"""A rigid connector: nodes that move as one body, through finite rotations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...meshes.domain import Where
from ...parallel import total
from ..body import Body
from ..conditions import Condition, padded, resultants
from ..controls import Control, Kind
from ..motion import Motion, as_point, rotation
from ..values import Amplitude


class Connector(Condition, Control):
    """Its coordinates are all unknowns, the given ones too, so that the predictor moves the body with them."""

    def __init__(
        self, body: Body, where: Where, about: Sequence[float] | None, values: Mapping[str, Any], amplitude: Amplitude
    ) -> None:
        nodes = body.domain.nodes(where, body.V)
        self._body, self.owned = body, nodes[nodes < body.owned_nodes]
        x, self._count = body.nodes[self.owned], body.comm.allreduce(len(self.owned))
        low, high = (
            sign * np.max(body.comm.allgather((sign * x).max(axis=0, initial=-np.inf)), axis=0) for sign in (-1, 1)
        )
        centre = (low + high) / 2 if about is None else as_point("about", about)
        if body.kinematics.name == "axisymmetric":  # A rigid ring cannot grow.
            values = {**values, "x": values.get("x") or 0}
        self.motion = Motion.of(body, centre, values, amplitude)
        self._arms, self._reach = (
            x - centre,
            float(np.linalg.norm(np.maximum(high - centre, centre - low))) + body.cell_size,
        )
        self.dofs = (self.owned[:, None] * body.dim + np.arange(body.dim)).ravel()
        self._levers = np.repeat([1, self._reach], 3)[self.motion.axes]
        self._given = np.isin(self.motion.axes, list(self.motion.given))
        self.kinds = [Kind.GIVEN if given else Kind.MOTION for given in self._given]
        # A moment about a fixed axis has no potential once the connector can turn about several.
        self.conservative = not (body.dim == 3 and set(self.motion.loads) & {3, 4, 5} and sum(~self._given[3:]) > 1)

    def waypoints(self, t: float) -> NDArray:
        """The given coordinates, as lengths."""
        return self.motion.coordinates(t)[self.motion.axes] * self._levers

    def is_still_along(self, axis: int) -> bool:
        """Whether it is given no motion that moves a node along this axis."""
        moving = {axis, *(3 + other for other in range(3) if other != axis)} & set(self.motion.axes)
        return moving <= set(self.motion.given) and not any(
            self.motion.coordinates(t)[list(moving)].any() for t in (0.382, 1)
        )

    def restraints(self, modes: NDArray) -> NDArray:
        """For the part's rigid motions (owned dof, motion): how far each moves this along its given coordinates."""
        self.impose(np.zeros(len(self.kinds)), np.zeros(self._body.owned_nodes * self._body.dim))
        own = self._nodal.reshape(-1, len(self.kinds))
        fitted = np.linalg.pinv(total(self._body.comm, own.T @ own)) @ total(self._body.comm, own.T @ modes[self.dofs])
        return (self._body.comm.rank == 0) * (fitted * self._levers[:, None])[self._given]

    def free_work(self, forces: NDArray) -> NDArray:
        """This rank's share of what nodal forces do along the coordinates that are not given, as forces."""
        return (forces[self.dofs] @ self._nodal.reshape(-1, len(self.kinds)) / self._levers)[~self._given]

    def set_load_factor(self, t: float) -> None:
        self._wanted, self._loads = self.motion.coordinates(t), self.motion.forces(t)

    def impose(self, values: NDArray, x: NDArray) -> None:
        self.coordinates = np.zeros(6)
        self.coordinates[self.motion.axes] = values
        turn, spin = rotation(self.coordinates[3:])
        arms = self._arms @ turn.T
        x[self.dofs] = (self.coordinates[:3] + arms - self._arms)[:, : self._body.dim].ravel()
        by_turning = np.cross(spin.T, arms[:, None]).transpose(0, 2, 1)
        by_moving = np.broadcast_to(np.eye(3), by_turning.shape)
        self._nodal = np.concatenate([by_moving, by_turning], axis=2)[:, : self._body.dim, self.motion.axes]

    def impose_change(self, changes: NDArray, dx: NDArray) -> None:
        dx[self.dofs] = (self._nodal @ changes).ravel()

    def equations(self, x: NDArray, residual: NDArray) -> NDArray:
        forces = padded(residual[self.dofs].reshape(-1, self._body.dim))
        first, dyads = self._body.comm.rank == 0, forces.T @ self._arms

        def torques(vector: NDArray) -> NDArray:
            turn, spin = rotation(vector)
            return spin.T @ (np.cross(turn @ dyads.T, np.eye(3), axis=0).sum(axis=1) - first * self._loads[3:])

        # With the forces held, the torques still change as the arms turn.
        vector, self._turning = self.coordinates[3:], np.zeros((6, 6))
        self._turning[3:, 3:] = np.transpose(
            [(torques(vector + d) - torques(vector - d)) / 2e-5 for d in 1e-5 * np.eye(3)]
        )
        balance = np.concatenate([forces.sum(axis=0) - first * self._loads[:3], torques(vector)])
        return np.where(
            self._given, first * (self.coordinates - self._wanted)[self.motion.axes], balance[self.motion.axes]
        )

    def linearised(self, changes: NDArray, dx: NDArray, residual_change: NDArray) -> NDArray:
        balance = residual_change[self.dofs] @ self._nodal.reshape(-1, len(self.kinds))
        balance += self._turning[np.ix_(self.motion.axes, self.motion.axes)] @ changes
        return np.where(self._given, (self._body.comm.rank == 0) * changes, balance)

    def scales(self, stress: float, strain: float) -> NDArray:
        body, lever = self._body, self._levers
        force = stress * body.cell_volume / body.cell_size * self._count ** ((body.dim - 1) / body.dim) / 4
        return np.where(self._given, strain * body.cell_size / lever, force * lever)

    def measure(self, nodal_forces: NDArray) -> dict[str, Any]:
        results = resultants(self._body, self._body.positions()[self.owned], nodal_forces[self.owned])
        return results | {"displacement": self.coordinates[:3], "rotation": self.coordinates[3:]}
