"""A magnetised rubber strip bends in a uniform field. The magnetic energy is one line of the script's own UFL."""

import numpy as np
import ufl
from common import COMM, compare, options
from dolfinx import mesh
from scipy.optimize import brentq
from scipy.special import ellipe, ellipeinc, ellipk, ellipkinc

import sarw_fem as sf

args = options(__doc__, field=(15.0, "the applied flux density, in mT"))
LENGTH, THICKNESS = 20.0, 0.4
MAGNETISATION = 1e-4  # 100 kA/m along the strip, in MPa for each mT.

strip = mesh.create_rectangle(COMM, [(0, 0), (LENGTH, THICKNESS)], (80, 3), mesh.CellType.quadrilateral)
problem = sf.Problem(strip, args.rubber, kinematics="plane_strain")
problem.displace(lambda x: x[0] < 1e-9, x=0, y=0)
tip = problem.probe((LENGTH, THICKNESS / 2))

# The magnetisation m turns and stretches with the rubber, so its energy in the field b is −(F m)·b.
m = ufl.as_vector([MAGNETISATION, 0, 0])
b = problem.load_factor * ufl.as_vector([0, args.field, 0])
problem.add_energy(-ufl.dot(problem.F * m, b))

history = problem.solve(np.linspace(0, 1, 9) ** 2, output=args.output, progress=True)
problem.picture(args.output / "part.png", "displacement", title="The strip in the full field")


@np.vectorize
def elastica(field):
    """The tip's deflection from EI θ″ + m b A cos θ = 0, in elliptic integrals of k² = (1 + sin θ at the tip)/2."""
    bending_stiffness = 4 * args.rubber.shear_modulus * THICKNESS**3 / 12
    load = LENGTH * np.sqrt(MAGNETISATION * field * THICKNESS / bending_stiffness)

    def phi(k2):
        return np.arcsin(1 / np.sqrt(2 * k2))

    k2 = brentq(lambda k2: ellipk(k2) - ellipkinc(phi(k2), k2) - load, 0.5, 1 - 1e-15)
    return LENGTH * (1 - 2 * (ellipe(k2) - ellipeinc(phi(k2), k2)) / load)


curves = {"the tip": (args.field * history.load_factors[1:], history.displacement(tip)[1:, 1], elastica)}
compare(args.output, "field, mT", "deflection, mm", curves, tolerance=0.01)
