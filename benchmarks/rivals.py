"""FElupe and CalculiX at equal accuracy: each solver is timed on the coarsest mesh that gives the force well enough."""

from measure import finish, report, side_by_side, timed  # isort: skip

import shutil
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import felupe as fe
import felupe.constitution.jax as fe_jax
import jax
import numpy as np
import other_solvers
import pypardiso
from helpers import at, box, clamped, on_rollers
from scipy.spatial import KDTree

import sarw_fem as sf
from sarw_fem.simulation.dolfinx_versions import cell_nodes

if not shutil.which("ccx"):
    sys.exit("This benchmark needs CalculiX: apt-get install calculix-ccx")
jax.config.update("jax_enable_x64", True)
RUBBER = sf.OgdenSARW(0.39, 0.27)
# PARDISO and the JAX form of the law are the fastest that FElupe has.
FELUPE = {
    "solver": pypardiso.spsolve,
    "law": fe_jax.Hyperelastic(fe_jax.models.hyperelastic.ogden, **other_solvers.OGDEN),
}
CARD = sf.export(RUBBER, "calculix", max_stretch=2.5).text


class Cube:
    name, tolerance, levels = "Clamped cube", 0.01, (2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 20, 24)
    held, grip, travel = [(0, 0, (0, 1, 2))], 1, 1

    def mesh(self, n):
        return box((n, n, n))

    def solve(self, mesh):
        problem, grip = clamped(mesh, RUBBER, self.travel)
        return problem.solve(10).force(grip)[-1, 0]

    def converged(self):
        problem = on_rollers(box((12, 12, 12), size=(0.5, 0.5, 0.5)), RUBBER)  # 24³ cells, by symmetry
        grip = problem.displace(at(0, 0.5), x=0.5, y=0, z=0)
        return 4 * problem.solve(1).force(grip)[-1, 0]


class Button:
    """An eighth of the standard button, bonded to its plates and pulled by half of its height."""

    name, tolerance, levels = "Bonded button", 0.001, (4, 3, 2.2, 1.6, 1.2, 0.9, 0.7)
    held, grip, travel = other_solvers.ROLLERS, 6.25, 3.125

    @cache  # noqa: B019
    def mesh(self, size):
        mesh = sf.specimens.button(size=size, symmetry=True).mesh
        mesh.geometry.x[:] = np.roll(mesh.geometry.x, 1, axis=1)  # The grip is along x.
        return mesh

    def solve(self, mesh):
        problem = on_rollers(mesh, RUBBER)
        grip = problem.displace(at(0, self.grip), x=self.travel, y=0, z=0)
        return problem.solve(10).force(grip)[-1, 0]

    def converged(self):
        problem = sf.Problem(sf.specimens.button(size=0.15, dim=2, symmetry=True), RUBBER, "axisymmetric")
        problem.displace("symmetry_y", y=0)
        problem.displace("top", x=0, y=self.travel)
        return problem.solve(1).force("top")[-1, 1] / 4


def for_felupe(mesh, nodes):
    """The same cells with 8, 20 or 27 nodes, which follow the same curves."""
    x = mesh.geometry.x
    used, cells = np.unique(cell_nodes(mesh)[:, [0, 1, 3, 2, 4, 5, 7, 6]], return_inverse=True)
    result = fe.Mesh(x[used], cells.reshape(-1, 8), "hexahedron")
    result = {8: result, 20: result.add_midpoints_edges(), 27: other_solvers.with_27_nodes(result)}[nodes]
    if len(used) < len(x):
        result.points[:] = x[KDTree(x).query(result.points)[1]]
    return result


def preparations(case, folder):
    """For each solver, a function from a mesh to the work that is timed."""
    supports = case.held, case.grip, case.travel

    def felupe(nodes):
        return lambda mesh: partial(other_solvers.felupe_force, for_felupe(mesh, nodes), *supports, **FELUPE)

    return {
        "ours": lambda mesh: partial(case.solve, mesh),
        "CalculiX": lambda mesh: partial(other_solvers.calculix_force, folder, for_felupe(mesh, 20), CARD, *supports),
        "FElupe, 27 nodes": felupe(27),
        "FElupe, 8 nodes": felupe(8),
    }


def compare(case, folder):
    force, works, details, limit = case.converged(), {}, {}, np.inf
    for name, prepare in preparations(case, folder).items():
        # A force that is right by luck does not count: the next finer mesh must be right too.
        passed = None
        for level in case.levels:
            mesh = case.mesh(level)
            try:
                seconds, found = timed(work := prepare(mesh))
            except RuntimeError:  # The solver did not converge on this mesh.
                seconds, found = 0.0, np.nan
            error = found / force - 1
            print(f"{case.name}, {name}, mesh {level}: {100 * error:+.3f} % in {seconds:.2f} s", file=sys.stderr)
            if abs(error) <= case.tolerance and passed:
                works[name], details[name], first_seconds = passed
                limit = 2 * first_seconds if name == "FElupe, 27 nodes" else np.inf
                break
            detail = f"{mesh.topology.index_map(3).size_global} cells, {100 * error:+.2f} %"
            passed = (work, detail, seconds) if abs(error) <= case.tolerance else None
            if not passed and seconds > limit:
                break  # FElupe's other element is the faster already.
    times = {name: seconds for name, (seconds, _) in side_by_side(works, 2).items()}
    for rival in ("FElupe", "CalculiX"):
        best = min((name for name in times if name.startswith(rival)), key=times.get)
        detail = f"{times['ours']:.2f} s ({details['ours']}) against {times[best]:.2f} s ({details[best]})"
        report(
            f"{case.name} to {100 * case.tolerance:g} %, speed over {best}",
            times[best] / times["ours"],
            detail,
            at_least=1,
        )


with tempfile.TemporaryDirectory() as folder:
    for name in sys.argv[1:] or ("button", "cube"):
        compare({"button": Button, "cube": Cube}[name](), Path(folder))
finish()
