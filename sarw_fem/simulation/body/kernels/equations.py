"""The body's internal forces and their tangent, from its tables of the laws' response."""

import numpy as np
from numpy.typing import NDArray

from ...meshes.validity import geometry_element
from ..body import Body
from .library import Geometry, basis_at, library_of
from .stiffness import Stiffness


class Equations:
    """Vectors are the owned displacement entries and then the owned pressures."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self._is_stored = False
        self._stiffness = Stiffness(body, library_of(body))
        self._geometry = Geometry(body, basis_at(geometry_element(body.mesh), body.points), slice(None))
        self._forces = np.zeros((body.ghosts.count, body.components))
        self._volumes = np.zeros((body.pressure_ghosts.count, body.Q.dofmap.bs))
        self._direction = [each.x.array for each in body.direction]

    def residual(self) -> NDArray:
        """The internal forces and the misfits of volume, at the body's present state."""
        self._balance(*self._cleared(), None, None)
        return self._gathered()

    def product(self, stiffness: Stiffness | None = None) -> NDArray:
        """The product of ``body.direction`` with the tangent, or with another ``stiffness``."""
        du, dp = self._direction
        (stiffness or self.stiffness()).add_whole_product(du, dp, *self._cleared())
        return self._gathered()

    def tables_changed(self) -> None:
        """Note that the stored tangent is out of date."""
        self._is_stored = False

    def stiffness(self) -> Stiffness:
        """The tangent at the body's present state. It is stored when it is first used there."""
        if not self._is_stored:
            self._balance(None, None, self._stiffness.moduli, self._stiffness.coupling)
            self._is_stored = True
        return self._stiffness

    def _balance(self, *outputs: NDArray | None) -> None:
        body = self._body
        cells = self._stiffness
        law = body.volumetric
        penalty = law.penalty
        simo_taylor = law.name == "simo-taylor"
        settings = np.array(
            [penalty.strength, penalty.saturation, penalty.recovery, law.series, penalty.energy_share, simo_taylor]
        )
        state = body.u.x.array, body.p.x.array, law.compliance, law.compliance.shape[1], settings
        tables = body.moduli, body.stresses, None if body.temperature is None else law.free_volume
        cells.library.balance(cells.count, self._geometry, cells.nodes, cells.pressure_dofs, *state, *tables, *outputs)

    def _cleared(self) -> tuple[NDArray, NDArray]:
        self._forces.fill(0)
        self._volumes.fill(0)
        return self._forces, self._volumes

    def _gathered(self) -> NDArray:
        body = self._body
        sums = body.ghosts.owned_sums(self._forces), body.pressure_ghosts.owned_sums(self._volumes)
        return np.concatenate(sums, axis=None)
