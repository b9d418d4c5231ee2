"""Stretch a sheet with a hole in plane stress: the stress concentration starts at Kirsch's 3, and then changes."""

import numpy as np
from common import MESHES, compare, options, say

import sarw_fem as sf

args = options(__doc__, stretch=(1.8, "of the sheet", 1.03), size=(5.0, "of a cell far from the hole, mm"))
HALF_WIDTH, RADIUS, THICKNESS = 50.0, 2.0, 1.0

sizes = {"half_width": HALF_WIDTH, "radius": RADIUS, "size": args.size}
sheet = sf.read_mesh(MESHES / "sheet_with_hole.geo", parameters=sizes)
problem = sf.Problem(sheet, args.rubber, kinematics="plane_stress", thickness=THICKNESS)
problem.displace("symmetry_x", x=0)
problem.displace("symmetry_y", y=0)
grip = problem.displace("grip", x=(args.stretch - 1) * HALF_WIDTH)
rim = problem.probe((0, RADIUS), name="rim")
history = problem.solve([1e-3, *np.linspace(0.125, 1, 8)], output=args.output, progress=True)
problem.picture(args.output / "part.png", "thickness", title="A quarter of the sheet")

stretch = 1 + history.displacement(grip)[1:, 0] / HALF_WIDTH
stress = history.force(grip)[1:, 0] / (HALF_WIDTH * THICKNESS)
concentration = history.stress(rim)[1:, 0, 0] / (stress * stretch)
say(f"\n{'stretch':>8}{'Cauchy stress at the rim / far away':>38}")
for row in zip(stretch, concentration):
    say("{:8.4f}{:38.3f}".format(*row))

# So small a hole hardly weakens the sheet as a whole.
curves = {"sheet": (stretch, stress, lambda k: sf.homogeneous.uniaxial(args.rubber, k))}
compare(args.output, "stretch", "nominal stress, MPa", curves, tolerance=0.01)
if not abs(concentration[0] / 3 - 1) < 0.02:
    raise SystemExit("The first stress concentration DISAGREES with Kirsch's value of 3.")
