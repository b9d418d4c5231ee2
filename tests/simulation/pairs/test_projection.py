"""The geometry of the contact search: balls that meet, and the place on a facet opposite a point."""

import numpy as np
import pytest
from contact_cases import RUBBER, everywhere
from helpers import MPI, box

import sarw_fem as sf
from sarw_fem.simulation.body.place import Place
from sarw_fem.simulation.geometry.surfaces import projection
from sarw_fem.simulation.geometry.surfaces.balls import meeting_balls
from sarw_fem.simulation.geometry.surfaces.shared import Deformed, shared_surface_at


@pytest.mark.parametrize(("count", "with_points"), [(30, False), (500, False), (500, True)])
def test_the_balls_that_meet(count, with_points):
    random = np.random.default_rng(0)
    centres, others = random.uniform(size=(2, count, 3))
    radii, other_radii = 10 ** random.uniform(-3, -0.7, (2, count))
    radii[:: 1 if with_points else count] = 0
    expected = np.argwhere(np.linalg.norm(centres[:, None] - others, axis=2) <= radii[:, None] + other_radii)
    found = sorted(np.transpose(meeting_balls(centres, radii, others, other_radii)).tolist())
    assert found == expected.tolist() != []


@pytest.mark.parametrize("kind", ["triangle", "tetrahedron", "hexahedron"])
def test_a_point_is_found_over_the_place_from_which_it_was_raised(kind, monkeypatch):
    monkeypatch.setattr(projection, "_PAIRS_AT_ONCE", 5)
    dim = 2 if kind == "triangle" else 3
    problem = sf.Problem(box((2,) * dim, kind, comm=MPI.COMM_SELF), RUBBER, "3d" if dim == 3 else "plane_strain")
    shared = shared_surface_at(problem._body, Place(everywhere))
    surface = Deformed(shared, shared.x + 0.05 * np.sin(3 * shared.x[:, [1, 0, 0]]) * (np.arange(3) < dim))
    facets = np.arange(len(shared.nodes))
    random = np.random.default_rng(0)
    places = random.uniform(0, 0.5, (len(facets), dim - 1))
    gaps = random.uniform(-0.1, 0.1, len(facets))
    shapes = shared.table(facets, shared.facet.shapes(places)[0])
    normals = shapes @ surface.normals
    x = shapes @ surface.x + gaps[:, None] * normals / np.linalg.norm(normals, axis=1, keepdims=True)

    hits = projection.project(surface, x, facets, facets, reach=0.08)
    near = abs(gaps) < 0.08
    assert hits.points.tolist() == hits.facets.tolist() == facets[near].tolist()
    assert hits.places == pytest.approx(places[near], abs=1e-12) and hits.gaps == pytest.approx(gaps[near], abs=1e-12)
    assert not len(projection.project(surface, x, facets, facets, normals=normals).points)
