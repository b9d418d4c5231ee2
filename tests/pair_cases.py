"""Problems of rubber against rubber, and of fluids, that the tests and the benchmarks share."""

import json
import sys

from mpi4py import MPI

import basix.ufl
import numpy as np
import ufl
from contact_cases import everywhere, meshed, through
from dolfinx import mesh
from dolfinx.io.gmsh import MeshData, PhysicalGroup
from helpers import COMM, at, box
from scipy.optimize import brentq

import sarw_fem as sf


def cell_nodes(part):
    """In DOLFINx 0.10 or 0.11. The benchmarks use this module with released packages, which have no such helper."""
    return part.geometry.dofmaps[0] if hasattr(part.geometry, "dofmaps") else part.geometry.dofmap


def block(cells, kind, size, corner=(0, 0, 0), distort=False):
    """A box on one rank, for ``assembly``."""
    part = box(cells, kind, size, distort, comm=MPI.COMM_SELF)
    part.geometry.x[:, : len(corner)] += corner
    return part


def assembly(parts, faces, comm=COMM, shape=None):
    """One mesh of separate parts, by name. ``faces`` has (part, predicate) by name.

    ``shape(name, x)`` then maps each part's points, and makes the cells quadratic.
    """
    first = next(iter(parts.values()))
    dim = first.topology.dim
    degree = 1 if shape is None else 2
    element = basix.ufl.element("P", first.basix_cell(), degree, basix.LagrangeVariant.equispaced, shape=(dim,))
    points, cells, owners = [], [], []
    for number, part in enumerate(parts.values()):
        weights = basix.ufl.element("P", part.basix_cell(), 1).tabulate(0, element.basix_element.points)[0]
        nodes = (weights @ part.geometry.x[cell_nodes(part)]).reshape(-1, 3)
        _, kept, same = np.unique(nodes.round(9) + 0.0, axis=0, return_index=True, return_inverse=True)
        cells.append(sum(map(len, points)) + same.reshape(-1, len(weights)))
        points.append(nodes[kept, :dim])
        owners += [number] * len(cells[-1])
    points, cells = np.concatenate(points), np.concatenate(cells)
    share = slice(None if comm.rank == 0 else 0)
    whole = mesh.create_mesh(comm, cells[share], ufl.Mesh(element), points[share])
    owners = np.array(owners, dtype=np.int32)[np.asarray(whole.topology.original_cell_index)]
    whole.topology.create_connectivity(dim - 1, dim)
    sides = whole.topology.connectivity(dim - 1, dim)
    tags = {}
    for tag, (name, predicate) in enumerate(faces.values(), 100):
        found = mesh.locate_entities_boundary(whole, dim - 1, predicate)
        tags |= dict.fromkeys(found[owners[sides.array[sides.offsets[found]]] == list(parts).index(name)], tag)
    for number, name in enumerate(parts if shape else ()):
        nodes = np.unique(cell_nodes(whole)[owners == number])
        whole.geometry.x[nodes, :dim] = np.transpose(shape(name, whole.geometry.x[nodes].T))
    facets = np.array(sorted(tags), dtype=np.int32)
    facet_tags = mesh.meshtags(whole, dim - 1, facets, np.array([tags[each] for each in facets], dtype=np.int32))
    cell_tags = mesh.meshtags(whole, dim, np.arange(len(owners), dtype=np.int32), owners + 1)
    groups = {name: PhysicalGroup(dim, tag) for tag, name in enumerate(parts, 1)}
    groups |= {name: PhysicalGroup(dim - 1, tag) for tag, name in enumerate(faces, 100)}
    return MeshData(whole, cell_tags, facet_tags, None, None, groups)


def outline(corners, number=1):
    """Gmsh's script for a polygon."""
    first = 100 * number
    last = first + len(corners) - 1
    points = [f"Point({i}) = {{{x}, {y}, 0}};" for i, (x, y) in enumerate(corners, first)]
    lines = [f"Line({i}) = {{{i}, {i + 1 if i < last else first}}};" for i in range(first, last + 1)]
    loop = f"Curve Loop({first}) = {{{first}:{last}}}; Plane Surface({number}) = {{{first}}};"
    return "\n".join([*points, *lines, loop])


