"""Laws, histories and obstacles that earlier releases pickled still open and work."""

import pickle

import numpy as np
import pytest
from helpers import ROOT

import sarw_fem as sf

LAWS = [
    sf.OgdenSARW(0.39, 0.27),
    sf.DesCloizeaux(0.03, -2.7, 0.7),
    sf.MooneyRivlin(0.4, 0.1),
    sf.NeoHooke(1) + sf.Gent(0.5, 30),
    sf.Viscoelastic(sf.Mullins(sf.NeoHooke(1), r=2, m=0.3, beta=0.1), [(0.5, 2.0)]),
]
OBSTACLES = [
    sf.Plane((0, 6.25), (0, -1)),
    sf.Sphere((0, 26.25), 20),
    sf.Cylinder((0, 26.25), 20),
    sf.Profile([(30, 6.25), (-30, 6.25)]),
    sf.Profile([(5, 20), (5, 6.25), (-5, 6.25), (-5, 20)], fillets=2),
]


def stored(release):
    return pickle.loads((ROOT / "tests" / "samples" / f"pickled-{release}.pickle").read_bytes())


@pytest.mark.parametrize(("release", "count"), [("59b7207", 3), ("650ccc5", 5), ("54f8448", 5)])
def test_laws(release, count):
    assert stored(release)["laws"] == LAWS[:count]


@pytest.mark.parametrize("release", ["650ccc5", "54f8448"])
def test_a_history(release):
    history, plate = stored(release)["history"]
    stretches = np.array([1, 0.9, 0.8])
    expected = 0.5 * (stretches - stretches**-2) * np.pi * 14.5**2
    assert history.force(plate)[:, 1] == pytest.approx(expected, abs=1e-6)
    assert history.table()["time"].tolist() == [0, 0.5, 1]


@pytest.mark.parametrize("release", ["650ccc5", "54f8448"])
def test_obstacles(release):
    def force(obstacle):
        problem = sf.Problem(button, sf.NeoHooke(0.5), "axisymmetric")
        problem.displace("bottom", y=0)
        contact = problem.contact("top", obstacle, y=-0.5)
        return problem.solve(1).force(contact)[-1, 1]

    button = sf.specimens.button(dim=2, size=2)
    assert [*map(force, stored(release)["obstacles"])] == pytest.approx([*map(force, OBSTACLES)], rel=1e-6)
