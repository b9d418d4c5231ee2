"""A FEniCSx script that pulls an ASTM D412 die C dumbbell, and compares its gauge section with the analytic stress.

The units are N and mm.
"""

import sys

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, io
from dolfinx.fem.petsc import NonlinearProblem

import sarw_fem as sf

rubber = sf.DesCloizeaux.from_paper(mu1=0.0296, mu2=-2.72)  # Figure 11

# One eighth of the specimen; the planes of symmetry stand in for the rest.
die = sf.specimens.ASTM_D412_C
specimen = sf.specimens.dumbbell(die, symmetry=True)
V, Q = fem.functionspace(specimen.mesh, ("P", 2, (3,))), fem.functionspace(specimen.mesh, ("P", 1))
u, p = fem.Function(V), fem.Function(Q)
body = sf.MixedForm(rubber, u, p)
residual = body.residual(ufl.TestFunction(V), ufl.TestFunction(Q))


def hold(face, axis, value):
    facets = specimen.facet_tags.find(specimen.physical_groups[face].tag)
    return fem.dirichletbc(value, fem.locate_dofs_topological(V.sub(axis), 2, facets), V.sub(axis))


travel = fem.Constant(specimen.mesh, 0.0)
bcs = [hold(f"symmetry_{name}", axis, 0.0) for axis, name in enumerate("xyz")]
bcs += [hold("grip", 0, travel), hold("grip", 1, 0.0), hold("grip", 2, 0.0)]
problem = NonlinearProblem(residual, [u, p], bcs=bcs, petsc_options_prefix="die_", petsc_options=body.petsc_options())

# As in the laboratory: the stretch between the gauge marks, and the force over the narrow section.
# Every section carries the same force, so it is the integral of the stress over the length.
in_gauge = ufl.conditional(ufl.SpatialCoordinate(specimen.mesh)[0] < die.gauge_length / 2, 1, 0)
gauge_volume = die.gauge_length * die.narrow_width * die.thickness / 8
gauge_stretch = fem.form(in_gauge * body.F[0, 0] / gauge_volume * body.dx)
nominal_stress = fem.form(body.stress[0, 0] * 8 / (die.length * die.narrow_width * die.thickness) * body.dx)

for travel.value in np.linspace(5, 40, 8):
    problem.solve()
    k, stress = (MPI.COMM_WORLD.allreduce(fem.assemble_scalar(form)) for form in (gauge_stretch, nominal_stress))
    theory = sf.homogeneous.uniaxial(rubber, k)
    if MPI.COMM_WORLD.rank == 0:
        print(f"stretch {k:.4f}: {stress:.6f}, theory {theory:.6f} MPa")
    if not abs(stress / theory - 1) < 0.001:
        sys.exit("The simulation DISAGREES with theory.")

with io.VTKFile(MPI.COMM_WORLD, "results/plain_tension/fields.pvd", "w") as file:
    file.write_function([body.field("displacement"), body.field("von_mises")])
