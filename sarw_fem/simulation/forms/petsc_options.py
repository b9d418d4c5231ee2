"""The PETSc options with which a user's own ``NonlinearProblem`` solves the mixed form."""

from typing import Any

import numpy as np
from ufl.core.expr import Expr

from ...errors import SetupError
from ...materials.foundations.ops import Scalar
from ..installation import require_mumps
from ..meshes.validity import jacobians
from .block_preconditioner import BlockPreconditioner, Layout
from .quadrature import Quadrature, Samples

# A residual of this share of the moduli's forces is rounding. Without it, a step with no load would never converge.
_ROUNDING = 1e-13
_NEWTON = {
    "snes_type": "newtonls",
    "snes_linesearch_type": "none",  # A norm of both forces and volumes would reject good steps.
    "snes_rtol": 1e-10,
    "snes_max_it": 30,
    "snes_force_iteration": True,  # The load on a further field may be tiny in its units, and pass for rounding.
    "snes_error_if_not_converged": True,
    "ksp_error_if_not_converged": True,
}
_DIRECT = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
_ITERATIVE = {
    "ksp_type": "fgmres",
    "ksp_gmres_restart": 200,
    "ksp_max_it": 2000,
    "ksp_rtol": 1e-5,
    "pc_type": "python",
    "pc_python_type": f"{BlockPreconditioner.__module__}.{BlockPreconditioner.__name__}",
}


def solver_options(
    solver: str, u: Expr, p: Expr | None, modulus: Scalar, weight: Expr, quadrature: Quadrature
) -> dict[str, Any]:
    """Newton's method, which raises an error if it fails, with a direct or an iterative linear solver."""
    if solver not in ("direct", "iterative"):
        raise SetupError(f"solver must be 'direct' or 'iterative', not {solver!r}.")
    newton = _NEWTON | {"snes_atol": _ROUNDING * _size_of_the_residual(modulus, weight, quadrature)}
    if solver == "iterative":
        return newton | _ITERATIVE | {Layout.OPTION: Layout(u, p)}
    require_mumps()
    return newton | _DIRECT


def _size_of_the_residual(modulus: Scalar, weight: Expr, quadrature: Quadrature) -> float:
    """The norm of the forces and the changes of volume at a strain of 1 in every cell, in the user's units."""
    mesh, cells, (points, weights) = quadrature.mesh, quadrature.cells, quadrature.rule
    dim = mesh.topology.dim
    moduli, depths = Samples(mesh, [modulus, weight], points)(cells)
    measures = abs(np.linalg.det(jacobians(mesh, cells, points))) @ weights
    volumes = measures * depths.mean(axis=1)
    forces = moduli.mean(axis=1) * volumes / measures ** (1 / dim)
    return float(np.sqrt(mesh.comm.allreduce(forces @ forces + volumes @ volumes)))
