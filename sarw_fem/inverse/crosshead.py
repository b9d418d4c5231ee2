"""The built-in specimens, measured by the force against the crosshead's travel."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mpi4py import MPI

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import make_interp_spline

from ..calibration.curve import Curve
from ..errors import DataError, ParameterError
from ..materials.foundations.parameters import positive_number
from ..materials.neo_hooke import NeoHooke
from ..simulation.geometry.obstacles.shapes import Plane
from ..simulation.meshes.specimens import ASTM_D412_C, Die
from ..simulation.problem import Problem
from ..simulation.results.history import History
from .specimen import Specimen

# From this compression on, a bonded button's side lies on its plates enough to matter.
_ROLLING = 0.25
# The smallest cell of a button, over its half height.
_EDGE_CELL = 0.02
# The model is solved at this spacing of the logarithmic strain, and a spline gives the points between.
_SPACING, _FEWEST_POINTS = 0.12, 6


class CrossheadTest(Specimen):
    """A specimen that is measured by its force and the crosshead's travel.

    Its load factor is the travel, and its ``curve`` has the travel over a length and the force over an area.

    Each rank has the whole model, which is small.
    """

    def __init__(
        self, mode: str, problem: Problem, force: Callable[[History], NDArray], curve: Curve, length: float, area: float
    ) -> None:
        self.mode, self.curve, self.length, self.area = mode, curve, length, area
        travel = (curve.stretch - 1) * length
        super().__init__(problem, force, travel, curve.stress * area, weight=curve.weight, name=curve.name)

    def as_homogeneous(self, amplified: float = 1.0) -> Curve:
        return replace(self.curve, stretch=self.curve.stretch**amplified)

    def _steps(self) -> NDArray:
        strains = np.log(self.curve.stretch)
        ends = [end for end in (max(strains.max(), 0), min(strains.min(), 0)) if abs(end) > 0.02 * abs(strains).max()]
        legs = [np.linspace(0, end, max(int(abs(end) / _SPACING), _FEWEST_POINTS) + 1)[1:] for end in ends]
        return np.expm1(np.concatenate(legs)) * self.length

    def _values(self, history: History) -> NDArray:
        order = np.argsort(history.load_factors)
        strains = np.log1p(history.load_factors[order] / self.length)
        return make_interp_spline(strains, np.asarray(self.measure(history))[order], k=5)(np.log(self.curve.stretch))


def dumbbell_test(
    travel: ArrayLike, force: ArrayLike, grip_distance: float, die: Die = ASTM_D412_C, **curve_options: Any
) -> Specimen:
    """A dumbbell whose tabs' faces are clamped by grips that start ``grip_distance`` apart, for ``fit_specimens``.

    ``unit`` (of the force over the area), ``name``, ``weight`` and ``notes`` are as for a ``Curve``.

    >>> dumbbell = sf.dumbbell_test(travel=[10, 30], force=[3.1, 7.2], grip_distance=65)
    """
    die.validate()
    if not die.narrow_length < positive_number("grip_distance", grip_distance) < die.length - 2 * die.thickness:
        raise ParameterError(
            f"The grips must be from {die.narrow_length:g} to {die.length - 2 * die.thickness:g} apart on this "
            f"dumbbell, not {grip_distance:g}."
        )
    area = die.narrow_width * die.thickness
    curve = _curve("dumbbell", travel, force, grip_distance, area, curve_options)
    if curve.stretch.min() - 1 < -0.02 * abs(curve.stretch - 1).max():
        raise DataError(f"{curve.name}: a dumbbell can only be pulled, and this travel is negative.")
    problem, clamp, slight = (
        Problem(_eighth(die, grip_distance / 2), NeoHooke(1.0)),
        grip_distance / 2,
        1e-9 * die.length,
    )
    for axis, name in enumerate("xyz"):
        problem.displace(lambda x, axis=axis: x[axis] < slight, **{name: 0})  # type: ignore[misc, arg-type]
    problem.displace(
        lambda x: (x[0] > clamp - slight) & (x[2] > die.thickness / 2 - slight), x=0.5, y=0, z=0, name="grip"
    )
    return CrossheadTest("dumbbell", problem, lambda h: 4 * h.force("grip")[:, 0], curve, grip_distance, area)


def bonded_button_test(
    travel: ArrayLike, force: ArrayLike, diameter: float = 29.0, height: float = 12.5, **curve_options: Any
) -> Specimen:
    """A cylinder that is bonded to two plates, for ``fit_specimens``. Compression is negative in both columns.

    ``unit`` (of the force over the area), ``name``, ``weight`` and ``notes`` are as for a ``Curve``.

    >>> button = sf.bonded_button_test(travel=[-0.5, -1], force=[-70, -150], diameter=29, height=12.5)
    """
    radius, half = positive_number("diameter", diameter) / 2, positive_number("height", height) / 2
    area, slight = np.pi * radius**2, 1e-9 * half
    curve = _curve("button", travel, force, height, area, curve_options)
    problem = Problem(_half_section(radius, half), NeoHooke(1.0), "axisymmetric")
    middle = problem.displace(lambda x: x[1] < slight, y=0)
    problem.displace(lambda x: x[1] > half - slight, x=0, y=0.5)
    if curve.stretch.min() < 1 - _ROLLING:
        problem.contact(lambda x: x[0] > radius - slight, Plane((0, half), (0, -1)), y=0.5)
    return CrossheadTest("button", problem, lambda history: -history.force(middle)[:, 1], curve, height, area)


def _curve(name: str, travel: ArrayLike, force: ArrayLike, length: float, area: float, options: dict) -> Curve:
    options.setdefault("name", name)
    curve = Curve("uniaxial", 1 + np.divide(travel, length), np.divide(force, area), **options)
    if not np.sum((curve.stretch - 1) * curve.stress) > 0:
        raise DataError(f"{curve.name}: the force must have the sign of the travel, negative in compression.")
    return curve


def _eighth(die: Die, clamp: float) -> mesh.Mesh:
    """Curved hexahedra that are small at the edge of the grip, where the stress is singular."""
    t, start = die.thickness, die.narrow_length / 2
    near = clamp + t * np.array([-1.5, -0.6, -0.2, 0, 0.2, 0.7, 2])
    near = near[(near > 0.7 * start) & (near < die.length / 2 - 0.2 * t)]
    far = np.array([0, 0.6 * start, 0.85 * start, *np.linspace(start, die.shoulder, 7), die.length / 2])
    far = far[(far < near[0] - 0.5 * t) | (far > near[-1] + 0.5 * t) | (far == 0) | (far == die.length / 2)]
    stations = np.union1d(near, far), np.array([0, 0.55, 0.88, 1]), t / 2 * np.array([0, 0.75, 1])
    counts = [len(each) - 1 for each in stations]
    nodes = fem.functionspace(
        mesh.create_box(MPI.COMM_SELF, [(0, 0, 0), counts], counts, mesh.CellType.hexahedron), ("P", 2)
    )
    x, y, z = (np.interp(i, np.arange(len(s)), s) for i, s in zip(nodes.tabulate_dof_coordinates().T, stations))
    element = ufl.Mesh(basix.ufl.element("P", "hexahedron", 2, shape=(3,)))
    points = np.column_stack([x, y * die.half_width(x), z])
    return mesh.create_mesh(MPI.COMM_SELF, nodes.dofmap.list.astype(np.int64), element, points)


def _half_section(radius: float, half: float) -> mesh.Mesh:
    """Quadrilaterals that grow away from the bonded edge, where the stress is singular."""
    counts = [
        int(np.log1p(0.25 * length / (_EDGE_CELL * min(radius, half))) / np.log(1.25)) for length in (radius, half)
    ]
    section = mesh.create_rectangle(MPI.COMM_SELF, [(0, 0), counts], counts, mesh.CellType.quadrilateral)
    for x, count, length in zip(section.geometry.x.T, counts, (radius, half)):
        x[:] = length * (1 - (1.25 ** (count - x) - 1) / (1.25**count - 1))
    return section
