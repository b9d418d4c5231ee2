"""Randomly drawn laws and models, of what each release could state. Both that release and today's code run this.

Usage: drawn.py RELEASE FOLDER COUNT. It stores what a user of that release might have stored.
"""

import pickle
import signal
import sys
import warnings
from pathlib import Path

from mpi4py import MPI

import numpy as np
from dolfinx import mesh

import sarw_fem as sf

RELEASES = ["59b7207", "650ccc5", "54f8448"]
STORED, WHOLE = [0.25, 0.5], [0.25, 0.5, 1.0]
THERE_AND_BACK = [(0, 0), (0.5, 1), (1, 0.6)]
# In seconds. An early release may creep on for minutes before it gives up.
PATIENCE = 10
STRETCHES = np.array([0.8, 1.5])


class Model:
    """A block that is pressed and partly let back. ``level`` is the release's place in RELEASES."""

    def __init__(self, level, seed):
        self._level = level
        self._random = np.random.default_rng([level, seed])
        self.elastic = self._elastic()
        self.memory = self.pick(["none"], ["softening", "branches", "both", "both"])
        self.is_warm = self.pick([False, False], [], [True])
        self.law = self._law()
        self.top = self.pick(["displace", "force"], ["rigid", "plate", *["rough plate", "rough ball"] * 3])
        self.side = self.pick(["free", "pressure"], ["slide"], ["fluid", "gas", "self-contact"])
        self.kinematics = self.pick(["plane_strain", "axisymmetric"] * 2 + ["3d"])
        self.options = {"duration": 4.0} if level else {}
        self.problem, self.drive = self._problem()

    def __repr__(self):
        return f"{self.kinematics}, {self.top}, {self.side}, memory: {self.memory}{', warm' * self.is_warm}"

    def pick(self, *by_release):
        options = [option for options in by_release[: self._level + 1] for option in options]
        return options[self._random.integers(len(options))]

    def _elastic(self):
        scale = self._random.uniform(0.5, 2)
        first = [
            lambda: sf.OgdenSARW(0.2 * scale, 0.1),
            lambda: sf.DesCloizeaux(0.03, -2.7 * scale, 0.7),
            lambda: sf.MooneyRivlin(0.4 * scale, 0.1),
        ]
        second = [
            lambda: sf.Yeoh(0.5 * scale, -0.02, 0.004),
            lambda: sf.Ogden([0.6 * scale, 0.01], [1.3, 5]),
            lambda: sf.NeoHooke(0.5) + sf.Gent(0.5 * scale, 30),
        ]
        return self.pick(first, second)()

    def _law(self):
        law = sf.Mullins(self.elastic, r=2.5, m=0.3, beta=0.1) if self.memory in ("softening", "both") else self.elastic
        if self.memory in ("branches", "both"):
            law = sf.Viscoelastic(law, [(0.4, 2.0), (0.2, 0.3)][: self.pick([1, 2])])
        return sf.Thermal(law, reference=293.15, expansion=2e-4, entropic=True) if self.is_warm else law

    def _problem(self):
        dim = 3 if self.kinematics == "3d" else 2
        kind = self.pick([("triangle", "tetrahedron"), ("quadrilateral", "hexahedron")])[dim - 2]
        create = mesh.create_box if dim == 3 else mesh.create_rectangle
        cells = (2, 2, 1) if dim == 3 else (self.pick([4, 6]), 3)
        part = create(MPI.COMM_SELF, [np.zeros(dim), np.array([3.0, 2.0, 1.0][:dim])], cells, mesh.CellType[kind])
        problem = sf.Problem(part, self.law, self.kinematics, self.pick([None, 500.0]))
        problem.displace(lambda x: x[1] < 1e-9, x=0, y=0, z=0)
        drive = self._add_top(problem, lambda x: x[1] > 2 - 1e-9)
        self._add_side(problem, lambda x: x[0] > 3 - 1e-9)
        if self.is_warm:
            problem.temperature(323.15)
        return problem, drive

    def _add_top(self, problem, top):
        travel = {"y": -self._random.uniform(0.05, 0.15), "path": THERE_AND_BACK}
        if self.top == "force":
            return problem.force(top, y=-0.3, path=THERE_AND_BACK)
        if self.top in ("displace", "rigid"):
            return getattr(problem, self.top)(top, **travel)
        is_round = "ball" in self.top and self.kinematics != "3d"
        obstacle = sf.Sphere((0, 8, 0), 6) if is_round else sf.Plane((0, 2, 0), (0, -1, 0))
        return problem.contact(top, obstacle, friction=self._random.uniform(0.1, 0.6) * ("rough" in self.top), **travel)

    def _add_side(self, problem, side):
        if self.side == "slide" and self.top in ("displace", "force"):
            problem.slide(side)
        elif self.side in ("pressure", "fluid"):
            problem.pressure(side, 0.03, **({"source": (4, 1)} if self.side == "fluid" else {}))
        elif self.side == "gas" and self.kinematics != "3d" and self.top == "rigid":
            problem.gas(side, 0.02, ambient=0.1, volume=300.0)
        elif self.side == "self-contact":
            problem.contact(side, side, friction=0.3)


def store(level, seed, folder):
    model = Model(level, seed)
    folder.mkdir(parents=True)
    sf.save_material(model.law, folder / "law.json")
    history = model.problem.solve(STORED, checkpoint=folder / "checkpoint", **model.options)
    np.savez(
        folder / "expected", force=history.force(model.drive), stress=sf.homogeneous.uniaxial(model.elastic, STRETCHES)
    )
    # The first release could not pickle a history.
    (folder / "pickle").write_bytes(
        pickle.dumps([model.law, model.elastic, *([history, model.drive] if level else [])])
    )


if __name__ == "__main__":
    release, folder, count = sys.argv[1:]
    assert Path(sf.__file__).is_relative_to(folder)
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    for seed in range(int(count)):
        signal.alarm(PATIENCE)
        try:
            store(RELEASES.index(release), seed, Path(folder, str(seed)))
        except (sf.SarwError, KeyboardInterrupt):
            print(f"{release} does not solve model {seed}.", flush=True)
    signal.alarm(0)
