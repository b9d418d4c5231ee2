"""The 3×3 deformation gradient and the volume element of each formulation."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import Mesh
from numpy.typing import NDArray
from ufl.core.expr import Expr

from ...errors import MeshError, SetupError
from ...materials.foundations.parameters import positive_number
from ..meshes.domain import Domain

_DIMENSIONS = {"3d": 3, "plane_stress": 2, "plane_strain": 2, "axisymmetric": 2}
# Of the part's size: a radius that is zero but for rounding.
_ON_AXIS = 1e-9


@dataclass(frozen=True)
class Kinematics:
    name: str
    dim: int
    depth: float
    """Volume per unit measure of the mesh: 1 or the thickness, or else 2π for each unit of radius."""
    size: float
    """The diagonal of the mesh's bounding box."""
    mesh: Mesh

    @classmethod
    def of(cls, domain: Domain, name: str, thickness: float | None) -> "Kinematics":
        mesh = domain.mesh
        if not isinstance(name, str) or name not in _DIMENSIONS:
            raise SetupError(f"kinematics must be one of {', '.join(map(repr, _DIMENSIONS))}, not {name!r}.")
        dim = _DIMENSIONS[name]
        if (domain.dim, mesh.geometry.dim) != (dim, dim):
            options = ", ".join(repr(other) for other, needed in _DIMENSIONS.items() if needed == domain.dim)
            remedy = f"It suits {options or 'none'}."
            if domain.dim < mesh.geometry.dim:
                remedy = (
                    "If it is a section, draw it in the xy plane, and keep only x and y (gdim=2 in DOLFINx's own "
                    "readers). If it is the surface of a solid, mesh the volume and put that in a physical group."
                )
            raise MeshError(
                f"kinematics={name!r} needs a mesh of dimension {dim}, but this one has {domain.dim}D cells in "
                f"{mesh.geometry.dim}D space. {remedy}"
            )
        if thickness is not None and not name.startswith("plane"):
            raise SetupError(f"thickness applies to plane stress and plane strain, not to kinematics={name!r}.")
        low, high = domain.bounds()
        size = float(np.linalg.norm(high - low))
        depth = 1.0 if thickness is None else positive_number("thickness", thickness)
        if name == "axisymmetric":
            if low[0] < -_ON_AXIS * size:
                raise MeshError(
                    f"The mesh reaches a negative radius, x = {low[0]:g}. In an axisymmetric model x is the radius "
                    "and y the axis: mesh only the half with x ≥ 0."
                )
            depth = 2 * math.pi
        return cls(name, dim, depth, size, mesh)

    @property
    def on_axis(self) -> float:
        """Radii up to this are zero but for rounding."""
        return _ON_AXIS * self.size

    def depth_at(self, radii: NDArray) -> NDArray | float:
        """Volume per unit measure of the mesh, at points with this first coordinate."""
        return self.depth * radii if self.name == "axisymmetric" else self.depth

    @cached_property
    def weight(self) -> Expr:
        """The same in UFL."""
        depth = fem.Constant(self.mesh, self.depth)
        return depth * ufl.SpatialCoordinate(self.mesh)[0] if self.name == "axisymmetric" else depth

    def displacement_gradient(self, u: Expr) -> Expr:
        """The 3×3 part of F that is linear in a displacement or a test function."""
        H = ufl.grad(u)
        if self.name == "3d":
            return H
        hoop = 0.0
        if self.name == "axisymmetric":
            r = ufl.SpatialCoordinate(self.mesh)[0]
            # On the axis, u_r/r tends to ∂u_r/∂r.
            off_axis = ufl.conditional(ufl.gt(r, self._axis_radius), 1.0, 0.0)
            hoop = off_axis / ufl.max_value(r, self._axis_radius) * u[0] + (1 - off_axis) * H[0, 0]
        return ufl.as_matrix([[H[0, 0], H[0, 1], 0], [H[1, 0], H[1, 1], 0], [0, 0, hoop]])

    def gradient(self, u: Expr, volume_ratio: Expr | float = 1.0) -> Expr:
        """The deformation gradient F. In plane stress the thickness stretch is whatever gives this volume ratio."""
        H = self.displacement_gradient(u)
        if self.name == "3d":
            return ufl.Identity(3) + H
        F = ufl.Identity(2) + ufl.grad(u)
        third = volume_ratio / ufl.det(F) if self.name == "plane_stress" else 1 + H[2, 2]
        return ufl.as_matrix([[F[0, 0], F[0, 1], 0], [F[1, 0], F[1, 1], 0], [0, 0, third]])

    @cached_property
    def _axis_radius(self) -> fem.Constant:
        return fem.Constant(self.mesh, self.on_axis)
