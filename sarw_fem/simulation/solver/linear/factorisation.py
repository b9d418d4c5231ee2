"""The direct solver's preconditioner: MUMPS's LDLᵀ, in double precision."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from ....errors import ResourceError
from ... import tolerances
from ...installation import require_mumps
from ...system.system import System
from .preconditioners import Assembled
from .sizes import is_bulky, layers, unknowns
from .tangent_matrix import TangentMatrix

# A trace of compliance keeps the matrix regular where the pressure level is open; the Krylov method removes it.
_COMPLIANCE = 3e-9
# MUMPS's INFOG: the status and some of its values, the negative pivots, and the entries of the factors.
_STATUS = 1
_OUT_OF_ROOM = (-8, -9, -14, -15, -17, -20)
_SINGULAR = (-6, -10)
_OUT_OF_MEMORY = (-5, -7, -13, -19, *_OUT_OF_ROOM)
_FILE_FAILURE = -90
NEGATIVE_PIVOTS = 12
_ENTRIES = 20
# The extra workspace that MUMPS is given, in per cent.
_FIRST_ROOM = 60
_MOST_ROOM = 10_000
# On a 2D or a thin mesh of up to so many unknowns, this ordering is found sooner than MUMPS's own, and solves faster.
_MINIMUM_DEGREE = 6
_MINIMUM_DEGREE_BELOW = 300_000
_SMALL = 2000
_UNKNOWNS_AN_ITERATION = 400
_ITERATIONS_A_LAYER = 9
_FOR_INERTIA = {
    "pc_type": "cholesky",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_13": "1",  # ScaLAPACK would not count the signs of the last block.
}


class Factorisation(Assembled):
    """The LDLᵀ factors of the tangent's symmetric part, which also count its negative eigenvalues."""

    options = {**_FOR_INERTIA, "mat_mumps_icntl_14": _FIRST_ROOM}
    max_iterations = 60
    stiffest_point = tolerances.NODE_STIFFNESS

    def __init__(self, system: System, prefix: str) -> None:
        given = PETSc.Options(prefix).getAll()
        if given["pc_type"] in ("cholesky", "lu") and given["pc_factor_mat_solver_type"] == "mumps":
            require_mumps()
        super().__init__(system, prefix, TangentMatrix(system, _COMPLIANCE))
        self.rebuild_cost = 10.0
        self._room = _FIRST_ROOM
        self._is_singular = False
        # A user's own options may ask for other factors, or for approximate ones.
        inexact = {"pc_precision", "mat_mumps_icntl_35"} & set(given)
        self.has_inertia = not inexact and all(given.get(key) == value for key, value in _FOR_INERTIA.items())
        # Entries of order one in any units, so that the pivoting does not depend on them.
        self._scaling = self._rhs.duplicate()
        self._scaling.array[system.layout.u] = self._tangent.typical.stiffness**-0.5
        self._scaling.array[system.layout.p] = self._tangent.typical.compliance**-0.5

    @classmethod
    def options_for(cls, system: System) -> dict[str, Any]:
        if not is_bulky(system.body) and unknowns(system.body) < _MINIMUM_DEGREE_BELOW:
            return cls.options | {"mat_mumps_icntl_7": _MINIMUM_DEGREE}
        return cls.options

    def rebuild(self) -> None:
        self._tangent.assemble()
        self._tangent.matrix.diagonalScale(self._scaling, self._scaling)
        self._tangent.matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        if self._tangent.is_new:
            self._new_pc()
        self.pc.setUp()
        if self.pc.getType() in ("cholesky", "lu") and self.pc.getFactorSolverType() == "mumps":
            self._make_room()
            self._is_singular = is_singular(self.pc)
            self.rebuild_cost = self._cost()

    def unstable_modes(self) -> int:
        system = self._system
        if self._is_singular:
            return 1
        # In plane stress the pressure sets the thickness, and is no multiplier.
        fixed = system.constraints.fixed_p
        pressures = int(fixed.sum()) if system.body.kinematics.is_sheet else len(fixed)
        return int(self.pc.getFactorMatrix().getMumpsInfog(NEGATIVE_PIVOTS) - system.comm.allreduce(pressures))

    def apply(self, residual: NDArray) -> NDArray:
        if self._is_singular:  # A zero direction ends the Krylov method.
            return np.zeros_like(residual)
        scaling = self._scaling.array_r
        return scaling * super().apply(scaling * residual)

    def destroy(self) -> None:
        super().destroy()
        self._scaling.destroy()

    def _make_room(self) -> None:
        """Pivoting in a thin part can need far more room than MUMPS foresaw."""
        while self.pc.getFactorMatrix().getMumpsInfog(_STATUS) in _OUT_OF_ROOM and self._room < _MOST_ROOM:
            self._room *= 3
            PETSc.Options(self._prefix)["mat_mumps_icntl_14"] = self._room
            self._new_pc()
            self.pc.setUp()

    def _cost(self) -> float:
        """A fit to timings: in the unknowns, the thickness, or the operations for each entry of the factors."""
        body = self._system.body
        # With inequalities, the steps must not depend on MUMPS's ordering, and so on the ranks.
        if unknowns(body) < _SMALL or (not self._system.is_smooth and body.dim == 2):
            return min(unknowns(body) / _UNKNOWNS_AN_ITERATION, 10) * (body.dim - 1 + self._system.couples_nodes)
        if not self._system.is_smooth:
            return _ITERATIONS_A_LAYER * (1 + layers(body))
        factors = self.pc.getFactorMatrix()
        entries = factors.getMumpsInfog(_ENTRIES)
        entries = -1e6 * entries if entries < 0 else entries  # MUMPS counts in millions when negative.
        return (8 + factors.getMumpsRinfog(1) / max(entries, 1) / 100) * (body.dim - 1)


def is_singular(pc: PETSc.PC) -> bool:
    """Whether MUMPS has found the matrix singular. Any other failure is no property of the part, and is raised."""
    if pc.getType() not in ("cholesky", "lu") or pc.getFactorSolverType() != "mumps":
        return False
    status = pc.getFactorMatrix().getMumpsInfog(_STATUS)
    if status >= 0 or status in _SINGULAR:
        return status < 0
    if status in _OUT_OF_MEMORY:
        cause = "It has run out of memory. Raise any mat_mumps_icntl_23, or use more machines or solver='iterative'."
    elif status == _FILE_FAILURE:
        cause = "It cannot write its factors to the disk. Check the folder and its free space, or keep them in memory."
    else:
        cause = "Its manual explains that status. Check any mat_mumps options that you have given."
    raise ResourceError(f"MUMPS has failed with INFOG(1) = {status}. {cause}")
