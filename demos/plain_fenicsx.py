"""The shortest FEniCSx script with MixedForm: a rubber cube in uniaxial tension."""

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
body = sf.MixedForm(rubber, u, p)
residual = body.residual(ufl.TestFunction(V), ufl.TestFunction(Q))


def hold(axis, position, value):
    facets = mesh.locate_entities_boundary(cube, 2, lambda x: np.isclose(x[axis], position))
    return fem.dirichletbc(value, fem.locate_dofs_topological(V.sub(axis), 2, facets), V.sub(axis))


travel = fem.Constant(cube, 0.0)
bcs = [hold(0, 0, 0.0), hold(1, 0, 0.0), hold(2, 0, 0.0), hold(0, 1, travel)]
problem = NonlinearProblem(residual, [u, p], bcs=bcs, petsc_options_prefix="cube_", petsc_options=body.petsc_options())
mean_stress = fem.form(body.stress[0, 0] * body.dx)

for k in (1.25, 1.5, 1.75, 2.0):
    travel.value = k - 1
    problem.solve()
    stress, exact = cube.comm.allreduce(fem.assemble_scalar(mean_stress)), sf.homogeneous.uniaxial(rubber, k)
    if cube.comm.rank == 0:
        print(f"stretch {k:.2f}: {stress:.8f}, theory {exact:.8f}, {problem.solver.getIterationNumber()} iterations")
    if not abs(stress / exact - 1) < 1e-8:
        sys.exit("The simulation DISAGREES with theory.")
