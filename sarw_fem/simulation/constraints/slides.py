"""The sliding faces taken together, as one exact constraint.

Each node of each face gives a row g(u) = 0, with the normal n. A row is eliminated at its node, by a projection within
the components that nothing else holds. Where those cannot move along n, the row falls to whatever holds the node: a
support, which must agree with it, or a grip or a connector, which then gets a multiplier.
"""

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from .. import tolerances
from ..body.body import Body
from ..geometry.obstacles.shapes import Gaps
from ..parallel import largest, total
from ..terms.interfaces import Constraint
from ..terms.unknowns import Kind, ScalarUnknown, Unknowns
from .sliding_faces import Round, SlidingFace

# The sine of the angle below which two normals are one. It is far above the error of a fitted face.
_PARALLEL = 1e-3
# Newton's method brings a node back to its surfaces. It needs one iteration for one surface, and a few for two.
_RETURN_ITERATIONS = 20
_RETURNED = 1e-14


class Slides(Constraint):
    """The constraint of all the sliding faces.

    ``held`` is (owned node, axis): the components that supports, grips and connectors determine.
    """

    def __init__(self, body: Body, faces: list[SlidingFace], held: NDArray[np.bool_]) -> None:
        self._body = body
        self._faces = faces
        self.is_curved = any(isinstance(face.shape, Round) for face in faces)
        self._row_nodes = np.concatenate([face.nodes for face in faces])
        self._rows_of_faces = np.split(np.arange(len(self._row_nodes)), np.cumsum([len(f.nodes) for f in faces])[:-1])
        self.nodes, self._places = np.unique(self._row_nodes, return_inverse=True)
        rows = np.arange(len(self._places))
        self._by_node = scipy.sparse.csr_array((np.ones(len(rows)), (self._places, rows)), (len(self.nodes), len(rows)))
        self._free = ~held[self._row_nodes]
        self._gaps = self._gaps_at(body.displacements())
        self._slots = self._independent_slots()
        self._eliminated = self._slots >= 0
        self._returns = self._return_directions()
        self._weights = np.zeros((len(rows), 0))
        """(row, scalar): the combinations of rows that the multipliers enforce."""
        self._multipliers = np.zeros(0)
        self._curvature = np.zeros((len(self.nodes), body.components, body.components))
        self.forces = np.zeros((len(self.nodes), body.components))

    def restrain(self, motions: list[NDArray]) -> NDArray:
        """Add a multiplier for each way in which the free scalar unknowns could take a node off its face.

        ``motions`` has the nodes' displacements for each such scalar, of the size of 1. Returns (multiplier, scalar):
        how far each scalar violates each multiplier's equation.
        """
        body = self._body
        violations = np.column_stack([self._along_normals(motion[self._row_nodes]) for motion in motions])
        products = total(body.comm, violations.T @ violations)
        chosen: list[int] = []
        for i in range(len(motions)):
            known = products[np.ix_(chosen, chosen)]
            new = products[i, i] - products[i, chosen] @ np.linalg.solve(known, products[chosen, i])
            if new > _PARALLEL**2 * max(products[i, i], 1.0):
                chosen.append(i)
        self._weights = violations[:, chosen] / np.diag(products)[chosen]
        self.scalars = [ScalarUnknown(kind=Kind.MULTIPLIER, unit=body.cell_area, equation_unit=body.cell_size)] * len(
            chosen
        )
        return products[chosen]

    def impose(self, x: Unknowns) -> None:
        self._multipliers = x.scalars[self].copy()
        for _ in range(_RETURN_ITERATIONS):
            self._gaps = self._gaps_at(x.u)
            if self.is_curved:
                self._returns = self._return_directions()
            correction = self._by_node @ (self._gaps.gap[:, None] * self._returns)
            x.u[self.nodes] -= correction
            if not abs(correction).max(initial=0.0) > _RETURNED * abs(x.u[self.nodes]).max(initial=0.0):
                break

    def impose_change(self, dx: Unknowns) -> None:
        self.project(dx.u)

    def project(self, du: NDArray) -> None:
        """Make displacements (owned node, axis) tangent to the faces."""
        du[self.nodes] -= self._by_node @ (self._along_normals(du[self._row_nodes])[:, None] * self._returns)

    def project_forces(self, forces: NDArray) -> NDArray:
        """The transpose: take from nodal forces what the faces carry. Returns that, for each row."""
        carried = np.sum(forces[self._row_nodes] * self._returns, axis=1)
        forces[self.nodes] -= self._on_nodes(carried)
        return carried

    def transfer(self, residual: Unknowns) -> None:
        residual.scalars[self][:] = -total(self._body.comm, self._gaps.gap @ self._weights)
        carried = self._weights @ self._multipliers
        residual.u[self.nodes] -= self._on_nodes(carried)
        carried += self.project_forces(residual.u)
        self.forces = self._on_nodes(carried)
        if self.is_curved:
            bending = carried[:, None] * self._gaps.curvature.reshape(len(carried), self._body.components**2)
            self._curvature = (self._by_node @ bending).reshape(self._curvature.shape)
        # A node that a support or another face holds in the same direction counts for both.
        shared = ~self._eliminated & (abs(self._weights).sum(axis=1) * len(carried) < _PARALLEL)
        whole = self.forces[self._places] + residual.u[self._row_nodes]
        reported = np.where(shared, self._along_normals(whole), carried)[:, None] * self._gaps.normal
        for face, rows in zip(self._faces, self._rows_of_faces):
            face.forces = reported[rows]

    def transfer_change(self, dx: Unknowns, change: Unknowns) -> None:
        if self.scalars:
            gap_changes = self._along_normals(dx.u[self._row_nodes])
            change.scalars[self][:] = -total(self._body.comm, gap_changes @ self._weights)
            change.u[self.nodes] -= self._on_nodes(self._weights @ dx.scalars[self])
        if self.is_curved:
            change.u[self.nodes] -= np.einsum("nij,nj->ni", self._curvature, dx.u[self.nodes])
        self.project_forces(change.u)

    def restraints(self, motions: NDArray) -> NDArray:
        return np.einsum("ri,rim->rm", self._gaps.normal, motions[self._row_nodes])

    def projectors(self) -> NDArray:
        """The projectors (owned node, axis, axis) onto the motions that the faces allow and nothing else holds."""
        components = self._body.components
        projectors = np.tile(np.eye(components), (self._body.owned_nodes, 1, 1))
        removed = self._returns[:, :, None] * (self._gaps.normal * self._free)[:, None]
        np.subtract.at(projectors, self._row_nodes, removed)
        return projectors

    def stiffness(self) -> scipy.sparse.csr_array | None:
        """What the forces of round faces add as their normals turn."""
        if not self.is_curved:
            return None
        body = self._body
        starts = np.searchsorted(self.nodes, np.arange(len(body.nodes) + 1))
        return scipy.sparse.bsr_array((-self._curvature, self.nodes, starts), shape=(body.u.x.array.size,) * 2).tocsr()

    def fault(self) -> str | None:
        body = self._body
        allowed = tolerances.CONSTRAINT * largest(body.comm, abs(body.u.x.array)) + _RETURNED * body.kinematics.size
        for face, rows in zip(self._faces, self._rows_of_faces):
            if largest(body.comm, abs(self._gaps.gap[rows])) > allowed:
                return f"{face.name!r} could not be kept on its surface, since another condition moves its nodes off"
        return None

    def _gaps_at(self, u: NDArray) -> Gaps:
        return Gaps(*map(np.concatenate, zip(*(face.gaps(u) for face in self._faces))))

    def _along_normals(self, vectors: NDArray) -> NDArray:
        return np.sum(self._gaps.normal * vectors, axis=1)

    def _on_nodes(self, normal_forces: NDArray) -> NDArray:
        return self._by_node @ (normal_forces[:, None] * self._gaps.normal)

    def _independent_slots(self) -> NDArray:
        """The number of each row among the independent ones at its node, or −1.

        Gram and Schmidt's process finds them.
        """
        basis = np.zeros((len(self.nodes), self._body.components, self._body.components))
        counts = np.zeros(len(self.nodes), dtype=int)
        slots = np.full(len(self._places), -1)
        for rows in self._rows_of_faces:
            known = basis[self._places[rows]]
            rest = (self._gaps.normal * self._free)[rows]
            rest -= np.einsum("nsi,nsj,nj->ni", known, known, rest)
            lengths = np.linalg.norm(rest, axis=1)
            new = lengths > _PARALLEL
            places = self._places[rows[new]]
            slots[rows[new]] = counts[places]
            basis[places, counts[places]] = rest[new] / lengths[new, None]
            counts[places] += 1
        return slots

    def _return_directions(self) -> NDArray:
        """The least free motion that changes each row's gap by 1, and no other gap.

        It is zero for a row that is not eliminated.
        """
        index = self._places[self._eliminated], self._slots[self._eliminated]
        normals = np.zeros((len(self.nodes), self._body.components, self._body.components))
        normals[index] = np.nan_to_num(self._gaps.normal * self._free)[self._eliminated]
        directions = np.zeros(self._free.shape)
        directions[self._eliminated] = np.linalg.pinv(normals, rcond=1e-12).swapaxes(1, 2)[index]
        return directions * self._free
