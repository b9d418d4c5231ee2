"""Dead loads, follower pressures, and the pressure that pumps in a volume."""

from functools import cached_property
from typing import Any

import basix
import numpy as np
import scipy.sparse
from dolfinx import fem
from numpy.typing import NDArray

from ..body.body import Body
from ..body.place import Place
from ..body.resultants import place_signature, resultants
from ..geometry.surfaces.loaded import LOAD_DEGREE, LoadedSurface
from ..meshes.validity import jacobians
from ..parallel import total
from ..terms.interfaces import Term
from ..terms.unknowns import Kind, ScalarUnknown, Unknowns
from ..terms.values import Arguments, Input, Value, vector_values


class DistributedLoad(Term):
    """A load on some owned cells or outer facets, which are the ``entities`` of that dimension."""

    def __init__(self, body: Body, dim: int, entities: NDArray) -> None:
        self._body = body
        self._nodes = fem.locate_dofs_topological(body.V, dim, entities)
        self._forces = np.zeros((body.owned_nodes, body.components))

    def measure(self, reactions: NDArray) -> dict[str, Any]:
        nodes = self._body.owned(self._nodes)
        return resultants(self._body, self._body.positions(nodes), self._forces[nodes])

    def signature(self) -> list[float]:
        return place_signature(self._body, self._body.nodes[self._body.owned(self._nodes)])

    def _at_nodes(self, values: list[Value]) -> Input:
        owned = self._nodes < self._body.owned_nodes
        return Input(dict(enumerate(values)), len(values), self._body.nodes[self._nodes], owned)

    def _on_the_mesh(self, values: NDArray) -> NDArray:
        """(node of the mesh, n), from values at its own nodes."""
        nodal = np.zeros((len(self._body.nodes), values.shape[1]))
        nodal[self._nodes] = values
        return nodal

    def _summed(self, nodes: NDArray, shares: NDArray) -> NDArray:
        """For each owned node, from the shares (entity, node, axis) of these nodes."""
        sums = np.zeros((len(self._body.nodes), self._body.components))
        np.add.at(sums, nodes, shares)
        return self._body.ghosts.owned_sums(sums)


class DeadLoad(DistributedLoad):
    """A force of fixed direction per reference area or, with ``surface=False``, per reference volume."""

    kind = "DeadLoad"

    def __init__(self, body: Body, place: Place | None, surface: bool, arguments: Arguments) -> None:
        values = vector_values("The traction" if surface else "The body force", *arguments["value"], body.components)
        if surface and place:
            facets = place.facets(body)
            super().__init__(body, body.dim - 1, facets)
            self._surface: LoadedSurface | None = LoadedSurface(body, facets)
        else:
            self._cells = body.domain.owned_cells if place is None else place.cells(body)
            super().__init__(body, body.dim, self._cells)
            self._surface = None
        self.inputs = [self._at_nodes(values)]
        self._assembled: NDArray | None = None

    def add_residual(self, x: Unknowns, residual: Unknowns) -> None:
        if (density := self.inputs[0].values) is not self._assembled:
            self._forces = self._integrated(self._on_the_mesh(density))
            self._assembled = density
        residual.u[:] -= self._forces

    def _integrated(self, density: NDArray) -> NDArray:
        body = self._body
        if surface := self._surface:
            areas = np.linalg.norm(surface.rest_areas, axis=-1, keepdims=True)
            return self._summed(surface.nodes, surface.shares(areas * surface.at(density)))
        nodes = body.V.dofmap.list[self._cells]
        shapes, volumes = self._cell_rule
        return self._summed(nodes, shapes.T @ (volumes[..., None] * (shapes @ density[nodes])))

    @cached_property
    def _cell_rule(self) -> tuple[NDArray, NDArray]:
        """The shape functions (point, node), and the volumes (cell, point)."""
        body = self._body
        points, weights = basix.make_quadrature(body.cell, LOAD_DEGREE)
        depths = body.kinematics.depth_at(body.radii(self._cells, points))
        volumes = weights * depths * abs(np.linalg.det(jacobians(body.mesh, self._cells, points)))
        return body.V.element.basix_element.tabulate(0, points)[0, :, :, 0], volumes


