"""On DOLFINx 0.9, each call works or is refused at once. ``make conda`` runs this under a time limit."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from laws import LAWS

import sarw_fem as sf

IN_THE_INVARIANTS = ["mooney", "neo-hooke", "yeoh", "arruda-boyce", "gent", "invariant"]

u = fem.Function(fem.functionspace(mesh.create_unit_cube(MPI.COMM_WORLD, 1, 1, 1), ("P", 1, (3,))))
u.interpolate(lambda x: np.array([x[0], *((2**-0.5 - 1) * x[1:])]))
F = ufl.Identity(3) + ufl.grad(u)


def twice(expression):
    """An old UFL compares the two integrands, and that is where it can hang."""
    return fem.assemble_scalar(fem.form(expression * ufl.dx(degree=1) + expression * ufl.dx(degree=1)))


for name, (law, _) in LAWS.items():
    if name in IN_THE_INVARIANTS:
        assert twice(law.stress(F)[0, 0]) == pytest.approx(4 / 3 * sf.homogeneous.uniaxial(law, 2))
        assert twice(law.energy(C=F.T * F)) == pytest.approx(2 * sf.homogeneous.energy(law, 2, 2**-0.5))
    else:
        with pytest.raises(sf.InstallationError, match="0.10 or later"):
            law.energy(F)
assert twice(sf.eigenvalues(F)[0]) == pytest.approx(8)
for name in ("Problem", "MixedForm", "MaterialState", "specimens", "read_mesh", "fit_specimens"):
    with pytest.raises(sf.InstallationError, match="too old.*conda install"):
        getattr(sf, name)
print("On DOLFINx 0.9, every call worked or was refused.")
