"""The energy that keeps cells from turning inside out at their nodes, as UFL. docs/methods.md explains it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import basix
import numpy as np
import ufl
from ufl.core.expr import Expr

from ...materials.foundations import ops
from ...materials.foundations.ops import Scalar
from .kinematics import Kinematics
from .volumetric import BARRIER_ONSET, Volumetric

OFF_AXIS = 0.1
"""Of a cell's size. It is added to the radius, since a node on the axis would stand for no volume."""
SHEET_STRETCH = 4.0
"""It stands for the thickness stretch of a sheet, so the barrier acts where the area has shrunk to a tenth."""


def flat_corner(cell: basix.CellType) -> float:
    """The sine of a cell's angle below which J has no meaning at that node, so that the barrier leaves it out.

    A quadrilateral with two edges on a smooth outline has such a corner, and any flat plate brings its J to zero.
    """
    return 1e-3 if cell in (basix.CellType.triangle, basix.CellType.tetrahedron) else 0.1


def barrier_modulus(long_term: Scalar, branches: Sequence[tuple[Scalar, Scalar]]) -> Scalar:
    """The geometric mean of the long-term and the instantaneous modulus, so that the barrier suits any rate."""
    return ops.sqrt(long_term * (long_term + sum(mu for mu, _ in branches))) if branches else long_term


class BarrierForm:
    """The density k d³/3 at the nodes of each cell, where d is how far J falls short of 0.4 θ.

    Args:
        F: The elastic part of the deformation gradient.
        grown: The volume ratio of any growth. A part that has yet to follow it must meet no barrier.
        dx: The body's measure, whose cells it takes.
        degree: That of the displacement.
    """

    def __init__(
        self,
        kinematics: Kinematics,
        law: Volumetric,
        F: Expr,
        p: Expr,
        grown: Scalar,
        modulus: Scalar,
        dx: ufl.Measure,
        degree: int,
    ) -> None:
        self._kinematics = kinematics
        if kinematics.is_sheet:
            law = replace(law, compliance=0.0, free_volume=1.0)
            F = ufl.as_matrix([[F[0, 0], F[0, 1], 0], [F[1, 0], F[1, 1], 0], [0, 0, SHEET_STRETCH]])
        onset = BARRIER_ONSET / (ufl.max_value(grown, 1) if isinstance(grown, Expr) else 1)
        shortfall = ufl.max_value(onset * law.ratio(p) - ufl.det(F), 0)
        pressure = law.barrier_stiffness(modulus) * shortfall**2
        self.energy: Expr = pressure * shortfall / 3
        self.stress: Expr = -pressure * ufl.cofac(F)
        """The derivative of the energy in F."""
        self.volume_residual: Expr = pressure * onset * law.slope(p)
        """Its derivative in p."""
        cell = kinematics.mesh.basix_cell()
        points = basix.create_lattice(cell, degree, basix.LatticeType.equispaced, True)
        weights = np.full(len(points), basix.cell.volume(cell) / len(points))
        rule = {"quadrature_rule": "custom", "quadrature_points": points, "quadrature_weights": weights}
        self._dx = dx.reconstruct(metadata=rule | {"quadrature_degree": degree})

    def integral(self, density: Expr, weight: Expr) -> ufl.Form:
        """The sum of a density over the nodes. ``weight`` is the body's volume for each unit of its measure."""
        kinematics = self._kinematics
        edges = ufl.Jacobian(kinematics.mesh)
        size = abs(ufl.JacobianDeterminant(kinematics.mesh))
        squares = math.prod(ufl.inner(edges[:, axis], edges[:, axis]) for axis in range(kinematics.dim))
        if kinematics.is_revolved:
            weight = weight + kinematics.depth * OFF_AXIS * ufl.sqrt(size)
        is_sound = ufl.gt(size**2, flat_corner(kinematics.mesh.basix_cell()) ** 2 * squares)
        return ufl.conditional(is_sound, density * weight, 0) * self._dx
