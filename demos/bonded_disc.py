"""Compress a disc that is bonded to two plates, and check its first stiffness against the thin-layer theory."""

import numpy as np
from common import compare, options, say

import sarw_fem as sf

args = options(__doc__, strain=(0.04, "of compression", 0.005), size=(0.4, "of a cell, mm"))
RADIUS, HEIGHT = 30.0, 4.0

disc = sf.specimens.button(2 * RADIUS, HEIGHT, dim=2, size=args.size)
problem = sf.Problem(disc, args.rubber, kinematics="axisymmetric", pressure="discontinuous")
problem.displace("bottom", x=0, y=0)
plate = problem.displace("top", x=0, y=-args.strain * HEIGHT)
history = problem.solve([0.001, 0.002, 0.004, *np.linspace(0.2, 1, 5)], output=args.output, progress=True)
problem.picture(args.output / "part.png", "pressure", title="Half a section of the disc")

strain = args.strain * history.load_factors[1:]
stress = -history.force(plate)[1:, 1] / (np.pi * RADIUS**2)
free = -sf.homogeneous.uniaxial(args.rubber, 1 - strain)
say(f"\n{'strain':>8}{'stress, MPa':>14}{'times that of a free disc':>28}")
for row in zip(strain, stress, stress / free):
    say("{:8.5f}{:14.4f}{:28.2f}".format(*row))

# A thin incompressible layer has the modulus E (1 + 2 S²), with the shape factor S = R/(2h), at small strain.
modulus = args.rubber.youngs_modulus * (1 + 2 * (RADIUS / (2 * HEIGHT)) ** 2)
curves = {"bonded disc": (100 * strain[:3], stress[:3], lambda percent: modulus * percent / 100)}
compare(args.output, "compression, %", "mean stress, MPa", curves, tolerance=0.03)
