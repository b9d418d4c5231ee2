"""What the solver asks of an approximate inverse of the tangent's finite-element part."""

from typing import Any

from numpy.typing import NDArray
from petsc4py import PETSc

from ... import tolerances
from ...system.system import System
from .tangent_matrix import TangentMatrix


class Preconditioner:
    """An approximate inverse of the tangent in the fields.

    It is built at one state and kept for later ones, until the iterations that it wastes would pay for another.
    """

    options: dict[str, Any]
    max_iterations: int
    rebuild_cost: float
    """In Krylov iterations."""
    stiffest_point = tolerances.STIFFEST_IN_MULTIGRID
    """In shear moduli over the cell's size. The Krylov method makes up for the rest."""
    has_inertia = False
    """Whether it can count the tangent's negative eigenvalues."""
    counts_own_signs = False
    """Whether, as a multigrid cycle, it can count its own."""
    judges_cheaply = False
    """Whether it can, and the model is small enough to factorise where that count leaves a doubt."""

    def __init__(self, system: System, prefix: str) -> None:
        raise NotImplementedError

    @classmethod
    def options_for(cls, system: System) -> dict[str, Any]:
        """The PETSc options that suit a system."""
        return cls.options

    def rebuild(self) -> None:
        """Build it anew at the system's present state."""
        raise NotImplementedError

    def unstable_modes(self) -> int:
        """The negative eigenvalues beyond those of the pressures, if it can count them."""
        raise NotImplementedError

    def apply(self, residual: NDArray) -> NDArray:
        """The approximate solution for a residual of the fields."""
        raise NotImplementedError

    def destroy(self) -> None:
        """Free its PETSc objects."""
        raise NotImplementedError


class Assembled(Preconditioner):
    """A PETSc preconditioner of the assembled tangent."""

    def __init__(self, system: System, prefix: str, tangent: TangentMatrix) -> None:
        self._system = system
        self._prefix = prefix
        self._tangent = tangent
        self.pc = PETSc.PC()
        self._rhs = PETSc.Vec().createMPI((system.layout.fields.stop, None), comm=system.comm)
        self._solution = self._rhs.duplicate()

    def apply(self, residual: NDArray) -> NDArray:
        self._rhs.array[:] = residual
        self.pc.apply(self._rhs, self._solution)
        return self._solution.array_r.copy()

    def destroy(self) -> None:
        for item in (self.pc, self._rhs, self._solution, self._tangent):
            item.destroy()

    def _new_pc(self) -> None:
        self.pc.destroy()
        self.pc.create(self._system.comm)
        self.pc.setOptionsPrefix(self._prefix)
        self.pc.setOperators(self._tangent.matrix)
        self.pc.setFromOptions()
