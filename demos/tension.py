"""Pull an ASTM D412 die C dumbbell, and compare its gauge section with the analytic uniaxial stress."""

from common import compare, options

import sarw_fem as sf

args = options(
    __doc__, travel=(80.0, "of the grips apart, mm", 5.0), size=(1.0, "of a cell, mm"), steps=(10, "load points")
)
die = sf.specimens.ASTM_D412_C

# One eighth of the specimen; the planes of symmetry stand in for the rest.
problem = sf.Problem(sf.specimens.dumbbell(die, size=args.size, symmetry=True), args.rubber)
problem.displace("symmetry_x", x=0)
problem.displace("symmetry_y", y=0)
problem.displace("symmetry_z", z=0)
grip = problem.displace("grip", x=args.travel / 2, y=0, z=0)
mark = problem.probe((die.gauge_length / 2, 0, die.thickness / 2), name="gauge mark")
history = problem.solve(args.steps, output=args.output, progress=True)
problem.picture(args.output / "part.png", "principal_stretches", title="One eighth of the dumbbell")

# As in the laboratory: the stretch between the gauge marks, and the force over the narrow section.
stretch = 1 + history.displacement(mark)[:, 0] / (die.gauge_length / 2)
stress = 4 * history.force(grip)[:, 0] / (die.narrow_width * die.thickness)
curves = {"dumbbell": (stretch, stress, lambda k: sf.homogeneous.uniaxial(args.rubber, k))}
compare(args.output, "gauge stretch", "nominal stress, MPa", curves, tolerance=0.005)
