"""An incompressible part that its constraints enclose, so that nothing sets the level of its pressure."""

import numpy as np

from ..body.body import Body, set_owned
from ..body.kernels.equations import Equations
from ..parallel import largest, total
from ..terms.interfaces import Term
from ..terms.unknowns import Kind, ScalarUnknown, Unknowns
from .constraint_set import ConstraintSet

# Of a uniform pressure's largest nodal force. What is left of it inside the part is rounding.
_NO_FORCE = 1e-9


def is_enclosed(body: Body, equations: Equations, constraints: ConstraintSet) -> bool:
    """Whether a uniform pressure pushes on nothing that can move."""
    if body.kinematics.is_sheet or any(region.is_compressible for region in body.regions):
        return False
    du, dp = body.direction
    du.x.array[:] = 0
    set_owned(dp, uniform_pressure(body) * ~constraints.fixed_p)
    forces = equations.product()[: body.owned_nodes * body.components].reshape(-1, body.components)
    return constraints.unresisted(forces) < _NO_FORCE * largest(body.comm, abs(forces))


def uniform_pressure(body: Body) -> np.ndarray:
    """The owned coefficients of the pressure 1."""
    dofmap = body.Q.dofmap
    element = body.Q.element.basix_element
    values = np.zeros_like(body.p.x.array)
    values[dofmap.list * dofmap.bs + np.arange(dofmap.bs)[:, None, None]] = element.interpolation_matrix.sum(axis=1)
    return values[: dofmap.index_map.size_local * dofmap.bs]


class MeanPressure(Term):
    """The constraint that keeps the mean pressure as it was. Its scalar unknown is a uniform change of volume.

    The scalar unknown is zero, up to the interpolation of the boundary, if the supports keep the volume.
    """

    def __init__(self, body: Body, constraints: ConstraintSet) -> None:
        self._comm = body.comm
        self.scalars = [ScalarUnknown(kind=Kind.MOTION, unit=1.0, equation_unit=body.volume)]
        self._volumes = body.pressure_sums(body.volumes @ body.pressure_basis(body.points).T) * ~constraints.fixed_p
        self._start = total(self._comm, self._volumes @ body.p.x.array[: len(self._volumes)])
        self.volume_change = 0.0

    def add_residual(self, x: Unknowns, residual: Unknowns) -> None:
        self.volume_change = x.scalars[self].item()
        self.add_residual_change(x, residual)
        residual.scalars[self][:] -= self._start

    def add_residual_change(self, dx: Unknowns, change: Unknowns) -> None:
        change.p[:] += dx.scalars[self] * self._volumes
        change.scalars[self][:] = total(self._comm, self._volumes @ dx.p)
