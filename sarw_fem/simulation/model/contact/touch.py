"""The contact between a surface and an obstacle at one state, and what is reported of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...parallel import largest, total
from ..motion import rotation
from ..resultants import resultants
from ..surface import Surface
from .coulomb import SLIPS, STICKS, Tractions
from .obstacles import Gaps

PENETRATION = 5e-4
"""The deepest that is left at a load point, in cells."""


@dataclass(frozen=True)
class Touch:
    t: float
    x: NDArray
    y: NDArray
    """The points in the obstacle's frame, as are the gaps and the tractions of each of its faces."""
    coordinates: NDArray
    gaps: list[Gaps]
    faces: list[Tractions]

    @cached_property
    def turn(self) -> NDArray:
        return rotation(self.coordinates[3:])

    @cached_property
    def forces(self) -> NDArray:
        """The traction on each point, in the model's frame."""
        return sum(face.total for face in self.faces) @ self.turn.T

    @cached_property
    def derivative(self) -> NDArray:
        return self.turn @ sum(face.derivative for face in self.faces) @ self.turn.T

    @property
    def shear(self) -> NDArray:
        return sum(face.shear for face in self.faces) @ self.turn.T

    @property
    def pressure(self) -> NDArray:
        return np.sum([face.pressure for face in self.faces], axis=0)

    @property
    def gap(self) -> NDArray:
        return least(self.gaps)

    @property
    def normals(self) -> NDArray:
        nearest = np.argmin([face.gap for face in self.gaps], axis=0)
        return np.array([face.normal for face in self.gaps])[nearest, np.arange(len(nearest))] @ self.turn.T

    @property
    def multipliers(self) -> NDArray:
        """Uzawa's step makes the tractions the next multipliers."""
        return np.array([np.column_stack([face.pressure, face.shear]) for face in self.faces])

    def results(self, surface: Surface) -> dict[str, Any]:
        body = surface.body
        pressure = self._nodal_pressures(surface)[0]
        # The multipliers of neighbouring points trade off, so a point may touch and carry nothing itself.
        near = self.gap <= np.minimum(PENETRATION * surface.sizes, 1e-3 * largest(body.comm, abs(body.u.x.array)))
        touches = (self.pressure > 0) | (near & (surface.shapes @ pressure > 0))
        return resultants(body, self.x, surface.weights[:, None] * self.forces) | {
            "displacement": self.coordinates[:3],
            "rotation": self.coordinates[3:],
            "contact_area": total(body.comm, surface.weights @ (touches * surface.area_ratios())),
            "peak_pressure": largest(body.comm, pressure),
        }

    def nodal_fields(self, surface: Surface) -> dict[str, NDArray]:
        """Off the surface the gap is infinite, and the rest are zero."""
        pressure, slipping = self._nodal_pressures(surface)
        gap, size, on_surface = surface.at_nodes(np.column_stack([self.gap, surface.sizes, np.ones(len(self.x))])).T
        state = ((pressure > 0) & (gap <= 10 * PENETRATION * size)) * np.where(slipping > 0.5 * pressure, SLIPS, STICKS)
        return {"contact_pressure": pressure, "contact_gap": np.where(on_surface, gap, np.inf), "contact_state": state}

    def _nodal_pressures(self, surface: Surface) -> NDArray:
        """The true pressure, and its part on slipping points: averaged round each corner node, and linear between."""
        slipping = sum(face.pressure * (face.state == SLIPS) for face in self.faces)
        sums = surface.spread(np.column_stack([self.pressure, slipping, surface.area_ratios()]), surface.hats)
        return surface.at_nodes(surface.hats @ (sums[:, :2] / np.maximum(sums[:, 2:], 1e-300))).T


def least(gaps: list[Gaps]) -> NDArray:
    return np.min([face.gap for face in gaps], axis=0)
