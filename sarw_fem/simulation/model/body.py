"""The discrete body: its spaces, its unknowns and the forms of its internal forces."""

from functools import cached_property
from typing import Any

import basix
import basix.ufl
import numpy as np
import scipy.sparse
import ufl
from dolfinx import fem, la
from numpy.typing import NDArray
from ufl.algorithms import expand_derivatives
from ufl.core.expr import Expr

from ...errors import MeshError, SetupError
from ...materials.foundations.symmetric import PAIRS, UPPER, contract, full
from ...materials.foundations.tensors import isochoric_invariants
from .. import jit
from ..meshes.domain import Domain
from ..meshes.validity import QUADRATURE_DEGREE, require_valid_cells
from ..parallel import total
from .kinematics import Kinematics
from .regions import Region, colour_regions
from .volumetric import AUGMENTATION, ENERGY_SHARE, Volumetric

CELLS_A_PIECE = 12_000
_SIMPLICES = (basix.CellType.triangle, basix.CellType.tetrahedron)
_BOXES = (basix.CellType.quadrilateral, basix.CellType.hexahedron)


class Body:
    """The potential is the integral of w(F) and of the Volumetric law's, so p is positive in compression.

    In plane stress, J is that law's θ(p) by construction, and p is no unknown where the material is incompressible.
    """

    def __init__(
        self, domain: Domain, kinematics: Kinematics, regions: list[Region], pressure: str, volumetric: str
    ) -> None:
        self.domain, self.kinematics, self.regions = domain, kinematics, regions
        self.mesh, self.comm, self.dim = domain.mesh, domain.comm, domain.dim
        self.plane_stress = kinematics.name == "plane_stress"
        self.cell = cell = self.mesh.basix_cell()
        self.dx = ufl.Measure("dx", domain=self.mesh, metadata={"quadrature_degree": QUADRATURE_DEGREE})

        element = self._pressure_element(pressure)
        # The pressure jumps between materials, so touching regions get separate components of a continuous space.
        self.colours = [0] * len(regions) if element.discontinuous else colour_regions(domain, regions)
        count = max(self.colours) + 1
        self.V = fem.functionspace(self.mesh, ("P", 2, (self.dim,)))
        self.Q = fem.functionspace(self.mesh, element if count == 1 else basix.ufl.blocked_element(element, (count,)))
        self.u, self.p = fem.Function(self.V, name="displacement"), fem.Function(self.Q, name="pressure")
        self.nodes = self.V.tabulate_dof_coordinates()
        self.owned_nodes = self.V.dofmap.index_map.size_local
        self.compliance = fem.Function(fem.functionspace(self.mesh, ("DG", 0)))
        self._indicator = self._colour_indicator(count) if count > 1 else None

        self.points, self.point_weights = basix.make_quadrature(cell, QUADRATURE_DEGREE)
        self.moduli = self.table(6)
        """w₁, w₂, w₁₁, w₁₂, w₂₂ and the level μ + k w at the quadrature points."""
        rows = self.moduli.function_space.dofmap.list[domain.owned_cells].ravel()
        assert (rows == np.arange(len(rows))).all(), "DOLFINx numbers quadrature points cell by cell"

        self.viscous: fem.Function | None = None
        """``Response.viscous`` at the quadrature points, if any material has branches."""
        self.state: NDArray = np.zeros(0)
        """(row, owned cell, point): the materials' accepted state."""

        self.pressure = self.scalar(self.p)
        self.augmentation = fem.Constant(self.mesh, AUGMENTATION)
        self.volumetric = Volumetric(volumetric, self.compliance, self.augmentation)
        self.F = kinematics.gradient(self.u, self.volumetric.ratio(self.pressure))
        self.tests = ufl.TestFunction(self.V), ufl.TestFunction(self.Q)
        self.direction = fem.Function(self.V), fem.Function(self.Q)
        require_valid_cells(self.mesh)
        self.cell_count = self.mesh.topology.index_map(self.dim).size_global
        self.cell_size = (self.integrate(1.0) / self.cell_count) ** (1 / self.dim)
        self.cell_volume = self.integrate(self.kinematics.weight) / self.cell_count

    @property
    def remembers(self) -> bool:
        """Whether any of the materials has a memory."""
        return any(region.material.has_memory for region in self.regions)

    def table(self, width: int) -> fem.Function:
        """Room for that many numbers at each quadrature point."""
        element = basix.ufl.quadrature_element(self.cell, value_shape=(width,), degree=QUADRATURE_DEGREE)
        return fem.Function(fem.functionspace(self.mesh, element))

    def local_matrix(self, form: fem.Form) -> scipy.sparse.csr_array:
        """This rank's share of a form in two displacements, over its nodes and ghosts."""
        size = self.u.x.array.size
        return scipy.sparse.csr_array(fem.assemble_matrix(form).to_scipy(ghosted=True).tocsr()[:size, :size])

    def region(self, group: Any) -> Region:
        """By its key in the dict of materials, which may be left out if there is only one."""
        found = [region for region in self.regions if group is None or region.group == group]
        if len(found) != 1:
            raise SetupError(f"Say which material is meant, by one of the groups {[r.group for r in self.regions]}.")
        return found[0]

    def reset_state(self) -> None:
        """Make the materials new, with room for what the present ones need."""
        self.state, self.viscous = np.zeros(0), None
        if any(getattr(region.material, "all_branches", ()) for region in self.regions):
            self.viscous = self.table(27)

    def scalar(self, p: Expr) -> Expr:
        """The pressure field that a function of the pressure space stands for."""
        return p if self._indicator is None else ufl.dot(self._indicator, p)

    def positions(self) -> NDArray:
        """Of the nodes, in the deformed state."""
        return self.nodes[:, : self.dim] + self.u.x.array.reshape(-1, self.dim)

    def corners(self) -> NDArray:
        """The first vertices of each owned cell, by which it is known on any number of ranks."""
        cells = self.domain.owned_cells
        return self.nodes[self.V.dofmap.list[cells, : self.dim + 1]].reshape(len(cells), 3 * (self.dim + 1))

    def pressure_dofs(self, region: int) -> NDArray:
        """Of each cell of a region."""
        dofmap = self.Q.dofmap
        return dofmap.list[self.regions[region].cells] * dofmap.bs + self.colours[region]

    def update_compliance(self) -> None:
        for region in self.regions:
            self.compliance.x.array[self.compliance.function_space.dofmap.list[region.cells]] = region.compliance()

    def scale_augmentation(self, share: float) -> None:
        self.augmentation.value = share * AUGMENTATION

    def integrate(self, integrand: Any) -> float:
        return float(total(self.comm, fem.assemble_scalar(jit.form(self.comm, integrand * self.dx))))

    def in_pieces(self, form: ufl.Form) -> list[fem.Form]:
        """Forms over some cells each, since DOLFINx copies all that a form reads."""
        count = self.cell_count // (self.comm.size * CELLS_A_PIECE)
        if count < 2:
            return [jit.form(self.comm, form)]
        pieces = [[(1, cells)] for cells in np.array_split(self.domain.owned_cells, count)]
        forms = [
            [each.reconstruct(subdomain_id=1, subdomain_data=piece) for each in form.integrals()] for piece in pieces
        ]
        return [jit.form(self.comm, ufl.Form(integrals)) for integrals in forms]

    def vary(self, expression: Any, du: Expr | None, dp: Expr | None) -> Any:
        """The derivative of an expression or a form in the direction (du, dp)."""
        terms = [ufl.derivative(expression, f, d) for f, d in ((self.u, du), (self.p, dp)) if d is not None]
        return sum(terms[1:], terms[0])

    def residual(self, v: Expr | None, q: Expr | None) -> ufl.Form:
        """The internal forces, by the chain rule from the tabulated ∂w/∂Iᵢ."""
        g1, g2 = self._invariant_gradients
        stress, p = self.moduli[0] * g1 + self.moduli[1] * g2, self.pressure
        slope = self.volumetric.ratio_slope(p)
        if self.plane_stress:
            by_pressure = -p * slope
        else:
            excess, (gamma, by_energy) = self._excess_volume, self.volumetric.penalty(self.moduli[5])
            stress = (1 + 0.5 * by_energy * excess**2) * stress + (gamma * excess - p) * ufl.cofac(self.F)
            by_pressure = -excess * (1 + gamma * slope)
        if self.viscous is not None:
            stress += ufl.dev(ufl.as_matrix(full(self.viscous))) * ufl.inv(self.F).T
        work = ufl.inner(stress, self.vary(self.F, v, q))
        if q is not None:
            work += by_pressure * self.scalar(q)
        return work * self.kinematics.weight * self.dx

    def tangent(self, test: tuple[Any, Any], direction: tuple[Any, Any]) -> ufl.Form:
        """The derivative of the residual, which also changes through the table."""
        w1, w2, w11, w12, w22 = (self.moduli[i] for i in range(5))
        dF = expand_derivatives(self.vary(self.F, *direction))
        d1, d2 = (ufl.inner(g, dF) for g in self._invariant_gradients)
        change = [w11 * d1 + w12 * d2, w12 * d1 + w22 * d2, 0, 0, 0, ENERGY_SHARE * (w1 * d1 + w2 * d2)]
        residual = self.residual(*test)
        tangent = self.vary(residual, *direction) + ufl.derivative(residual, self.moduli, ufl.as_vector(change))
        if self.viscous is None:
            return tangent
        rate, table = ufl.dev(dF * ufl.inv(self.F)), self.viscous
        convected, strain = rate * ufl.as_matrix(full(table)), [(rate[i, j] + rate[j, i]) / 2 for i, j in PAIRS]
        moduli = [[table[6 + UPPER.index((min(a, b), max(a, b)))] for b in range(6)] for a in range(6)]
        change = [convected[i, j] + convected[j, i] + contract(row, strain) for (i, j), row in zip(PAIRS, moduli)]
        return tangent + ufl.derivative(residual, table, ufl.as_vector(change + [0] * 21))

    def volumetric_energy(self) -> ufl.Form:
        """All of the potential but the materials' own energy."""
        density = self.volumetric.energy(self.pressure)
        if not self.plane_stress:
            gamma, _ = self.volumetric.penalty(self.moduli[5])
            density += (0.5 * gamma * self._excess_volume - self.pressure) * self._excess_volume
        return density * self.kinematics.weight * self.dx

    def potential(self) -> ufl.Form:
        """The same potential in plain UFL, which follows u, p and the parameters with nothing tabulated."""
        density = self.volumetric.energy(self.pressure)
        for region in self.regions:
            energy = region.material.energy(self.F)
            if not self.plane_stress:
                gamma, _ = self.volumetric.penalty(abs(region.material.symbolic_modulus()) + ENERGY_SHARE * energy)
                energy += (0.5 * gamma * self._excess_volume - self.pressure) * self._excess_volume
            if len(self.regions) > 1:
                inside = fem.Function(self.compliance.function_space)
                inside.x.array[inside.function_space.dofmap.list[region.cells]] = 1
                energy = inside * energy
            density = density + energy
        return density * self.kinematics.weight * self.dx

    @cached_property
    def shear_stiffness(self) -> Expr:
        """The local secant shear modulus, for preconditioners."""
        I1, I2 = self._invariants
        modulus = abs(self.moduli[0] * I1 + self.moduli[1] * I2) * (2 / 3)
        if self.viscous is not None:
            modulus += abs(sum(self.viscous[i] + self.viscous[6 + UPPER.index((3 + i, 3 + i))] for i in range(3))) / 3
        return modulus

    @cached_property
    def _invariants(self) -> tuple[Expr, Expr]:
        return isochoric_invariants(self.F)

    @cached_property
    def _invariant_gradients(self) -> tuple[Expr, Expr]:
        """∂Iᵢ/∂F, written out: UFL's own derivative would repeat every operation for nine components."""
        F, (I1, I2) = self.F, self._invariants
        J, C = ufl.det(F), F.T * F
        scale, inverse = J ** (-2 / 3), ufl.cofac(F) * (2 / 3 / J)
        return 2 * scale * F - I1 * inverse, 2 * scale * scale * (ufl.tr(C) * F - F * C) - 2 * I2 * inverse

    @cached_property
    def _excess_volume(self) -> Expr:
        return ufl.det(self.F) - self.volumetric.ratio(self.pressure)

    def _pressure_element(self, pressure: str) -> Any:
        if self.cell not in _SIMPLICES + _BOXES:
            raise MeshError(f"{self.cell.name} cells are not supported: use triangles, quads, tetrahedra or hexahedra.")
        if pressure not in ("continuous", "discontinuous"):
            raise SetupError(f"pressure must be 'continuous' or 'discontinuous', not {pressure!r}.")
        if self.plane_stress:
            return basix.ufl.element("DG", self.cell, 1)
        if pressure == "continuous":
            return basix.ufl.element("P", self.cell, 1)
        if self.cell in _SIMPLICES:
            raise SetupError("pressure='discontinuous' is unstable on simplices: mesh with quads or hexahedra.")
        return basix.ufl.element("DPC", self.cell, 1, dpc_variant=basix.DPCVariant.legendre, discontinuous=True)

    def _colour_indicator(self, count: int) -> fem.Function:
        indicator = fem.Function(fem.functionspace(self.mesh, ("DG", 0, (count,))))
        for region, colour in zip(self.regions, self.colours):
            indicator.x.array.reshape(-1, count)[indicator.function_space.dofmap.list[region.cells], colour] = 1
        return indicator


def assemble_owned(form: fem.Form) -> NDArray:
    """The owned entries of a linear form."""
    vector = fem.assemble_vector(form)
    vector.scatter_reverse(la.InsertMode.add)
    return vector.array[: vector.index_map.size_local * vector.block_size]
