"""A user's own script round MixedForm, in the few variants that the tests need."""

import sys

from mpi4py import MPI

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem
from helpers import COMM, at, box
from memory_cases import BOTH

import sarw_fem as sf

QUICKLY = {"cffi_extra_compile_args": ["-O0", "-g0"]}


class Script:
    """u and p as two Functions, or as one ``mixed`` Function. ``pair`` has their elements' families and degrees."""

    def __init__(self, part, law, *arguments, mixed=False, pair=(("P", 2), ("P", 1)), **options):
        self.part = part
        cell, dim = part.basix_cell(), part.topology.dim
        elements = [basix.ufl.element(pair[0][0], cell, pair[0][1], shape=(dim,))]
        if pair[1]:
            elements.append(basix.ufl.element(pair[1][0], cell, pair[1][1], discontinuous=pair[1][0] != "P"))
        if mixed:
            W = fem.functionspace(part, basix.ufl.mixed_element(elements))
            self.unknowns, self.V = [fem.Function(W)], W.sub(0)
            fields, self.tests = ufl.split(self.unknowns[0]), ufl.TestFunctions(W)
        else:
            fields = self.unknowns = [fem.Function(fem.functionspace(part, element)) for element in elements]
            self.V = fields[0].function_space
            self.tests = [ufl.TestFunction(each.function_space) for each in fields]
        self.u, self.p = (*fields, None)[:2]
        self.body = sf.MixedForm(law, self.u, self.p, *arguments, **options)
        self.forces, self.volumes = self.body.residual(*self.tests)
        self.bcs = []
        self.problem = None

    def hold(self, where, *axes):
        """The Constant to which these components are held."""
        value, dim = fem.Constant(self.part, 0.0), self.part.topology.dim - 1
        facets = mesh.locate_entities_boundary(self.part, dim, where)
        for space in map(self.V.sub, axes):
            self.bcs.append(fem.dirichletbc(value, fem.locate_dofs_topological(space, dim, facets), space))
        return value

    def solve(self, solver="direct", kind="mpi"):
        if self.problem is None:
            blocks = len(self.unknowns) > 1
            self.problem = NonlinearProblem(
                [self.forces, self.volumes] if blocks else self.forces + self.volumes,
                self.unknowns if blocks else self.unknowns[0],
                bcs=self.bcs,
                kind=kind if blocks else None,
                petsc_options_prefix="script_",
                petsc_options=self.body.petsc_options(solver),
                jit_options=QUICKLY,
            )
        self.problem.solve()


def integral(form):
    return COMM.allreduce(fem.assemble_scalar(fem.form(form, jit_options=QUICKLY)))


def face(part, where, locate=mesh.locate_entities_boundary):
    """The measure of the facets that satisfy a predicate."""
    dim = part.topology.dim - 1
    facets = locate(part, dim, where)
    return ufl.Measure("ds", domain=part, subdomain_data=mesh.meshtags(part, dim, facets, 1))(1)


def halves(part):
    """A measure with the tag 1 where x < 0.5, and 2 beyond."""
    dim = part.topology.dim
    cells = np.arange(part.topology.index_map(dim).size_local, dtype=np.int32)
    part.topology.create_connectivity(dim, dim)
    beyond = mesh.compute_midpoints(part, dim, cells)[:, 0] > 0.5
    return ufl.Measure("dx", domain=part, subdomain_data=mesh.meshtags(part, dim, cells, 1 + beyond.astype(np.int32)))


def pulled_and_released(load=None, save=None):
    """A clamped block with a memory is pulled in two steps, unless that is loaded, and let back in two."""
    script = Script(box((3, 2), "triangle"), BOTH, "plane_strain", 20.0, dt=0.2)
    script.hold(at(0, 0), 0, 1)
    script.hold(at(0, 1), 1)
    travel, body = script.hold(at(0, 1), 0), script.body

    def follow(*travels):
        for travel.value in travels:
            script.solve()
            body.accept()

    if load:
        body.load(load, *script.unknowns)
    else:
        follow(0.25, 0.5)
    if save:
        body.save(save, *script.unknowns)
    follow(0.4, 0.3)
    return [integral(each * body.dx) for each in (body.stress[0, 0], body.energy, body.dissipation)]


if __name__ == "__main__":  # plain_scripts.py load save
    results = pulled_and_released(*sys.argv[1:])
    if MPI.COMM_WORLD.rank == 0:
        print(results)
