"""A FEniCSx script that couples a law with heat conduction: a rubber band warms as it is stretched.

This is Gough and Joule's effect. The units are N, mm, s and K.
"""

import sys

from mpi4py import MPI

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem
from scipy.optimize import brentq

import sarw_fem as sf

MU, EXPANSION, ROOM = 0.5, 2.2e-4, 293.15
CAPACITY, CONDUCTIVITY = 1.8, 0.15
LENGTH, WIDTH = 10.0, 2.0
warm = sf.Thermal(sf.NeoHooke(MU), reference=ROOM, expansion=EXPANSION, entropic=True)

band = mesh.create_rectangle(MPI.COMM_WORLD, [(0, 0), (LENGTH, WIDTH)], (20, 2))
elements = [basix.ufl.element("P", "triangle", 1, shape=shape) for shape in ((2,), ())]
W = fem.functionspace(band, basix.ufl.mixed_element(elements))
now, before = fem.Function(W), fem.Function(W)


def body_and_entropy(state):
    """The unknowns are the displacement and the rise of temperature. The thickness keeps the volume."""
    u, rise = ufl.split(state)
    T = ufl.variable(ROOM + rise)
    body = sf.MixedForm(warm, u, None, "plane_stress", temperature=T)
    return body, CAPACITY * ufl.ln(T / ROOM) - ufl.diff(body.energy, T)


_, rise = ufl.split(now)
v, q = ufl.TestFunctions(W)
dt, cooling = fem.Constant(band, 0.01), fem.Constant(band, 0.0)
body, entropy = body_and_entropy(now)
_, entropy_before = body_and_entropy(before)
dx = body.dx
forces, _ = body.residual(v)
heat = (ROOM + rise) * (entropy - entropy_before) * q * dx
heat += dt * (CONDUCTIVITY * ufl.dot(ufl.grad(rise), ufl.grad(q)) * dx + cooling * rise * q * ufl.ds)


def hold(axis, position, value):
    facets = mesh.locate_entities_boundary(band, 1, lambda x: np.isclose(x[axis], position))
    return fem.dirichletbc(value, fem.locate_dofs_topological(W.sub(0).sub(axis), 1, facets), W.sub(0).sub(axis))


travel = fem.Constant(band, 0.0)
bcs = [hold(0, 0, 0.0), hold(1, 0, 0.0), hold(0, LENGTH, travel)]
options = body.petsc_options()
problem = NonlinearProblem(forces + heat, now, bcs=bcs, petsc_options_prefix="band_", petsc_options=options)
mean_rise = fem.form(rise / (LENGTH * WIDTH) * dx)


def step():
    problem.solve()
    before.x.array[:] = now.x.array
    return band.comm.allreduce(fem.assemble_scalar(mean_rise))


def adiabatic_rise(stretch):
    """The one that keeps the entropy at zero."""

    def entropy(T):
        free = 1 + EXPANSION * (T - ROOM)
        k = stretch / free
        w, k_times_slope = MU / 2 * (k**2 + 2 / k - 3), MU * (k**2 - 1 / k)
        return CAPACITY * np.log(T / ROOM) - w / ROOM + T / ROOM * k_times_slope * EXPANSION / free

    return brentq(entropy, ROOM - 20, ROOM + 20, xtol=1e-12) - ROOM


# While it is stretched no heat leaves. At first it cools a little, since it expands with heat.
for stretch in [1.035, 1.07, 1.14, *np.arange(1.25, 4.1, 0.25)]:
    travel.value = (stretch - 1) * LENGTH
    found, theory = step(), adiabatic_rise(stretch)
    if band.comm.rank == 0:
        print(f"stretch {stretch:.3f}: {found:.6f}, theory {theory:.6f} K warmer")
    if not abs(found - theory) < 1e-6:
        sys.exit("The simulation DISAGREES with theory.")

# Then it is held, and the heat flows to its edges and into the air.
dt.value, cooling.value = 5.0, 0.05
for seconds in range(5, 65, 5):
    found = step()
    if band.comm.rank == 0 and seconds % 20 == 0:
        print(f"after {seconds} s: {found:.4f} K warmer")
