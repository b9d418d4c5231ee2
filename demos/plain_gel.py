"""A FEniCSx script with the paper's law as a swollen network: a gel takes up solvent from its vapour.

The energy is Flory and Rehner's, with self-avoiding chains in place of Gaussian ones. All three eigenvalues of C stay
equal as it swells. The stresses are in MPa.
"""

import sys

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem

import sarw_fem as sf

MU, CHI = 0.02, 0.2
OSMOTIC = 25.0  # RT over the solvent's molar volume


def chain_stress(k):
    """The slope in a stretch k of the paper's μ P(k²), eq. (54)."""
    return MU * (5 / 6 * k**4 + 5 / 8 * k**2 + 5 / 16)


gel = mesh.create_unit_cube(MPI.COMM_WORLD, 2, 2, 2)
V = fem.functionspace(gel, ("P", 1, (3,)))
u, activity = fem.Function(V), fem.Constant(gel, 0.5)
F = ufl.Identity(3) + ufl.grad(u)  # From the dry network. The solvent fills the volume J − 1.
J = ufl.det(F)

network = sf.OgdenSARW(MU).energy(F, isochoric=False) - chain_stress(1) * ufl.ln(J)  # Dry, it has no stress.
mixing = OSMOTIC * (J - 1) * (ufl.ln(1 - 1 / J) + CHI / J - ufl.ln(activity))
residual = ufl.derivative((network + mixing) * ufl.dx(degree=1), u)


def hold(axis):
    facets = mesh.locate_entities_boundary(gel, 2, lambda x: np.isclose(x[axis], 0))
    return fem.dirichletbc(0.0, fem.locate_dofs_topological(V.sub(axis), 2, facets), V.sub(axis))


options = {"snes_rtol": 1e-10, "snes_error_if_not_converged": True, "snes_linesearch_type": "none"}
options |= {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
bcs = [hold(axis) for axis in range(3)]
problem = NonlinearProblem(residual, u, bcs=bcs, petsc_options_prefix="gel_", petsc_options=options)
mean_stretch = fem.form(F[0, 0] * ufl.dx)

u.interpolate(lambda x: 0.05 * x)  # The mixing energy has no slope in a dry network, so start from a damp one.
for activity.value in (0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.96, 0.98, 0.99, 1.0):
    problem.solve()
    k = gel.comm.allreduce(fem.assemble_scalar(mean_stretch))
    # The osmotic pressure balances the network's Cauchy stress.
    tension, solid = (chain_stress(k) - chain_stress(1) / k) / k**2, k**-3
    theory = (1 - solid) * np.exp(solid + CHI * solid**2 + tension / OSMOTIC)
    if gel.comm.rank == 0:
        print(f"stretch {k:.4f}: {activity.value:.6f}, theory {theory:.6f} activity")
    if not abs(theory - activity.value) < 1e-8:
        sys.exit("The simulation DISAGREES with theory.")
