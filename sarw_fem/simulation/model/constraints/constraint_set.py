"""The supports taken together: which unknowns they fix, and whether they make sense."""

import itertools
from collections.abc import Callable

import numpy as np
from dolfinx import fem, la
from numpy.typing import NDArray

from ....errors import SetupError
from ...parallel import largest, together, total
from ..body import Body
from ..conditions import Support
from ..loads import Load
from ..regions import Region
from .connectors import Connector
from .rigid_motions import loose_nodes


class Constraints:
    def __init__(self, body: Body, supports: list[Support], connectors: list[Connector], loads: list[Load]) -> None:
        self._body, self._connectors = body, connectors
        components = [(support, axis) for support in supports for axis in support.values]
        self._prescribed = [(support, axis) for support, axis in components if not support.by_force]
        self.grips = [(support, axis) for support, axis in components if support.by_force]

        self.prescribed = np.zeros(body.owned_nodes * body.dim, dtype=bool)
        """The owned displacement unknowns whose value is given."""
        self._on_axis = np.zeros_like(self.prescribed)
        if body.kinematics.name == "axisymmetric":
            self._on_axis[::2] = body.nodes[: body.owned_nodes, 0] <= body.kinematics.on_axis.value
        self.prescribed |= self._on_axis
        for support, axis in self._prescribed:
            self.prescribed[support.dofs(axis)] = True
        self.fixed_u = self.prescribed.copy()
        """Those, and the ones that follow a grip or a connector."""
        for support, axis in self.grips:
            if body.comm.allreduce(int(self.fixed_u[support.dofs(axis)].sum())):
                raise SetupError(
                    f"Conflicting conditions: {support.name!r} is driven by a force along {'xyz'[axis]}, but some of "
                    "its nodes are held in that direction by another condition. Leave that component out of one."
                )
            self.fixed_u[support.dofs(axis)] = True
        for connector in connectors:
            # A symmetry plane may cross it, if it cannot leave that plane.
            shared = np.bincount(np.flatnonzero(self.prescribed[connector.dofs]) % body.dim, minlength=body.dim)
            free = [
                axis for axis in np.flatnonzero(total(body.comm, shared)) if not connector.is_still_along(int(axis))
            ]
            if free or body.comm.allreduce(int((self.fixed_u & ~self.prescribed)[connector.dofs].sum())):
                raise SetupError(
                    f"Conflicting conditions: some nodes of the rigid connector {connector.name!r} are also held by "
                    "another condition. Leave them out of one or, on a plane of symmetry, give the connector zero for "
                    "the translation and the two rotations that leave the plane."
                )
            self.prescribed[connector.dofs], self.fixed_u[connector.dofs] = False, True
        used = self._pressures_of(lambda region: not body.plane_stress or region.compliance() > 0, None)
        self.fixed_p = ~self._pressures_of(lambda region: region.compliance() > 0, self._movable_cells())
        self.held_p = used & self.fixed_p
        """Pressures in incompressible cells that the supports hold whole. Nothing determines them, so they are zero."""
        touched = np.zeros(len(body.nodes), dtype=bool)
        for load in loads:
            touched[load.touched_nodes()] = True
        grips, ties = [support.dofs(axis) for support, axis in self.grips], [c.owned for c in connectors]
        restraints = [connector.restraints for connector in connectors] + [load.restraints for load in loads]
        self.loose = loose_nodes(body, self.prescribed, grips, restraints, ties, touched)

    def displacements(self, t: float) -> NDArray:
        """The owned displacement vector that is right wherever it is prescribed, and zero elsewhere."""
        body = self._body
        with together(body.comm):
            given = [(s.name, s.dofs(axis), s.prescribed(axis, t)) for s, axis in self._prescribed]
        axis_dofs = np.flatnonzero(self._on_axis)
        given.append(("the axis of symmetry", axis_dofs, np.zeros(len(axis_dofs))))
        u = np.zeros(len(self.prescribed))
        for _, dofs, values in given:
            u[dofs] = values
        tolerance = 1e-9 * largest(body.comm, abs(u)) + 1e-13 * body.kinematics.size
        with together(body.comm):
            for first, second in itertools.combinations(given, 2):
                shared, i, j = np.intersect1d(first[1], second[1], assume_unique=True, return_indices=True)
                for k in np.flatnonzero(abs(first[2][i] - second[2][j]) > tolerance)[:1]:
                    node, axis = divmod(shared[k], body.dim)
                    raise SetupError(
                        f"Conflicting conditions: {first[0]!r} sets the {'xyz'[axis]} displacement to "
                        f"{first[2][i[k]]:g} and {second[0]!r} to {second[2][j[k]]:g}, at the point "
                        f"{body.nodes[node].round(12).tolist()} and load factor {t:g}. Leave that component out of one."
                    )
        return u

    def advice_at_limit(self) -> list[str]:
        driven = self.grips or any(connector.motion.loads for connector in self._connectors)
        return ["The force has reached the most that the part can carry: drive it by displacement."] * bool(driven)

    def with_ghosts(self, owned: NDArray, space: fem.FunctionSpace | None = None) -> NDArray:
        """A value for each owned unknown of a space, or of the displacement, as floats for the ghosts too."""
        dofmap = (space or self._body.V).dofmap
        values = la.vector(dofmap.index_map, dofmap.bs)
        values.array[: len(owned)] = owned
        values.scatter_forward()
        return values.array

    def homogeneous(self, space: fem.FunctionSpace, fixed: NDArray[np.bool_]) -> list[fem.DirichletBC]:
        """DOLFINx's form of a mask of owned unknowns, for assembling matrices."""
        size = space.dofmap.bs
        dofs = np.flatnonzero(self.with_ghosts(fixed, space)).astype(np.int32)
        if size == 1:
            return [fem.dirichletbc(fem.Function(space), dofs)]
        return [fem.dirichletbc(0.0, dofs[dofs % size == i], space.sub(i)) for i in range(size)]

    def _movable_cells(self) -> NDArray[np.bool_]:
        """Cells that can change their shape: all but those wholly prescribed, or wholly in one grip or connector."""
        body = self._body
        holder = la.vector(body.V.dofmap.index_map, body.dim)
        holder.array[: len(self.prescribed)] = self.prescribed
        supports = [support for support, _ in self.grips]
        for support, axis in self.grips:
            holder.array[support.dofs(axis)] = 2 + supports.index(support)
        for i, connector in enumerate(self._connectors):
            holder.array[connector.dofs] = 2 + len(supports) + i
        holder.scatter_forward()
        table = holder.array.reshape(-1, body.dim)[body.V.dofmap.list[body.domain.owned_cells]]
        low, high = table.min(axis=(1, 2)), table.max(axis=(1, 2))
        return ((low == 0) | (low != high)) & (not body.plane_stress)

    def _pressures_of(self, whole: Callable[[Region], bool], cells: NDArray[np.bool_] | None) -> NDArray[np.bool_]:
        """The owned pressures of some whole regions, and of some further cells."""
        body, dofmap = self._body, self._body.Q.dofmap
        used = la.vector(dofmap.index_map, dofmap.bs)
        for i, region in enumerate(body.regions):
            if whole(region):
                used.array[body.pressure_dofs(i)] = 1
            elif cells is not None:
                used.array[body.pressure_dofs(i)[cells[region.cells]]] = 1
        used.scatter_reverse(la.InsertMode.add)
        return used.array[: dofmap.index_map.size_local * dofmap.bs] > 0
