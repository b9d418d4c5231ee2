"""A rank may have no cell at all, as it does when a mesh is small beside the number of ranks."""

from mpi4py import MPI

import dolfinx
import numpy as np
import pytest
from dolfinx import graph, mesh
from helpers import COMM, at
from memory_cases import BOTH, SOFT
from pair_cases import assembly, block, sealed_joint, sleeve
from plain_scripts import Script

import sarw_fem as sf


def punched(comm, kind, **options):
    cells = (3, 2, 1) if kind == "hexahedron" else (3, 2)
    problem = sf.Problem(assembly({"pad": block(cells, kind, (1, 1, 1))}, {}, comm), BOTH, **options)
    problem.rigid(at(1, 0), x=0, y=0, z=0, rx=0, ry=0, rz=0)
    problem.slide(at(0, 1))
    problem.pressure(at(0, 0), 0.01)
    problem.body_force((0, -0.01, 0))
    problem.contact(at(1, 1), sf.Profile([(0.4, 1), (-1, 1), (-1, 2), (0.4, 2), (0.4, 1)]), y=-0.02, friction=0.2)
    problem.probe((0.5, 0.5, 0))
    return problem


MODELS = {
    "a pair, a tie and fluids": lambda comm: sealed_joint(comm),
    "a round sleeve in 3D": lambda comm: sleeve("3d", "soft", cells=6, comm=comm, solver="iterative"),
    "a punch": lambda comm: punched(comm, "hexahedron"),
    "a sheet": lambda comm: punched(comm, "triangle", kinematics="plane_stress", solver="iterative"),
}


def last_rank_partitioner():
    def to_the_last_rank(comm, count, links, ghosting):
        return graph.adjacencylist(np.full((links.num_nodes, 1), count - 1, dtype=np.int32))._cpp_object

    # DOLFINx 0.11 also asks how many cells may share a facet.
    return mesh.create_cell_partitioner(to_the_last_rank, mesh.GhostMode.none, *[2] * (dolfinx.__version__ >= "0.11"))


@pytest.mark.parallel
@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_a_script_with_all_cells_on_the_last_rank(solver, folder):
    script = Script(mesh.create_unit_square(COMM, 2, 2, partitioner=last_rank_partitioner()), SOFT, "plane_strain")
    script.hold(at(0, 0), 0)
    script.hold(at(1, 0), 1)
    script.hold(at(0, 1), 0).value = 0.25
    script.solve(solver)
    script.body.accept()
    script.body.save(folder / "state", script.u)
    script.body.load(folder / "state", script.u)
    assert script.body.field("cauchy_stress").x.array[::9] == pytest.approx(1.25**2 - 1.25**-2)


@pytest.mark.parallel
@pytest.mark.parametrize("name", MODELS)
def test_all_cells_on_the_last_rank(name, folder, monkeypatch):
    expected = MODELS[name](MPI.COMM_SELF).solve([0.05], duration=1).table()
    partitioner = last_rank_partitioner()
    monkeypatch.setattr(mesh, "create_cell_partitioner", lambda *_: partitioner)
    problem = MODELS[name](COMM)
    assert bool(len(problem.u.x.array)) == (COMM.rank == COMM.size - 1)
    for _ in range(2):  # The second resumes.
        found = problem.solve([0.05], duration=1, checkpoint=folder / "state", output=folder).table()
        assert np.concatenate([*found.values()]) == pytest.approx(np.concatenate([*expected.values()]), abs=1e-5)


@pytest.mark.parallel
def test_stages_and_own_terms_with_all_cells_on_the_last_rank(folder, monkeypatch):
    def staged(comm, **files):
        problem = punched(comm, "quadrilateral", kinematics="plane_strain")
        bed = problem.add_energy(problem.u[0] ** 2, surface=at(0, 0))
        grip = problem.displace(lambda x: at(0, 0)(x) & (x[1] > 0.4), x=0.01)
        problem.solve([0.05], duration=1, **files)
        for handle in (bed, grip, "contact"):
            problem.remove(handle)
        problem.traction(at(1, 1), -0.1 * problem.u)
        return np.concatenate([*problem.advance(1).table().values()])

    expected = staged(MPI.COMM_SELF)
    partitioner = last_rank_partitioner()
    monkeypatch.setattr(mesh, "create_cell_partitioner", lambda *_: partitioner)
    for _ in range(2):
        assert staged(COMM, checkpoint=folder / "state", output=folder) == pytest.approx(expected, abs=1e-5)
