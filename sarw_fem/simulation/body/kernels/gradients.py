"""The body's deformation gradient, at any points of its cells."""

import numpy as np
from numpy.typing import NDArray

from ....materials.foundations.law import Deformation
from ...meshes.validity import geometry_element
from ..body import Body
from .library import Geometry, basis_at, library_of


class Gradients:
    """The deformation gradient at the same points of every owned cell."""

    def __init__(self, body: Body, points: NDArray) -> None:
        self._body = body
        self._points = points
        self._library = library_of(body)
        self._nodes = body.V.dofmap.list
        self._basis = basis_at(body.V.element.basix_element, points)
        self._geometry_basis = basis_at(geometry_element(body.mesh), points)

    def __call__(self, cells: NDArray) -> NDArray:
        """The gradient F in some cells, as (cell, point, 3, 3)."""
        return self.deformation(cells).F.transpose(2, 3, 0, 1)

    def deformation(self, cells: NDArray, invariants_only: bool = False) -> Deformation:
        """The deformation of some cells. With ``invariants_only``, F is left empty."""
        body = self._body
        ratios = None
        if body.kinematics.is_sheet:
            ratios = body.volumetric_in(cells, self._points).ratio(body.pressures(cells, self._points))
        geometry = Geometry(body, self._geometry_basis, cells)
        out = np.empty((3 if invariants_only else 12, len(cells), len(self._points)))
        self._library.deform(
            *out.shape[1:], geometry, self._nodes[cells], self._basis, body.u.x.array, ratios, len(out), out
        )
        return Deformation(out[3:].reshape(3, 0 if invariants_only else 3, *out.shape[1:]), *out[:3])
