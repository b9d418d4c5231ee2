"""The files that a solve writes."""

import csv
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import COMM, at, box, clamped, on_rollers
from matplotlib.image import imread

import sarw_fem as sf

pytestmark = pytest.mark.parallel
RUBBER = sf.MooneyRivlin(0.5)


def test_time_series_and_csv(folder):
    problem = on_rollers(box(), RUBBER)
    problem.displace(at(0, 1), x=1, name='=grip, "A"')
    problem.solve([0.5, 1, 0.5], output=folder / "a b")

    entries = list(ElementTree.parse(folder / "a b" / "fields.pvd").iter("DataSet"))
    assert [float(entry.get("timestep")) for entry in entries] == [0, 0.5, 1, 1.5]
    index = folder / "a b" / entries[2].get("file")
    pieces = [index.parent / piece.get("Source") for piece in ElementTree.parse(index).iter("Piece")]
    assert len(pieces) == COMM.size
    for piece in map(ElementTree.parse, pieces):
        data = {a.get("Name"): np.array(a.text.split(), dtype=float) for a in piece.iterfind(".//PointData/DataArray")}
        x = np.array(piece.find(".//Points/DataArray").text.split(), dtype=float).reshape(-1, 3)
        np.testing.assert_allclose(data["displacement"].reshape(-1, 3), x * [1, 2**-0.5 - 1, 2**-0.5 - 1], atol=1e-8)
        np.testing.assert_allclose(data["cauchy_stress"][::9], 3.5, rtol=1e-7)
        np.testing.assert_allclose(data["principal_stretches"][::3], 2, rtol=1e-7)
        for name, value in {"pressure": -3.5 / 3, "von_mises": 3.5, "energy": 1, "J": 1}.items():
            np.testing.assert_allclose(data[name], value, rtol=1e-7)

    with open(folder / "a b" / "history.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [float(row['force_x[=grip, "A"]']) for row in rows] == pytest.approx([0, 19 / 18, 1.75, 19 / 18], abs=1e-8)
    assert all(name[0].isalpha() for name in rows[0])


def test_a_rank_may_have_no_cell(folder):
    problem = on_rollers(box((1, 1, 1)), RUBBER)
    grip, corner = problem.force(at(0, 1), x=1.75), problem.probe((1, 1, 1))
    history = problem.solve(1, output=folder, checkpoint=folder)
    problem.picture(folder / "part.png")
    assert history.displacement(grip)[-1, 0] == pytest.approx(1) == history.displacement(corner)[-1, 0]


@pytest.mark.parametrize(("cells", "kind"), [((2, 2, 2), "tetrahedron"), ((3, 3), "triangle")])
def test_picture(folder, cells, kind):
    problem, _ = clamped(box(cells, kind), RUBBER, 0.5, kinematics="3d" if len(cells) == 3 else "plane_strain")
    problem.solve(1)
    problem.picture(folder / "part.png", title=r"$\costs 5$")
    pixels = imread(folder / "part.png")[..., :3]
    assert (np.ptp(pixels, axis=-1) > 0.1).mean() > 0.2
    with pytest.raises(sf.SetupError, match="choices are displacement"):
        problem.picture(folder / "part.png", "heat")


@pytest.mark.parametrize(("cells", "kind"), [((1, 1), "quadrilateral"), ((3, 3), "triangle")])
def test_a_surface_field_colours_the_outline_of_a_section(folder, cells, kind):
    problem = sf.Problem(box(cells, kind), RUBBER, "plane_strain")
    problem.displace(at(1, 0), x=0, y=0)
    problem.contact(at(1, 1), sf.Plane((0, 1), (0, -1)), y=-0.1)
    problem.solve(1)
    problem.picture(folder / "part.png", "contact_state")
    pixels = imread(folder / "part.png")[..., :3]
    down_the_middle = pixels[:, int(0.45 * pixels.shape[1])]
    top, *_, bottom = down_the_middle[np.ptp(down_the_middle, axis=1) > 0.2]
    assert top[1] > 0.8 and bottom[1] < 0.5  # Yellow where it slips, and purple where it is open.
    assert np.ptp(down_the_middle[len(pixels) // 2]) == 0
