"""Rubber against rubber: the pinched tube against GetFEM, the search's cost, and a large pair."""

from measure import chosen, report, side_by_side, timed  # isort: skip

import contextlib
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from contact_cases import everywhere
from helpers import at
from pair_cases import PINCHES, PINCHING_FORCES, assembly, block, pinched_tube

import sarw_fem as sf
from sarw_fem.simulation.body.place import Place
from sarw_fem.simulation.conditions.contact.search import Search
from sarw_fem.simulation.geometry.surfaces.pair import SurfacePair

MESHES = [(1, 12), (1, 16), (1, 24), (2, 24), (2, 32), (2, 48), (3, 48), (3, 64), (4, 96), (5, 128)]
SYSTEM_PYTHON = "/usr/bin/python3"


def ours(cells):
    seconds, history = timed(lambda: pinched_tube(cells).solve(PINCHES, progress=False))
    return seconds, 2 * history.force("lower")[1:, 1]


def getfem(cells):
    script = Path(__file__).with_name("getfem_tube.py")
    done = subprocess.run([SYSTEM_PYTHON, "-E", script, *map(str, cells)], capture_output=True, text=True)
    if done.returncode:
        print(done.stderr[-300:], file=sys.stderr)
        return np.nan, np.nan
    result = json.loads(done.stdout.splitlines()[-1])
    return result["seconds"], result["forces"]


def coarsest(solve, tolerance):
    """A force that is right by luck does not count: the next finer mesh must be right too."""
    passed = None
    for cells in MESHES:
        error = np.max(abs(np.divide(solve(cells)[1], PINCHING_FORCES) - 1))
        print(f"{solve.__name__}, mesh {cells}: {100 * error:.2f} %", file=sys.stderr)
        if error <= tolerance and passed:
            return passed
        passed = cells if error <= tolerance else None
    sys.exit(f"{solve.__name__} never came within {tolerance:.1%}.")


def tube():
    for tolerance, bound in ((0.02, 2), (0.005, 1.5)):
        meshes = {solve: coarsest(solve, tolerance) for solve in (ours, getfem)}
        fast, slow = np.min([[solve(cells)[0] for solve, cells in meshes.items()] for _ in range(3)], axis=0)
        what = f"Pinched tube to {tolerance:.1%}, speed over GetFEM"
        report(what, slow / fast, f"{fast:.2f} against {slow:.2f} s", at_least=bound)


def pads(across, through, **options):
    parts = {
        "lower": block(
            (across, through, across), "hexahedron", (2, 2 * through / across, 2), (0, -2 * through / across)
        ),
        "upper": block(
            (across - 3, through, across - 2), "hexahedron", (1.6, 2 * through / across, 1.6), (0.2, 0, 0.2)
        ),
    }
    return sf.Problem(assembly(parts, {}), sf.NeoHooke(1), **options)


def search():
    """Of the whole outside against itself."""
    pairs = [SurfacePair.of(pads(across, 1)._body, Place(everywhere), Place(everywhere)) for across in (16, 50)]
    works = {}
    for pair in pairs:
        finder, noise = Search(pair), np.random.default_rng(0)
        works[len(pair.nodes)] = lambda f=finder, x=pair.x, noise=noise: f.at(x + 1e-9 * noise.standard_normal(3))
    (few, (short, _)), (many, (long, _)) = side_by_side(works, 3).items()
    bound = round(many * np.log(many) / (few * np.log(few)), 1)
    report(f"Search, {many} facets over {few}", long / short, f"{long:.2f} and {short:.2f} s", at_most=bound)


def large():
    problem = pads(18, 7, solver="iterative")
    height = 2 * 7 / 18
    problem.displace(at(1, -height), x=0, y=0, z=0)
    problem.displace(at(1, height), x=0, y=-0.2 * height, z=0)
    problem.contact(at(1, 0), at(1, 0))
    with contextlib.redirect_stderr(io.StringIO()) as said:
        seconds, history = timed(lambda: problem.solve(1, progress=False))
    rate = history.linear_iterations / sum(len(norms) - 1 for norms in history.residuals)
    detail = f"{problem.u.x.array.size} displacements, {seconds:.0f} s, {rate:.0f} iterations a Newton step"
    report("A large pair: changes to the direct solver", said.getvalue().count("direct solver"), detail, at_most=0)


chosen(tube, search, large)
