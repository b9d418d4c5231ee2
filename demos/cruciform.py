"""Pull a cruciform equally both ways, and see how far force over area is from the stress at its centre."""

from common import compare, options, say

import sarw_fem as sf

args = options(__doc__, travel=(20.0, "of each grip, mm", 2.0), size=(1.0, "of a cell, mm"))
WIDTH, THICKNESS = 20.0, 1.0

cross = sf.specimens.cruciform(width=WIDTH, thickness=THICKNESS, size=args.size, symmetry=True)
problem = sf.Problem(cross, args.rubber)
problem.displace("symmetry_x", x=0)
problem.displace("symmetry_y", y=0)
problem.displace("symmetry_z", z=0)
grip = problem.displace("grip_x", x=args.travel, y=0, z=0)
problem.displace("grip_y", x=0, y=args.travel, z=0)
centre = problem.probe((0, 0, 0), name="centre")
history = problem.solve(8, output=args.output, progress=True)
problem.picture(args.output / "part.png", title="One eighth of the cruciform")

stretch = history.stretches(centre)[1:, :2].mean(axis=1)
stress = history.stress(centre)[1:, 0, 0] / stretch
apparent = 4 * history.force(grip)[1:, 0] / (WIDTH * THICKNESS)
say(f"\n{'centre stretch':>15}{'force / arm area':>18}{'homogeneous':>13}{'departure':>11}")
for k, measured, ideal in zip(stretch, apparent, sf.homogeneous.equibiaxial(args.rubber, stretch)):
    say(f"{k:15.4f}{measured:18.4f}{ideal:13.4f}{100 * (measured / ideal - 1):+9.1f} %")
say("The fillets carry part of the force around the centre. The stress there should still follow theory:")

curves = {"centre of the cruciform": (stretch, stress, lambda k: sf.homogeneous.equibiaxial(args.rubber, k))}
compare(args.output, "stretch at the centre", "nominal stress, MPa", curves, tolerance=0.005)
