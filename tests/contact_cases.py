"""Contact problems that the tests and the benchmarks share."""

import functools
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from helpers import COMM, at, box

import sarw_fem as sf

RUBBER = sf.NeoHooke(1.0)


@functools.cache
def meshed(script):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "part.geo").write_text('SetFactory("OpenCASCADE");\n' + script + "\n")
        return sf.read_mesh(COMM.bcast(Path(folder, "part.geo")))


def everywhere(x):
    return np.ones(x.shape[1], dtype=bool)


def through(*values):
    """A motion from zero through these values, at the load factors 1, 2, …."""
    return lambda x, t: np.interp(t, range(len(values) + 1), [0, *values])


def disc(size, centre=0.0):
    """Of unit diameter."""
    return meshed(f'Disk(1) = {{{centre}, 0, 0, 0.5}}; Mesh.MeshSizeMax = {size}; Physical Curve("skin") = {{1}};')


def squeezed(part, kinematics, squeeze, friction=0.0, scale=1.0, modulus=1.0, **options):
    """Between two plates, which alone hold it."""
    problem = sf.Problem(part, sf.NeoHooke(modulus), kinematics, **options)
    problem.contact("skin", sf.Plane((0, -0.5 * scale), (0, 1)), friction=friction, name="floor")
    problem.contact("skin", sf.Plane((0, 0.5 * scale), (0, -1)), y=-squeeze * scale, friction=friction, name="plate")
    return problem


def half_space(cells, fine, kinematics, both_sides=False):
    """A deep block under y = 0, whose cells have the size ``fine`` near the origin and grow away from it."""
    part = box((cells * (1 + both_sides), cells), "quadrilateral")
    x = part.geometry.x
    steps = np.column_stack([(2 * x[:, 0] - 1 if both_sides else x[:, 0]) * cells, (x[:, 1] - 1) * cells])
    x[:, :2] = fine * (steps + np.sign(steps) * 2 * np.maximum(np.sinh((abs(steps) - cells / 2) * 0.5), 0) ** 1.2)
    problem = sf.Problem(part, RUBBER, kinematics)
    problem.displace(at(1, COMM.allreduce(x[:, 1].min(initial=0), min)), x=0, y=0)
    if not both_sides:
        problem.displace(at(0, 0), x=0)
    return problem


def button(size, strain=0.5):
    """Bonded between two plates, onto which its side rolls. The upper half."""
    problem = sf.Problem(sf.specimens.button(dim=2, size=size, symmetry=True), RUBBER, "axisymmetric")
    problem.displace("symmetry_y", y=0)
    problem.displace("top", x=0, y=-6.25 * strain)
    problem.contact("side", sf.Plane((0, 6.25), (0, -1)), y=-6.25 * strain)
    return problem


if __name__ == "__main__":  # contact_cases.py load,points [checkpoint]: press a ball in, drag it, and ease it back.
    problem = sf.Problem(box((6, 3), "triangle", (3, 1)), RUBBER, "plane_strain")
    problem.displace(at(1, 0), x=0, y=0)
    motion = {"y": lambda x, t: -0.15 * min(t, 1), "x": lambda x, t: np.interp(t, [1, 2, 3], [0, 0.4, 0.37])}
    ball = problem.contact(at(1, 1), sf.Sphere((1.2, 2), 1), friction=0.3, **motion)
    history = problem.solve(json.loads(f"[{sys.argv[1]}]"), checkpoint=(sys.argv[2:] or [None])[0])
    if COMM.rank == 0:
        print(history.force(ball)[1:, :2].tolist())
