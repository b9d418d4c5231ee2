"""An approximate inverse of the whole tangent, from one of its finite-element part."""

import numpy as np
from numpy.typing import NDArray

from ...system.system import System
from ...terms.unknowns import Kind
from .condensation import Condensation
from .preconditioners import Preconditioner


class BorderedInverse:
    """An approximate inverse of the whole tangent.

    It eliminates the fields from the free scalars' equations, by how the body follows a unit change of each.
    """

    def __init__(self, system: System, preconditioner: Preconditioner) -> None:
        self._system = system
        self.preconditioner = preconditioner
        self._condensation = Condensation(system, preconditioner)
        self.is_built = False
        scalars = system.layout.scalars
        self._free = [i for i, scalar in enumerate(scalars) if not scalar.given]
        self._multiplier_count = sum(scalar.kind is Kind.MULTIPLIER for scalar in scalars)
        self._responses = np.zeros((len(self._free), system.layout.size))
        self._schur = np.zeros((len(self._free),) * 2)
        self._schur_inverse = self._schur

    def rebuild(self) -> None:
        """Build it anew at the system's present state."""
        system = self._system
        self.is_built = False
        self._condensation.rebuild()
        for i, index in enumerate(self._free):
            unit = system.layout.unit_scalar(index)
            self._responses[i] = unit - self._condensation.apply(system.tangent(unit))
            self._schur[:, i] = self._scalar_rows(system.tangent(self._responses[i]))
        try:
            self._schur_inverse = np.linalg.inv(self._schur)
        except np.linalg.LinAlgError:
            self._schur_inverse = np.full_like(self._schur, np.nan)
        self.is_built = True

    def apply(self, residual: NDArray) -> NDArray:
        """The approximate solution for a residual."""
        step = self._condensation.apply(residual)
        if self._free:
            left = self._scalar_rows(residual - self._system.tangent(step))
            step += (self._schur_inverse @ left) @ self._responses
        return step

    def unstable_modes(self) -> int:
        """Negative eigenvalues add up over an elimination. Each multiplier brings one that is no instability."""
        schur = np.nan_to_num(self._schur + self._schur.T)
        scale = 1 / np.sqrt(abs(np.diag(schur)) + np.finfo(float).tiny)
        negative = int((np.linalg.eigvalsh(schur * scale * scale[:, None]) < 0).sum())
        return max(self.preconditioner.unstable_modes() + negative - self._multiplier_count, 0)

    def _scalar_rows(self, vector: NDArray) -> NDArray:
        return self._system.layout.scalar_values(vector)[self._free]
