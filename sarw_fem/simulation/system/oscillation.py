"""What small harmonic motion about a relaxed state adds to the tangent: inertia, and the branches' moduli."""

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
from ..body.body import Body, assemble_owned, set_owned
from ..body.kernels.stiffness import Stiffness
from ..body.weak_form import cell_function
from ..meshes.validity import QUADRATURE_DEGREE
from ..terms.interfaces import Term
from ..terms.unknowns import Unknowns
from .system import System


class Inertia(Term):
    """−ω² M. It exerts no steady force."""

    def __init__(self, body: Body, density: Any) -> None:
        self._body = body
        self.omega = 0.0
        dx = ufl.dx(body.mesh, degree=QUADRATURE_DEGREE)
        mass = cell_function(body, _densities(body, density)) * body.kinematics.weight
        self._u = fem.Function(body.V)

        def work(u: Any) -> fem.Form:
            return jit.form(body.comm, mass * ufl.dot(u, ufl.TestFunction(body.V)) * dx)

        self._action = work(self._u)
        self._matrix = work(ufl.TrialFunction(body.V))

    def mass_times(self, u: NDArray) -> NDArray:
        """M u, in the shape of u."""
        set_owned(self._u, u)
        return assemble_owned(self._action).reshape(u.shape)

    def add_residual_change(self, dx: Unknowns, change: Unknowns) -> None:
        if self.omega:
            change.u[:] -= self.omega**2 * self.mass_times(dx.u)

    def stiffness(self) -> scipy.sparse.csr_array | None:
        return -(self.omega**2) * self._body.local_matrix(self._matrix) if self.omega else None


class Damping:
    """The branches add the shear modulus G′ + i G″. This is the stiffness D of G″.

    The system's own tangent is given G′ + G″, which is a good preconditioner at any loss angle. So the complex
    stiffness is that tangent plus (i − 1) D.
    """

    def __init__(self, system: System) -> None:
        self._system = system
        self._stiffness = Stiffness(system.body, system.rubber.equations.stiffness().library)

    def set_frequency(self, omega: float) -> None:
        """Take the branches' storage and loss moduli at an angular frequency."""
        rubber = self._system.rubber
        moduli = {
            batch: np.broadcast_to(batch.law.viscous_modulus(omega), batch.rest_modulus.shape)
            for batch in rubber.points.batches
        }
        # The tangent is linear in the branches' modulus, so D is the difference of two tangents.
        damping = self._stiffness
        rubber.set_viscous_modulus({batch: each.real for batch, each in moduli.items()})
        storage = self._system.rubber.equations.stiffness()
        damping.moduli[:] = -storage.moduli
        damping.coupling[:] = -storage.coupling
        rubber.set_viscous_modulus({batch: each.real + each.imag for batch, each in moduli.items()})
        both = self._system.rubber.equations.stiffness()
        damping.moduli += both.moduli
        damping.coupling += both.coupling

    def times(self, dx: NDArray) -> NDArray:
        """Tᵀ D T dx, with the reactions."""
        system = self._system
        system.set_direction(dx)
        return system.reduce(system.layout.parts(system.rubber.equations.product(self._stiffness)))


def _densities(body: Body, density: Any) -> NDArray:
    """The density of each owned cell."""
    values = np.zeros(len(body.domain.owned_cells))
    if isinstance(density, Mapping):
        for where, value in density.items():
            values[body.domain.cells(where)] = positive_number("density", value)
        if count := body.comm.allreduce(int((values == 0).sum())):
            raise SetupError(f"{count} cells have no density. The groups {list(density)} must cover the part.")
    else:
        values[:] = positive_number("density", density)
    return values
