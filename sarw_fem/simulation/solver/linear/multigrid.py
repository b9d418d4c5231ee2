"""The iterative solver's preconditioner on the assembled tangent: in 2D, and where the user sets its options."""

import dolfinx.fem.petsc
import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from ...system.system import System
from .matrices import ZERO_WEIGHT, rigid_null_space
from .preconditioners import Assembled
from .shells import destroying
from .tangent_matrix import TangentMatrix


class Multigrid(Assembled):
    """Block triangular. The pressure mass matrix stands for the Schur complement, and one cycle through the
    quadratic level, a linear level and GAMG for the displacement block."""

    options = {
        "pc_type": "fieldsplit",
        "pc_fieldsplit_type": "schur",
        "pc_fieldsplit_schur_fact_type": "upper",
        "pc_fieldsplit_schur_precondition": "a11",
        "fieldsplit_p_ksp_type": "preonly",
        "fieldsplit_p_pc_type": "bjacobi",
        "fieldsplit_p_sub_pc_factor_zeropivot": 1e-300,  # The default is absolute, and would depend on the units.
        "fieldsplit_u_ksp_type": "preonly",
        "fieldsplit_u_mg_levels_ksp_type": "chebyshev",
        "fieldsplit_u_mg_levels_ksp_max_it": 3,
        "fieldsplit_u_mg_levels_pc_type": "pbjacobi",
        "fieldsplit_u_mg_coarse_ksp_type": "preonly",
        "fieldsplit_u_mg_coarse_pc_type": "gamg",
        "fieldsplit_u_mg_coarse_pc_gamg_coarse_eq_limit": 1000,
        "fieldsplit_u_mg_coarse_pc_gamg_aggressive_coarsening": 0,
        "fieldsplit_u_mg_coarse_mg_levels_ksp_max_it": 3,
    }
    max_iterations = 120
    rebuild_cost = 30.0

    def __init__(self, system: System, prefix: str) -> None:
        super().__init__(system, prefix, TangentMatrix(system, schur_share=1.0))
        self._linear = fem.functionspace(system.body.mesh, ("P", 1, (system.body.components,)))
        self._prolongation = self._interpolation()
        self._coarse: PETSc.Mat = None

    def rebuild(self) -> None:
        self._tangent.assemble()
        if first := self._tangent.is_new:
            self._new_pc()
            self._split_fields()
        self.pc.setUp()
        of_displacements = self.pc.getFieldSplitSchurGetSubKSP()[0]
        cycle = of_displacements.getPC()
        if first:
            cycle.setType("mg")
            cycle.setMGLevels(2)
            cycle.setMGInterpolation(1, self._prolongation)
            cycle.setFromOptions()
        if cycle.getType() == "mg":
            self._set_coarse_operator(cycle.getMGCoarseSolve(), of_displacements.getOperators()[0])

    def destroy(self) -> None:
        super().destroy()
        for matrix in (self._prolongation, self._coarse):
            if matrix is not None:
                matrix.destroy()

    def _split_fields(self) -> None:
        system = self._system
        for name, part, size in (("u", system.layout.u, system.body.components), ("p", system.layout.p, 1)):
            with destroying(PETSc.IS().createGeneral(self._tangent.rows[part], comm=system.comm)) as rows:
                rows.setBlockSize(size)
                self.pc.setFieldSplitIS((name, rows))

    def _interpolation(self) -> PETSc.Mat:
        """The matrix from the linear space to the quadratic one, which leaves the supports still."""
        system = self._system
        full = dolfinx.fem.petsc.interpolation_matrix(self._linear, system.body.V)
        full.assemble()
        free = full.createVecLeft()
        free.array[:] = system.free[system.layout.u]
        full.diagonalScale(free, None)
        # DOLFINx stores whole cell blocks, mostly zeros, which would make the Galerkin product several times dearer.
        starts, columns, values = full.getValuesCSR()
        keep = abs(values) > ZERO_WEIGHT
        starts = np.concatenate([[0], np.cumsum(keep)])[starts].astype(starts.dtype)
        sparse = PETSc.Mat().createAIJ(
            full.getSizes(), bsize=system.body.components, csr=(starts, columns[keep], values[keep]), comm=system.comm
        )
        full.destroy()
        free.destroy()
        return sparse

    def _set_coarse_operator(self, solver: PETSc.KSP, fine: PETSc.Mat) -> None:
        if self._tangent.is_new and self._coarse is not None:
            self._coarse.destroy()
            self._coarse = None
        first = self._coarse is None
        self._coarse = fine.ptap(self._prolongation, self._coarse)
        # A vertex whose neighbours are all held has an empty row.
        diagonal = self._coarse.getDiagonal()
        diagonal.array[diagonal.array == 0] = self._tangent.typical.stiffness
        self._coarse.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
        self._coarse.setDiagonal(diagonal)
        diagonal.destroy()
        if first:
            self._coarse.setNearNullSpace(rigid_null_space(self._system.body, self._linear))
        solver.setOperators(self._coarse)