def stack(kind, lower=3, upper=4, gap=0.0, comm=COMM):
    """Two unit blocks of unlike meshes, one on the other along y, with the faces "under" and "over"."""
    dim = 2 if kind in ("triangle", "quadrilateral") else 3
    parts = {
        "lower": block((lower, 2, lower)[:dim], kind, (1, 1, 1)),
        "upper": block((upper, 2, upper - 2)[:dim], kind, (1, 1, 1), (0, 1 + gap)),
    }
    faces = {"under": ("lower", at(1, 1)), "over": ("upper", at(1, 1 + gap))}
    return assembly(parts, faces | {"base": ("lower", at(1, 0)), "top": ("upper", at(1, 2 + gap))}, comm)


def confined_stack(kind, travel, bulk_modulus, gap=0.0, **options):
    """Of shear moduli 1 and 3, between sliding walls. Also returns the stress with which both stay homogeneous."""
    part = stack(kind, gap=gap)
    dim = part.mesh.topology.dim
    laws = {"lower": sf.NeoHooke(1), "upper": sf.NeoHooke(3)}
    problem = sf.Problem(part, laws, "3d" if dim == 3 else "plane_strain", bulk_modulus, **options)
    for axis in range(0, dim, 2):
        problem.displace(lambda x, axis=axis: at(axis, 0)(x) | at(axis, 1)(x), **{"xyz"[axis]: 0})
    problem.displace("base", y=0)
    problem.displace("top", y=travel)

    def stress(stretch, modulus):
        return 2 / 3 * modulus * stretch ** (-5 / 3) * (stretch**2 - 1) + bulk_modulus * (stretch - 1)

    return problem, stress(brentq(lambda lower: stress(lower, 1) - stress(2 + travel - lower, 3), 0.7, 1.3), 1)


def two_cylinders():
    """Hertz's: halves of two blocks with the crowns of radii 10 and 15, graded towards the contact."""

    def shape(name, x):
        across, depth = (6 * np.sinh(5 * each) / np.sinh(5) for each in x[:2])
        crown = across**2 * (1 - depth / 6)
        return (across, depth + crown / 20) if name == "upper" else (across, -depth - crown / 30)

    parts = {"upper": block((26, 10), "quadrilateral", (1, 1)), "lower": block((21, 10), "quadrilateral", (1, 1))}
    faces = {"crown": ("upper", at(1, 0)), "bed": ("lower", at(1, 0)), "top": ("upper", at(1, 1))}
    problem = sf.Problem(
        assembly(parts, faces, shape=shape), {"upper": sf.NeoHooke(1), "lower": sf.NeoHooke(3)}, "plane_strain"
    )
    problem.displace(at(0, 0), x=0)
    problem.displace(at(1, -6), y=0)
    problem.force("top", y=-0.035343 / 2)
    problem.contact("crown", "bed", name="upper")
    return problem


def ring(cells, kind, radii, angles=(0, 2 * np.pi), comm=COMM):
    """A part of a ring in the plane with curved cells, and the faces "bore", "outside", "start" and "end"."""
    part = block(cells, kind, (1, 1))
    faces = {"bore": at(0, 0), "outside": at(0, 1), "start": at(1, 0), "end": at(1, 1)}

    def shape(name, x):
        r, angle = np.interp(x[0], [0, 1], radii), np.interp(x[1], [0, 1], angles)
        return r * np.cos(angle), r * np.sin(angle)

    return assembly({"ring": part}, {name: ("ring", where) for name, where in faces.items()}, comm, shape)


PINCHES = [8, 16.5, 17, 17.5, 18]
PINCHING_FORCES = [0.12398, 1.098, 3.1427, 6.0492, 10.178]
"""For a unit length of the whole tube. A quarter on a rigid plane gives them within 0.3 %."""


def pinched_tube(cells=(3, 48), kind="quadrilateral", friction=0.0, comm=COMM, **options):
    """The right half of a tube between two rollers. The load factor is how much nearer they have come."""
    part = ring(cells, kind, (8, 10), (-np.pi / 2, np.pi / 2), comm)
    problem = sf.Problem(part, sf.NeoHooke(1), "plane_strain", 1000, **options)
    problem.displace(at(0, 0), x=0)
    problem.contact("outside", sf.Cylinder((0, -15), 5), y=0.5, name="lower")
    problem.contact("outside", sf.Cylinder((0, 15), 5), y=-0.5, name="upper")
    problem.contact("bore", "bore", friction=friction)
    return problem


