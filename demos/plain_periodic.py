"""A FEniCSx script with dolfinx_mpc: the periodic cell of a laminate of two rubbers, sheared along its layers.

It needs dolfinx_mpc, which conda-forge has: conda install -c conda-forge dolfinx_mpc
"""

import sys

from mpi4py import MPI

import basix.ufl
import dolfinx_mpc
import numpy as np
import ufl
from dolfinx import fem, mesh
from scipy.optimize import brentq

import sarw_fem as sf

SOFT, STIFF = sf.OgdenSARW(mu1=0.1, mu2=0.05), sf.OgdenSARW(mu1=0.39, mu2=0.27)
# Nothing would set the level of the pressure in a periodic cell that is wholly incompressible.
BULK_MODULUS = 1e8

cell = mesh.create_unit_square(MPI.COMM_WORLD, 4, 4, mesh.CellType.quadrilateral)
cells = mesh.locate_entities(cell, 2, lambda x: x[1] > -1)
is_upper = mesh.compute_midpoints(cell, 2, cells)[:, 1] > 0.5
dx = ufl.Measure("dx", domain=cell, subdomain_data=mesh.meshtags(cell, 2, cells, 1 + is_upper.astype(np.int32)))

# The pressure jumps between the layers, so its element is discontinuous.
of_u = basix.ufl.element("P", "quadrilateral", 2, shape=(2,))
of_p = basix.ufl.element("DPC", "quadrilateral", 1, discontinuous=True)
W = fem.functionspace(cell, basix.ufl.mixed_element([of_u, of_p]))

# The corners are held, and the right and the upper edge follow their opposites.
corners = mesh.locate_entities_boundary(cell, 0, lambda x: np.isclose(x[:2] * (1 - x[:2]), 0).all(axis=0))
cell.topology.create_connectivity(0, 2)
axes = W.sub(0).sub(0), W.sub(0).sub(1)
bcs = [fem.dirichletbc(0.0, fem.locate_dofs_topological(axis, 0, corners), axis) for axis in axes]
far_edges = mesh.locate_entities_boundary(cell, 1, lambda x: np.isclose(x[:2], 1).any(axis=0))
periodic = dolfinx_mpc.MultiPointConstraint(W)
for axis in axes:
    tags = mesh.meshtags(cell, 1, far_edges, 1)
    periodic.create_periodic_constraint_topological(axis, tags, 1, lambda x: x - np.isclose(x, 1), bcs)
periodic.finalize()

# The displacement is the mean shear plus a periodic fluctuation.
w, shear = fem.Function(periodic.function_space), fem.Constant(cell, 0.0)
fluctuation, p = ufl.split(w)
u = ufl.as_vector([shear * ufl.SpatialCoordinate(cell)[1], 0]) + fluctuation
layers = [sf.MixedForm(law, u, p, "plane_strain", BULK_MODULUS, dx=dx(tag)) for tag, law in ((1, SOFT), (2, STIFF))]
residual = sum(sum(layer.residual(*ufl.TestFunctions(W))) for layer in layers)
tangent = ufl.derivative(residual, w, ufl.TrialFunction(W))
options = layers[1].petsc_options()
problem = dolfinx_mpc.NonlinearProblem(residual, w, periodic, bcs=bcs, J=tangent, petsc_options=options)
mean_stress = fem.form(sum(layer.stress[0, 1] * layer.dx for layer in layers))


def in_series(mean):
    """The shear stress that both layers carry when their shears have this mean."""
    stress = sf.homogeneous.simple_shear
    return stress(SOFT, brentq(lambda soft: stress(SOFT, soft) - stress(STIFF, 2 * mean - soft), 0, 2 * mean))


for shear.value in np.linspace(0.1, 1, 10):
    problem.solve()
    stress, theory = cell.comm.allreduce(fem.assemble_scalar(mean_stress)), in_series(float(shear.value))
    if cell.comm.rank == 0:
        print(f"shear {shear.value:.2f}: {stress:.6f}, theory {theory:.6f}")
    if not abs(stress / theory - 1) < 1e-6:
        sys.exit("The simulation DISAGREES with theory.")