class Pressure(DistributedLoad):
    """A pressure that follows the surface."""

    kind = "Pressure"
    conservative = False

    def __init__(self, body: Body, place: Place, arguments: Arguments) -> None:
        facets = place.facets(body)
        super().__init__(body, body.dim - 1, facets)
        self.inputs = [self._at_nodes([Value("The pressure", *arguments["value"])])]
        self._surface = LoadedSurface(body, facets)
        self._rest_areas = np.linalg.norm(self._surface.rest_areas, axis=-1)
        self._rest_area = float(total(body.comm, self._rest_areas.sum()))
        self._tangent: NDArray | None = None

    def add_residual(self, x: Unknowns, residual: Unknowns) -> None:
        surface = self._surface
        self._at_points = surface.at(self._on_the_mesh(self._pressures(x)))
        self._areas = surface.areas(self._body.displacements(), surface.volume_ratios())
        self._forces = self._pushes(self._at_points)
        self._tangent = None
        residual.u[:] -= self._forces

    def add_residual_change(self, dx: Unknowns, change: Unknowns) -> None:
        body = self._body
        nodes = self._surface.nodes
        du, dp = (each.x.array for each in body.direction)
        change.u[:] += self._summed(
            nodes, np.einsum("fminj,fnj->fmi", self._blocks(), du.reshape(-1, body.components)[nodes])
        )
        if body.kinematics.is_sheet:
            change.u[:] -= self._pushes(self._at_points * self._surface.volume_ratio_changes(dp)[..., None])

    def stiffness(self) -> scipy.sparse.csr_array:
        return self._surface.matrix((self._blocks() + self._blocks().transpose(0, 3, 4, 1, 2)) / 2)

    def measure(self, reactions: NDArray) -> dict[str, Any]:
        thrust = float(total(self._body.comm, np.vdot(self._at_points, self._rest_areas)))
        return super().measure(reactions) | {"volume": self._swept_volume(), "pressure": thrust / self._rest_area}

    def _pressures(self, x: Unknowns) -> NDArray:
        """(node, 1), or one for all."""
        return self.inputs[0].values

    def _pushes(self, pressures: NDArray | float) -> NDArray:
        """The nodal forces of pressures at the points."""
        return self._summed(self._surface.nodes, self._surface.shares(-pressures * self._areas))

    def _blocks(self) -> NDArray:
        """(facet, node, axis, node, axis): each facet's share of the tangent."""
        if self._tangent is None:
            surface = self._surface
            slopes = surface.area_slopes(self._body.displacements(), surface.volume_ratios())
            self._tangent = surface.shares(self._at_points[..., None, None] * slopes)
        return self._tangent

    def _mean_areas(self) -> NDArray:
        """On the way from rest to the present state. They are quadratic along it, so Simpson's rule is exact."""
        halfway = self._surface.areas(self._body.displacements() / 2, 1.0)
        return (self._surface.rest_areas + 4 * halfway + self._areas) / 6

    def _swept_volume(self) -> float:
        u = self._surface.at(self._body.displacements())
        return -float(total(self._body.comm, np.vdot(u, self._mean_areas())))


class Inflation(Pressure):
    """Its scalar unknown is the pressure at which the surface sweeps the given volume."""

    def __init__(self, body: Body, place: Place, arguments: Arguments) -> None:
        volume = Value("The volume", *arguments["volume"])
        super().__init__(body, place, {"value": arguments["volume"]})
        self.inputs = [Input({0: volume}, 1)]
        cavity = self._rest_area * body.kinematics.size / 10
        self.scalars = [ScalarUnknown(kind=Kind.MULTIPLIER, unit=1.0, equation_unit=body.volume + cavity)]
        self._unit_forces = self._forces
        self._volume_gradient = self._forces

    def add_residual(self, x: Unknowns, residual: Unknowns) -> None:
        super().add_residual(x, residual)
        residual.scalars[self][:] = self.inputs[0].values.item() - self._swept_volume()
        self._unit_forces = self._pushes(1.0)
        surface = self._surface
        u = self._body.displacements()
        mean_slopes = (2 * surface.area_slopes(u / 2, 1.0) + surface.area_slopes(u, surface.volume_ratios())) / 6
        shares = surface.shares(self._mean_areas()) + np.einsum("fpi,fpinj->fnj", surface.at(u), mean_slopes)
        self._volume_gradient = -self._summed(surface.nodes, shares)

    def add_residual_change(self, dx: Unknowns, change: Unknowns) -> None:
        super().add_residual_change(dx, change)
        change.u[:] -= dx.scalars[self] * self._unit_forces
        change.scalars[self][:] = -total(self._body.comm, np.vdot(self._volume_gradient, dx.u))

    def misses(self, results: dict[str, Any]) -> dict[str, float]:
        return {"volume": abs(results["volume"] - self.inputs[0].values.item())}

    def _pressures(self, x: Unknowns) -> NDArray:
        return x.scalars[self].reshape(1, 1)