def sleeve(kinematics="axisymmetric", shaft="rigid", cells=12, source=(10, -1), comm=COMM, **options):
    """A tube of radii 10 and 12, its length held, on a shaft of radius 11. The load factor is the oil's pressure."""
    solid = kinematics == "3d"
    kind = "hexahedron" if solid else "quadrilateral"
    parts = {"tube": block((2, cells, 3)[: 2 + solid], kind, (2, 6, 0.5), (10, 0))}
    faces = {"bore": ("tube", at(0, 10))}
    laws = {"tube": sf.NeoHooke(1)}
    if shaft != "rigid":
        parts["shaft"] = block((1, cells - 5, 2)[: 2 + solid], kind, (2, 6, 0.5), (9, 0))
        faces |= {"skin": ("shaft", at(0, 11)), "core": ("shaft", at(0, 9))}
        laws["shaft"] = sf.NeoHooke(1e4)

    def turned(name, x):
        return x[0] * np.cos(x[2]), x[1], x[0] * np.sin(x[2])

    problem = sf.Problem(assembly(parts, faces, comm, turned if solid else None), laws, kinematics, **options)
    problem.displace(lambda x: at(1, 0)(x) | at(1, 6)(x), y=0)
    if solid:
        problem.displace(at(2, 0), z=0)
        problem.slide(lambda x: np.isclose(np.arctan2(x[2], x[0]), 0.5))
    if shaft != "rigid":
        problem.displace("core", x=0, y=0, z=0)
    problem.contact("bore", sf.Cylinder((0, 0, 0), 11, (0, 1, 0)) if shaft == "rigid" else "skin", name="fit")
    problem.pressure("bore", 1.0, source=source, name="oil")
    return problem


def oiled_ring(kinematics="axisymmetric", friction=0.1, **options):
    """An O-ring is squeezed by a fifth up to the load factor 1. By 2, oil presses on it with twice its modulus."""
    part = meshed("Disk(1) = {11.5, 1.5, 0, 1.5}; Mesh.MeshSizeMax = 0.4;")
    problem = sf.Problem(part, sf.NeoHooke(1), kinematics, **options)
    problem.contact(everywhere, sf.Plane((0, 0), (0, 1)), friction=friction, name="floor")
    problem.contact(everywhere, sf.Plane((13.1, 0), (-1, 0)), friction=friction, name="wall")
    problem.contact(everywhere, sf.Plane((0, 3), (0, -1)), y=through(-0.6), friction=friction, name="lid")
    problem.pressure(everywhere, through(0, 2), source=(9, 1.2), name="oil")
    return problem


def sealed_joint(comm=COMM, **options):
    """All at once: a lip, tied to its foot, rubs on a pad. Oil is on one side of it, and a gas under the pad."""
    parts = {
        "pad": block((9, 2), "triangle", (6, 1)),
        "lip": block((4, 2), "triangle", (2, 0.7), (2, 1)),
        "foot": block((3, 1), "triangle", (2, 0.5), (2, 1.7)),
    }
    problem = sf.Problem(assembly(parts, {}, comm), sf.NeoHooke(1), "plane_strain", **options)
    problem.displace(lambda x: at(0, 0)(x) | at(0, 6)(x), x=0, y=0)
    problem.displace(at(1, 2.2), x=through(0, 0.3, 0.25), y=through(-0.2), name="grip")
    problem.tie(at(1, 1.7), at(1, 1.7))
    problem.contact(at(1, 1), at(1, 1), friction=0.3)
    problem.gas(at(1, 0), 0.05, ambient=0.5, volume=3)
    problem.pressure(at(1, 1), through(0, 0.02), source=(0, 1.5), name="oil")
    return problem


if __name__ == "__main__":  # pair_cases.py load,points [checkpoint]
    history = sealed_joint().solve(json.loads(f"[{sys.argv[1]}]"), checkpoint=(sys.argv[2:] or [None])[0])
    if COMM.rank == 0:
        print(np.column_stack([history.force("grip")[1:, :2], history.wetted_area("oil")[1:]]).tolist())
