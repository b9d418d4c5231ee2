"""The body in UFL: for the forms that users get, for inertia, and as the kernels' reference."""

from dataclasses import replace

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from ...materials.thermal import Thermal
from ..forms.volumetric import PenaltySettings, Volumetric
from ..meshes.validity import QUADRATURE_DEGREE
from .body import Body


class WeakForm:
    """It follows u, p and the parameters."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self._cell_space = fem.functionspace(body.mesh, ("DG", 0))
        self._constants = [fem.Constant(body.mesh, 0.0) for _ in (*body.volumetric.penalty, body.volumetric.series)]
        *penalty, series = self._constants
        compliance = fem.Function(self._cell_space)
        self._thermal_fields: list[fem.Function] = []
        """The temperature and the free stretch s, once a form has needed them."""
        self._volumetric = Volumetric(body.volumetric.name, compliance, PenaltySettings(*penalty), series)
        self._update()
        body.observers.append(self._update)
        self.dx = ufl.Measure("dx", domain=body.mesh, metadata={"quadrature_degree": QUADRATURE_DEGREE})
        self.tests = ufl.TestFunction(body.V), ufl.TestFunction(body.Q)

    def of_cells(self, values: NDArray) -> fem.Function:
        """From a number for each owned cell."""
        function = fem.Function(self._cell_space)
        function.x.array[self._cell_dofs(self._body.domain.owned_cells)] = values
        return function

    def potential(self) -> ufl.Form:
        body = self._body
        volumetric = self._volumetric
        temperature = None
        if body.temperature is not None:
            temperature, free_stretch = self._thermal()
            volumetric = replace(volumetric, free_volume=free_stretch**3)
        pressure = body.p
        if body.p.ufl_shape:
            pressure = sum(self._inside(r.cells) * body.p[i] for r, i in zip(body.regions, body.colours))
        F = body.kinematics.gradient(body.u, volumetric.ratio(pressure))
        density = volumetric.energy(pressure)
        for region in body.regions:
            material = region.material
            energy = material.energy(F, temperature) if isinstance(material, Thermal) else material.energy(F)
            if not body.plane_stress:
                level = abs(material.symbolic_modulus()) + volumetric.penalty.energy_share * energy
                energy += volumetric.mixed_energy(ufl.det(F), pressure, level)
            density += self._inside(region.cells) * energy if len(body.regions) > 1 else energy
        return density * body.kinematics.weight * self.dx

    def _thermal(self) -> list[fem.Function]:
        if not self._thermal_fields:
            space = fem.functionspace(self._body.mesh, ("DG", 2))
            self._thermal_fields = [fem.Function(space), fem.Function(space)]
            self._update()
        return self._thermal_fields

    def _update(self) -> None:
        law = self._body.volumetric
        self._volumetric.compliance.x.array[self._cell_dofs(self._body.domain.owned_cells)] = law.compliance[:, 0]
        for constant, value in zip(self._constants, (*law.penalty, law.series)):
            constant.value = value
        if self._thermal_fields:
            body = self._body
            temperature, free_stretch = self._thermal_fields
            cells = body.domain.owned_cells
            dofs = temperature.function_space.dofmap.list[cells]
            points = temperature.function_space.element.interpolation_points
            free_stretch.x.array[dofs] = np.cbrt(body.free_volumes(cells, points))
            temperature.x.array[dofs] = np.nan if body.temperature is None else body.temperatures(cells, points)

    def _inside(self, cells: NDArray) -> fem.Function:
        function = fem.Function(self._cell_space)
        function.x.array[self._cell_dofs(cells)] = 1
        return function

    def _cell_dofs(self, cells: NDArray) -> NDArray:
        return self._cell_space.dofmap.list[cells, 0]


def weak_form(body: Body) -> WeakForm:
    """A solve needs none."""
    return body.kept("weak form", lambda: WeakForm(body))
