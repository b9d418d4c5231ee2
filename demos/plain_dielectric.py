"""A FEniCSx script with a third field: a dielectric membrane that spreads as its electrodes are charged.

The voltage passes a peak, at which a membrane on a battery would collapse. The units are N, mm and kV.
"""

import sys

from mpi4py import MPI

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem

import sarw_fem as sf

rubber = sf.DesCloizeaux.from_paper(mu1=0.023, mu2=-6.96)  # Figure 12
PERMITTIVITY, THICKNESS = 2.5e-5, 0.1

# A square millimetre of it. The unknowns are the displacement, the pressure and the electric potential.
membrane = mesh.create_box(MPI.COMM_WORLD, [(0, 0, 0), (1, 1, THICKNESS)], (3, 3, 1))
elements = [basix.ufl.element("P", "tetrahedron", n, shape=shape) for n, shape in ((2, (3,)), (1, ()), (1, ()))]
W = fem.functionspace(membrane, basix.ufl.mixed_element(elements))
w = fem.Function(W)
u, p, phi = ufl.split(w)
v, q, psi = ufl.TestFunctions(W)


def face(axis, position):
    return mesh.locate_entities_boundary(membrane, 2, lambda x: np.isclose(x[axis], position))


def hold(space, axis):
    return fem.dirichletbc(0.0, fem.locate_dofs_topological(space, 2, face(axis, 0)), space)


# The rubber's equations, then the field's energy, and last the charge on the upper electrode.
body = sf.MixedForm(rubber, u, p)
residual = sum(body.residual(v, q))
electric_field = -ufl.inv(body.F).T * ufl.grad(phi)
residual -= ufl.derivative(PERMITTIVITY / 2 * ufl.det(body.F) * electric_field**2 * body.dx, w, ufl.TestFunction(W))
electrode = ufl.Measure("ds", domain=membrane, subdomain_data=mesh.meshtags(membrane, 2, face(2, THICKNESS), 1))(1)
charge = fem.Constant(membrane, 0.0)
residual += charge * psi * electrode

bcs = [*(hold(W.sub(0).sub(axis), axis) for axis in range(3)), hold(W.sub(2), 2)]
problem = NonlinearProblem(residual, w, bcs=bcs, petsc_options_prefix="membrane_", petsc_options=body.petsc_options())
results = [fem.form(body.F[0, 0] * electrode), fem.form(phi * electrode)]

for charge.value in np.linspace(0.001, 0.03, 30):
    problem.solve()
    k, voltage = (membrane.comm.allreduce(fem.assemble_scalar(form)) for form in results)
    # Maxwell's stress ε E² equals the Cauchy stress of equibiaxial tension, and the thickness has shrunk by k².
    theory = THICKNESS / k**2 * np.sqrt(k * sf.homogeneous.equibiaxial(rubber, k) / PERMITTIVITY)
    if membrane.comm.rank == 0:
        print(f"stretch {k:.4f}: {voltage:.6f}, theory {theory:.6f} kV")
    if not abs(voltage / theory - 1) < 1e-6:
        sys.exit("The simulation DISAGREES with theory.")
