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
from .body import Body, assemble_owned, set_owned
from .interfaces import Load
from .system import System
from .unknowns import Unknowns
from .weak_form import WeakForm


class Inertia(Load):
    """−ω² M. It exerts no steady force."""

    def __init__(self, body: Body, density: Any) -> None:
        self._body = body
        self.controls = []
        self.omega = 0.0
        densities = fem.Function(body.compliance.function_space)
        densities.x.array[densities.function_space.dofmap.list[body.domain.owned_cells, 0]] = _densities(body, density)
        self._u = fem.Function(body.V)

        def work(u: Any) -> fem.Form:
            return jit.form(body.comm, densities * ufl.dot(u, body.tests[0]) * body.kinematics.weight * body.dx)

        self._action = work(self._u)
        self._matrix = work(ufl.TrialFunction(body.V))

    def mass_times(self, u: NDArray) -> NDArray:
        """M u, in the shape of u."""
        set_owned(self._u, u)
        return assemble_owned(self._action).reshape(u.shape)

    def add_residual(self, x: Unknowns, residual: Unknowns) -> None:
        """At rest it has none."""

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
        body = system.body
        self._table = body.table(2)
        loss_modulus, loss_penalty = ufl.split(self._table)
        misfit = WeakForm(body).misfit
        v, q = body.tests

        def strain(du: Any, dp: Any) -> Any:
            return ufl.dev(ufl.sym(body.vary(body.F, du, dp) * ufl.inv(body.F)))

        def work(test: tuple) -> fem.Form:
            if body.plane_stress:
                density = 2 * loss_modulus * ufl.inner(strain(*body.direction), strain(*test))
            else:
                density = loss_penalty * body.vary(misfit, *body.direction) * body.vary(misfit, *test)
                if test[0] is not None:
                    density += 2 * loss_modulus * ufl.inner(strain(*body.direction), strain(*test))
            return jit.form(body.comm, density * body.kinematics.weight * body.dx)

        self._forms = [work((v, None)), work((None, q))]

    def set_frequency(self, omega: float) -> None:
        constitutive = self._system.constitutive
        table = self._system.body.rows(self._table)
        both = {}
        for batch in constitutive.points.batches:
            modulus = np.broadcast_to(batch.law.viscous_modulus(omega), batch.rest_modulus.shape)
            both[batch] = modulus.real + modulus.imag
            table[batch.cells, :, 0] = modulus.imag
            table[batch.cells, :, 1] = modulus.imag * constitutive.gamma_ratio(batch)
        constitutive.set_viscous_modulus(both)

    def times(self, dx: NDArray) -> NDArray:
        """Tᵀ D T dx, with the reactions."""
        system = self._system
        system.set_direction(dx)
        return system.reduce(system.layout.parts(np.concatenate([assemble_owned(form) for form in self._forms])))


def _densities(body: Body, density: Any) -> NDArray:
    """Of each owned cell."""
    values = np.zeros(len(body.domain.owned_cells))
    if isinstance(density, Mapping):
        for where, value in density.items():
            values[body.domain.cells(where)] = positive_number("density", value)
        if count := body.comm.allreduce(int((values == 0).sum())):
            raise SetupError(f"{count} cells have no density. The groups {list(density)} must cover the part.")
    else:
        values[:] = positive_number("density", density)
    return values
