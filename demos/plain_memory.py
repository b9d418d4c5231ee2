"""A FEniCSx script with softening and viscosity: a sheet that is pulled and let back."""

import sys

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem

import sarw_fem as sf

rubber = sf.Viscoelastic(sf.Mullins(sf.NeoHooke(1.0), r=2.5, m=0.3, beta=0.1), branches=[(0.5, 0.4)])

# The sheet's thickness keeps the volume, so it needs no pressure unknown.
sheet = mesh.create_unit_square(MPI.COMM_WORLD, 4, 4)
V = fem.functionspace(sheet, ("P", 1, (2,)))
u, dt = fem.Function(V), fem.Constant(sheet, 0.025)
body = sf.MixedForm(rubber, u, None, "plane_stress", dt=dt)
forces, _ = body.residual(ufl.TestFunction(V))


def hold(axis, position, value):
    facets = mesh.locate_entities_boundary(sheet, 1, lambda x: np.isclose(x[axis], position))
    return fem.dirichletbc(value, fem.locate_dofs_topological(V.sub(axis), 1, facets), V.sub(axis))


travel = fem.Constant(sheet, 0.0)
bcs = [hold(0, 0, 0.0), hold(1, 0, 0.0), hold(0, 1, travel)]
problem = NonlinearProblem(forces, u, bcs=bcs, petsc_options_prefix="sheet_", petsc_options=body.petsc_options())
results = [fem.form(each * body.dx) for each in (body.stress[0, 0], body.energy, body.dissipation)]

times = dt.value * np.arange(81)
stretches = 2 - abs(times - 1)
theory = sf.homogeneous.uniaxial(rubber, stretches, time=times)
for step in range(1, len(times)):
    travel.value = stretches[step] - 1
    problem.solve()
    stress, stored, dissipated = (sheet.comm.allreduce(fem.assemble_scalar(form)) for form in results)
    body.accept()  # From here on, the forms are those of the next step.
    if sheet.comm.rank == 0 and step % 4 == 0:
        print(f"stretch {stretches[step]:.2f}: {stress:.5f}, theory {theory[step]:.5f}")
    if not abs(stress - theory[step]) < 1e-3:
        sys.exit("The simulation DISAGREES with theory.")

work = np.diff(stretches) @ (theory[1:] + theory[:-1]) / 2
if sheet.comm.rank == 0:
    print(f"Of the work {work:.4f}, {stored:.4f} is stored and {dissipated:.4f} is dissipated.")
if not abs((stored + dissipated) / work - 1) < 0.005:
    sys.exit("The simulation DISAGREES with theory.")
