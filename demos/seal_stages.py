"""An O-ring is mounted with grease, warmed until it is dry, put under oil pressure, and released."""

from common import MESHES, options, plot, say

import sarw_fem as sf

args = options(
    __doc__,
    squeeze=(0.2, "of the cord's diameter", 0.05),
    oil=(1.0, "pressure, in MPa", 0.02),
    friction=(0.2, "coefficient, once the grease has gone"),
)
CORD, GREASED, ROOM, HOT = 3.0, 0.02, 293.15, 373.15
depth = CORD * (1 - args.squeeze)
rubber = sf.Thermal(args.rubber, reference=ROOM, expansion=2.2e-4, entropic=True)
problem = sf.Problem(sf.read_mesh(MESHES / "o_ring.geo"), rubber, kinematics="axisymmetric")

say("Mounting")
walls = sf.Profile([(9.3, 0), (13.4, 0), (13.4, depth)], fillets=0.2)
groove = problem.contact("skin", walls, friction=GREASED, name="groove")
lid = problem.contact("skin", sf.Plane((0, CORD), (0, -1)), y=depth - CORD, friction=GREASED, name="lid")
problem.solve(4, output=args.output, progress=True)

say("Warming")
problem.change(groove, friction=args.friction)
problem.change(lid, friction=args.friction)
heat = problem.temperature(HOT)
problem.advance(4)

say("Pressurising")
oil = problem.pressure("skin", args.oil, source=(9.5, 1), name="oil")
problem.advance(4)
problem.picture(args.output / "part.png", title="The hot ring under oil")

say("Draining and cooling")
problem.remove(oil)
problem.remove(heat)
problem.advance(4)

say("Opening the lid")
problem.change(lid, y=0.0)
history = problem.advance(4)

force = -history.force(lid)[:, 1]
stages = ["mounted", "warmed", "pressurised", "drained and cooled", "released"]
rows = {name: slice(4 * i, 4 * i + 5) for i, name in enumerate(stages)}
curves = {name: (history.load_factors[own], force[own]) for name, own in rows.items()}
plot(args.output / "force.png", "load factor", "the lid's force, N", curves)
say()
for name, own in rows.items():
    say(f"{name:20}{abs(force[own][-1]):7.1f} N")
work = history.work[-1] + history.thermal_work[-1]
say(f"Of {work:.3f} mJ of work, friction has dissipated {history.dissipated_energy[-1]:.3f} mJ.")
