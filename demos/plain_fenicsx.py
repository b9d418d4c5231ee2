"""An ordinary FEniCSx script that takes only energy(F) from sarw-fem: a cube in uniaxial tension."""

import sys

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem

import sarw_fem as sf

rubber = sf.OgdenSARW(mu1=0.39, mu2=0.27)

cube = mesh.create_unit_cube(MPI.COMM_WORLD, 2, 2, 2)
V, Q = fem.functionspace(cube, ("P", 2, (3,))), fem.functionspace(cube, ("P", 1))
u, p = fem.Function(V), fem.Function(Q)
F = ufl.variable(ufl.Identity(3) + ufl.grad(u))
dx = ufl.dx(degree=4)  # Always give the degree: UFL's own estimate is huge.
density = rubber.energy(F) - p * (ufl.det(F) - 1)
residual = [ufl.derivative(density * dx, u), ufl.derivative(density * dx, p)]


def hold(axis, position, value):
    facets = mesh.locate_entities_boundary(cube, 2, lambda x: np.isclose(x[axis], position))
    return fem.dirichletbc(value, fem.locate_dofs_topological(V.sub(axis), 2, facets), V.sub(axis))


travel = fem.Constant(cube, 0.0)
problem = NonlinearProblem(
    residual,
    [u, p],
    bcs=[hold(0, 0, 0.0), hold(1, 0, 0.0), hold(2, 0, 0.0), hold(0, 1, travel)],
    kind="mpi",
    petsc_options_prefix="cube_",
    petsc_options={
        "snes_linesearch_type": "none",
        "snes_rtol": 1e-11,
        "snes_error_if_not_converged": True,  # Without it, solve() is silent about divergence.
        "ksp_type": "preonly",
        "pc_type": "lu",
        "pc_factor_mat_solver_type": "mumps",
    },
)
mean_stress = fem.form(ufl.diff(density, F)[0, 0] * dx)

for k in (1.25, 1.5, 1.75, 2.0):
    travel.value = k - 1
    problem.solve()
    stress, exact = cube.comm.allreduce(fem.assemble_scalar(mean_stress)), sf.homogeneous.uniaxial(rubber, k)
    if cube.comm.rank == 0:
        print(f"stretch {k:.2f}: {stress:.8f}, theory {exact:.8f}, {problem.solver.getIterationNumber()} iterations")
    if not abs(stress / exact - 1) < 1e-8:
        sys.exit("The simulation DISAGREES with theory.")
