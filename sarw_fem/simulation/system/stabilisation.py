"""Viscous damping, which carries a part through a snap, and is taken away before a state is recorded."""

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from .. import tolerances
from ..body.body import Body
from ..parallel import anywhere, total
from ..terms.interfaces import Term
from ..terms.unknowns import Kind, Layout, Unknowns


class Stabilisation(Term):
    """The force −c M (u − u₀) on each node, and on each obstacle that a force drives. It is zero unless c is set.

    M is the lumped volume, times the shear modulus over the square of the part's size. So at c = 1 the damping is about
    as stiff as a bulky part. The tangent always has a trace of it on the ``loose`` nodes, to keep it regular.
    """

    def __init__(self, body: Body, moduli: NDArray, layout: Layout, loose: NDArray) -> None:
        self._body = body
        nodes = body.V.dofmap.list[body.domain.owned_cells]
        of_cells = body.volumes.sum(axis=1) * moduli / body.kinematics.size**2
        shares = np.bincount(nodes.ravel(), np.repeat(of_cells / nodes.shape[1], nodes.shape[1]), len(body.nodes))
        self._masses = body.ghosts.owned_sums(shares)[:, None]
        self._scalar_masses = float(total(body.comm, of_cells.sum())) * layout.of_kind(Kind.FREE_TRAVEL)
        self._trace = tolerances.LOOSE_DAMPING * loose[: body.owned_nodes, None]
        self.is_loose = anywhere(body.comm, loose)
        self._strength = 0.0
        self._origin: Unknowns | None = None

    def set(self, strength: float, origin: Unknowns | None = None) -> None:
        """Damp the motion away from ``origin`` with this strength. Zero turns the damping off."""
        self._strength = strength
        self._origin = origin if strength else None

    def add_residual(self, x: Unknowns, residual: Unknowns) -> None:
        if origin := self._origin:
            residual.u[:] += self._strength * self._masses * (x.u - origin.u)
            residual.all_scalars[:] += self._strength * self._scalar_masses * (x.all_scalars - origin.all_scalars)

    def add_residual_change(self, dx: Unknowns, change: Unknowns) -> None:
        if self._strength or self.is_loose:
            change.u[:] += (self._strength + self._trace) * self._masses * dx.u
        if len(self._scalar_masses):
            change.all_scalars[:] += (self._strength + tolerances.LOOSE_DAMPING) * self._scalar_masses * dx.all_scalars

    def stiffness(self) -> scipy.sparse.csr_array | None:
        if not (self._strength or self.is_loose):
            return None
        diagonal = np.zeros((len(self._body.nodes), self._body.components))
        diagonal[: self._body.owned_nodes] = (self._strength + self._trace) * self._masses
        index = np.arange(diagonal.size + 1)
        return scipy.sparse.csr_array((diagonal.ravel(), index[:-1], index), (diagonal.size,) * 2)
