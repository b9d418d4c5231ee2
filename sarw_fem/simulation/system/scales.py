"""The sizes of the equations and of the unknowns, which make every norm a relative one in any units."""

import numpy as np
from numpy.typing import NDArray

from ..body.body import Body
from ..parallel import largest, total
from ..terms.unknowns import Kind, Layout
from .rubber import Rubber

# Below this strain, the rounding of the displacements limits what can be asked.
_LEAST_STRAIN = 1e-3
# In a confined part, a strain of 1 makes a pressure of about this many shear moduli.
_CONFINEMENT = 100


class Scales:
    """The typical sizes of a system's equations and unknowns."""

    def __init__(self, body: Body, layout: Layout, rubber: Rubber) -> None:
        self._body = body
        self._layout = layout
        self._rubber = rubber
        self._multipliers = layout.of_kind(Kind.MULTIPLIER)

    def stress_and_strain(self) -> tuple[float, float]:
        """Typical ones of the present state. Neither is ever zero."""
        body = self._body
        floor = _LEAST_STRAIN * (1 + largest(body.comm, abs(body.u.x.array)) / body.cell_size)
        p = body.p.x.array[: self._layout.p.stop - self._layout.p.start]
        squares, count = total(body.comm, [p @ p, len(p)])
        stress = self._rubber.stress + np.sqrt(squares / count) + floor * self._rubber.rest.root_mean_square
        return stress, self._rubber.strain + floor

    def weights(self) -> NDArray:
        """The weight of each equation.

        With these, the norm of the residual is a relative error at the present state.
        """
        body = self._body
        stress, strain = self.stress_and_strain()
        root = np.sqrt(body.cell_count)
        scalars = np.where(self._multipliers, strain, stress) * [each.equation_unit for each in self._layout.scalars]
        of_forces = 1 / (stress * body.cell_area * root)
        return self._layout.vector(of_forces, 1 / (strain * body.cell_volume * root), 1 / scalars, of_forces)

    def norm(self, residual: NDArray, weights: NDArray) -> float:
        """The Euclidean norm of a weighted residual on all ranks."""
        weighted = weights * residual
        return float(np.sqrt(total(self._body.comm, weighted @ weighted)))

    def unknowns(self) -> NDArray:
        """Changes that are alike in size: a strain of 1 in a cell, and its pressure."""
        pressure = _CONFINEMENT * self._rubber.rest.root_mean_square
        scalars = np.where(self._multipliers, pressure, 1.0) * [each.unit for each in self._layout.scalars]
        return self._layout.vector(self._body.cell_size, pressure, scalars, pressure)
