"""What small harmonic motion about a relaxed state adds to the tangent: the branches' stiffness, and inertia."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from ...errors import SetupError
from ...materials.foundations.parameters import positive_number
from .. import jit
from .body import Body, assemble_owned
from .loads import Load
from .material_points import MaterialPoints


class Oscillation(Load):
    """The complex stiffness G(ω) K − ω² M. Its real part acts as a load's, and ``damping`` gives the imaginary one."""

    def __init__(self, body: Body, material: MaterialPoints, density: Any) -> None:
        super().__init__(body)
        self._material, self._u = material, fem.Function(body.V)
        self._density = _densities(body, density)
        self._table = body.table(2)
        self._moduli = np.zeros((len(self._density), len(body.points)), dtype=complex)
        self._omega = 0.0

        def work(u: Any) -> ufl.Form:
            v = body.tests[0]
            # Nothing depends on the pressure here: in plane stress, the thickness follows the change of area.
            strains = [ufl.dev(ufl.sym(body.vary(body.F, each, None) * ufl.inv(body.F))) for each in (u, v)]
            density = 2 * self._table[0] * ufl.inner(*strains) + self._table[1] * ufl.dot(u, v)
            return density * body.kinematics.weight * body.dx

        self._action, self._matrix = (jit.form(body.comm, work(u)) for u in (self._u, ufl.TrialFunction(body.V)))

    def set_frequency(self, frequency: float) -> None:
        self._omega = 2 * np.pi * frequency
        for batch in self._material.batches:
            self._moduli[batch.cells] = batch.law.viscous_modulus(self._omega)

    def set_load_factor(self, t: float) -> None:
        """It exerts no steady force."""

    def force_change(self) -> NDArray:
        self._fill(self._moduli.real, -(self._omega**2))
        return -self._forces(self._body.direction[0].x.array[: len(self.vector)])

    def damping(self, u: NDArray) -> NDArray:
        self._fill(self._moduli.imag, 0.0)
        return self._forces(u)

    def inertia(self, u: NDArray) -> NDArray:
        """M u."""
        self._fill(0.0, 1.0)
        return self._forces(u)

    def stiffness(self) -> scipy.sparse.csr_array:
        """The sum of both parts is a good preconditioner at any loss angle."""
        self._fill(self._moduli.real + self._moduli.imag, -(self._omega**2))
        return self._body.local_matrix(self._matrix)

    def _fill(self, modulus: Any, inertia: float) -> None:
        rows, table = self._table.function_space.dofmap.list[: len(self._density)], self._table.x.array.reshape(-1, 2)
        table[rows, 0], table[rows, 1] = modulus, inertia * self._density[:, None]

    def _forces(self, u: NDArray) -> NDArray:
        self._u.x.array[: len(u)] = u
        self._u.x.scatter_forward()
        return assemble_owned(self._action)


def _densities(body: Body, density: Any) -> NDArray:
    """Of each owned cell."""
    values = np.zeros(len(body.domain.owned_cells))
    if isinstance(density, Mapping):
        for where, value in density.items():
            values[body.domain.cells(where)] = positive_number("density", value)
        if count := body.comm.allreduce(int((values == 0).sum())):
            raise SetupError(f"{count} cells have no density. The groups {list(density)} must cover the part.")
    elif density is not None:
        values[:] = positive_number("density", density)
    return values
