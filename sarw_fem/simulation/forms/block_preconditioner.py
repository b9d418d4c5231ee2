"""A preconditioner for the mixed form in a user's own solver, which PETSc builds from the option ``pc_python_type``.

PETSc's own field split would do the same. But DOLFINx deletes a script's options before a split has read them, and
no option can give the rigid motions or the unknowns of a mixed space.
"""

import itertools
import weakref

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray
from petsc4py import PETSc
from ufl.core.expr import Expr

from ...errors import SetupError
from ...materials.foundations.dependence import fields_of
from ..parallel import anywhere
from .unknowns import functions_of

_MULTIGRID = {
    "pc_type": "gamg",
    "pc_gamg_coarse_eq_limit": 1000,
    "mg_levels_ksp_type": "chebyshev",
    "mg_levels_ksp_max_it": 3,
    "mg_levels_pc_type": "pbjacobi",
}
_ONLY_U_AND_P = (
    "The iterative options suit a problem whose only unknowns are u and p: either [u, p], or one mixed Function with "
    "u first. For any other, use petsc_options('direct')."
)


class Layout:
    """Which of this rank's unknowns are displacements, and where their nodes are. As an option, it is its own key."""

    OPTION = "pc_sarw_layout"
    _numbers = itertools.count()
    _by_key: "weakref.WeakValueDictionary[str, Layout]" = weakref.WeakValueDictionary()

    def __init__(self, u: Expr, p: Expr | None) -> None:
        functions = functions_of(u)
        unknowns = {*functions, *([] if p is None else functions_of(p))}
        if len(functions) > 1 or (functions[0], 0) not in fields_of(u):
            raise SetupError(_ONLY_U_AND_P)
        space = functions[0].function_space
        self.size = sum(_owned_size(function.function_space) for function in unknowns)
        self.dim = space.mesh.geometry.dim
        self.displacements = np.arange(_owned_size(space), dtype=PETSc.IntType)
        if space.ufl_element().is_mixed:
            if space.num_sub_spaces > 2:
                raise SetupError(_ONLY_U_AND_P)
            space, rows = space.sub(0).collapse()
            self.displacements = np.ravel(rows)[: _owned_size(space)].astype(PETSc.IntType)
        self.nodes = space.tabulate_dof_coordinates()[: len(self.displacements) // self.dim, : self.dim].copy()
        self._key = f"layout_{next(self._numbers)}"
        self._by_key[self._key] = self

    def __str__(self) -> str:
        return self._key

    @classmethod
    def named(cls, key: str) -> "Layout":
        """The layout that an entry of PETSc's options stands for."""
        if key not in cls._by_key:
            raise SetupError("Keep the dict of petsc_options('iterative') until the solver has read its options.")
        return cls._by_key[key]


class BlockPreconditioner:
    """The inverse of the tangent's upper block triangle, roughly.

    One cycle of GAMG stands for the displacement block. The Schur complement is replaced by its diagonal with that
    block's diagonal, which is the pressure's mass matrix over the local stiffness.
    """

    _options = _MULTIGRID

    def setFromOptions(self, pc: PETSc.PC) -> None:
        """Read the layout and the cycle's options. PETSc calls this."""
        options = PETSc.Options(pc.getOptionsPrefix())
        if options.hasName(Layout.OPTION):  # It is gone if a script reads further options later.
            self._layout = Layout.named(options.getString(Layout.OPTION))
        self._prefix = f"{pc.getOptionsPrefix()}fieldsplit_u_"
        self._options = self._options | PETSc.Options(self._prefix).getAll()

    def setUp(self, pc: PETSc.PC) -> None:
        """Build the cycle and the Schur complement from a new tangent. PETSc calls this."""
        tangent = pc.getOperators()[1]
        layout, comm = self._layout, tangent.comm
        PETSc.garbage_cleanup(comm)  # Under MPI, the matrices of earlier iterations wait for this.
        first, end = tangent.getOwnershipRange()
        if anywhere(comm.tompi4py(), end - first != layout.size):
            raise SetupError(_ONLY_U_AND_P)
        if tangent.getType() == "nest":
            tangent = tangent.convert("aij", PETSc.Mat())
        self._u = layout.displacements
        self._p = np.setdiff1d(np.arange(layout.size, dtype=PETSc.IntType), self._u)
        u, p = (PETSc.IS().createGeneral(first + rows, comm=comm) for rows in (self._u, self._p))
        u.setBlockSize(layout.dim)
        stiffness = tangent.createSubMatrix(u, u)
        self._coupling = tangent.createSubMatrix(u, p)
        self._pressures, self._forces = self._coupling.createVecs()
        self._motion = self._forces.duplicate()
        self._schur = tangent.getDiagonal().array[self._p] - _diagonal_of_product(self._coupling, stiffness)
        self._multigrid = self._cycle(stiffness)

    def apply(self, pc: PETSc.PC, residual: PETSc.Vec, correction: PETSc.Vec) -> None:
        """Correct the pressures, and then the displacements. PETSc calls this."""
        self._pressures.array[:] = residual.array_r[self._p] / self._schur
        self._coupling.mult(self._pressures, self._forces)
        self._forces.array[:] = residual.array_r[self._u] - self._forces.array_r
        self._multigrid.apply(self._forces, self._motion)
        values = np.empty(self._layout.size)
        values[self._u] = self._motion.array_r
        values[self._p] = self._pressures.array_r
        correction.setArray(values)

    def _cycle(self, stiffness: PETSc.Mat) -> PETSc.PC:
        nodes = PETSc.Vec().createWithArray(self._layout.nodes.ravel(), bsize=self._layout.dim, comm=stiffness.comm)
        stiffness.setNearNullSpace(PETSc.NullSpace().createRigidBody(nodes))
        options = PETSc.Options(self._prefix)
        for key, value in self._options.items():
            options[key] = value
        cycle = PETSc.PC().create(stiffness.comm)
        cycle.setOptionsPrefix(self._prefix)
        cycle.setOperators(stiffness)
        cycle.setFromOptions()
        cycle.setUp()
        for key in self._options:
            del options[key]
        return cycle


def _diagonal_of_product(coupling: PETSc.Mat, stiffness: PETSc.Mat) -> NDArray:
    """The diagonal of Bᵀ D⁻¹ B, where D is the diagonal of the stiffness."""
    scaled = coupling.copy()
    diagonal = stiffness.getDiagonal()
    diagonal.array[:] = 1 / abs(diagonal.array)
    scaled.diagonalScale(diagonal)
    return coupling.transposeMatMult(scaled).getDiagonal().array.copy()


def _owned_size(space: fem.FunctionSpace) -> int:
    return space.dofmap.index_map.size_local * space.dofmap.index_map_bs
