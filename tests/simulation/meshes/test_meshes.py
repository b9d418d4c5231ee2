"""Mesh files and the parametric specimens."""

import math

import gmsh
import meshio
import numpy as np
import pytest
import ufl
from dolfinx import fem, io, mesh
from helpers import COMM, at, box, on_rollers, write

import sarw_fem as sf

RUBBER = sf.MooneyRivlin(0.5)
FORCE = 2 - 2**-2
BLOCK = """
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
MeshSize{:} = 1;
Physical Surface("x0") = {1};  Physical Surface("y0") = {3};  Physical Surface("z0") = {5};
Physical Surface("Klemme ä", 20) = {2};
Physical Surface("ends") = {1, 2};
Physical Volume("rubber") = {1};
"""


def as_msh(geo, version=4.1, binary=0):
    if COMM.rank == 0:
        gmsh.initialize(interruptible=False)
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.open(str(geo))
        gmsh.model.mesh.generate(3)
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", binary)
        gmsh.write(str(geo.with_suffix(".msh")))
        gmsh.finalize()
    COMM.barrier()
    return geo.with_suffix(".msh")


@pytest.mark.parallel
@pytest.mark.parametrize("saved_as", [None, (4.1, 0), (4.1, 1), (2.2, 0)])
def test_gmsh_files_with_overlapping_groups(folder, saved_as):
    geo = write(folder / "my block.geo", BLOCK)
    problem = sf.Problem(sf.read_mesh(as_msh(geo, *saved_as) if saved_as else geo, order=1), {"rubber": RUBBER})
    for axis in "xyz":
        problem.displace(f"{axis}0", **{axis: 0})
    grips = [problem.displace(where, x=lambda x: x[0]) for where in ("Klemme ä", 20, "ends")]
    history = problem.solve(1)
    assert [history.force(grip)[-1, 0] for grip in grips] == pytest.approx([FORCE, FORCE, 0], abs=1e-8)
    with pytest.raises(sf.SetupError, match="no group 'Top'.*'x0'.*'Klemme ä'.*'rubber'"):
        problem.displace("Top", x=0)
    with pytest.raises(sf.SetupError, match="'rubber' has dimension 3"):
        problem.pressure("rubber", 1)


@pytest.mark.parallel
@pytest.mark.parametrize("names", [{}, {"groups": {"other": (2, 5)}}])
def test_xdmf_from_dolfinx(folder, names):
    part = box()
    facets = mesh.locate_entities_boundary(part, 2, at(0, 1))
    tags = mesh.meshtags(part, 2, facets, 5)
    tags.name = "grip"
    with io.XDMFFile(COMM, folder / "part.xdmf", "w") as file:
        file.write_mesh(part)
        file.write_meshtags(tags, part.geometry)
    problem = on_rollers(sf.read_mesh(folder / "part.xdmf", **names), RUBBER)
    grip = problem.displace("other" if names else "grip", x=1)
    assert problem.solve(1).force(grip)[-1, 0] == pytest.approx(FORCE)
    write(folder / "part.h5", "not HDF5")
    with pytest.raises(sf.MeshError, match="part.h5"):
        sf.read_mesh(folder / "part.xdmf")


@pytest.mark.parallel
def test_xdmf_from_meshio(folder):
    msh = as_msh(write(folder / "block.geo", BLOCK.replace('Physical Surface("ends") = {1, 2};', "")))
    if COMM.rank == 0:
        source = meshio.read(msh)
        for kind in ("tetra", "triangle"):
            tags = {"tags": [source.get_cell_data("gmsh:physical", kind)]}
            cells = {kind: source.get_cells_type(kind)}
            meshio.Mesh(source.points, cells, cell_data=tags).write(folder / f"{kind}.xdmf")
    part = sf.read_mesh(folder / "tetra.xdmf", facets=folder / "triangle.xdmf", groups={"grip": (2, 20)})
    problem = on_rollers(part, RUBBER)
    grip = problem.displace("grip", x=1)
    assert problem.solve(1).force(grip)[-1, 0] == pytest.approx(FORCE)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("part.msh", None, "does not exist"),
        ("part.stl", "solid", "formats are"),
        ("part.msh", "", "not a Gmsh mesh"),
        ("part.msh", "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 2", "cut short"),
        ("part.msh", "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n", "no 2D or 3D cells"),
        ("part.geo", "Point(1) = {0, 0", "syntax error"),
        ("part.xdmf", "<Xdmf><Domain>", "not a whole XDMF"),
        ("part.xdmf", "<Xdmf><Domain/></Xdmf>", "no mesh"),
    ],
)
def test_broken_files(folder, name, text, message):
    with pytest.raises(sf.MeshError, match=message):
        sf.read_mesh(folder / name if text is None else write(folder / name, text))


def dumbbell_area(length, end, narrow_length, narrow, r1, r2):
    angle = math.acos(1 - (end - narrow) / 2 / (r1 + r2))
    segment = (angle - math.sin(angle) * math.cos(angle)) / 2
    under_small = r1**2 * (math.sin(angle) * (1 - math.cos(angle)) - segment)
    under_large = r2 * math.sin(angle) * ((end - narrow) / 2 - r2 * (1 - math.cos(angle))) + r2**2 * segment
    tab = (length - narrow_length) / 2 - (r1 + r2) * math.sin(angle)
    return length * narrow + 4 * (under_small + under_large + tab * (end - narrow) / 2)


@pytest.mark.parametrize("simplices", [False, True])
@pytest.mark.parametrize("symmetry", [False, True])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("name", "arguments", "area", "thickness", "groups"),
    [
        ("dumbbell", (), dumbbell_area(115, 25, 33, 6, 14, 25), 2, {"grip", "fixed"}),
        ("dumbbell", (sf.specimens.ISO_37_2,), dumbbell_area(75, 12.5, 25, 4, 8, 12.5), 2, {"grip", "fixed"}),
        ("cruciform", (), 2800 + 16 * (4 - math.pi), 1, {"grip_x", "grip_y", "fixed_x", "fixed_y"}),
        ("pure_shear_strip", (), 1000, 2, {"grip", "fixed"}),
        ("button", (), math.pi * 14.5**2, 12.5, {"top", "bottom", "side"}),
    ],
)
def test_specimens_have_their_volume_and_groups(name, arguments, area, thickness, groups, dim, symmetry, simplices):
    data = getattr(sf.specimens, name)(*arguments, dim=dim, symmetry=symmetry, simplices=simplices)
    expected = area * (thickness if dim == 3 else 1) / (2**dim if symmetry else 1)
    if (name, dim) == ("button", 2):
        expected, groups = 14.5 * 12.5 / (2 if symmetry else 1), groups | {"axis"}
    assert fem.assemble_scalar(fem.form(1 * ufl.dx(data.mesh, degree=5))) == pytest.approx(expected, rel=1e-4)
    if symmetry:
        groups = {g for g in groups if not g.startswith(("fixed", "bottom"))} | {f"symmetry_{a}" for a in "xyz"[:dim]}
    assert set(data.physical_groups) == groups | {"rubber"}
    assert data.mesh.topology.cell_name().startswith(("tri", "tet")) == simplices


def test_a_wide_strip_is_in_pure_shear_at_its_middle():
    problem = sf.Problem(sf.specimens.pure_shear_strip(200, dim=2), RUBBER, "plane_stress")
    problem.displace("fixed", x=0, y=0)
    problem.displace("grip", x=5, y=0)
    middle = problem.probe((0, 0))
    np.testing.assert_allclose(problem.solve(1).stretches(middle)[-1], [1.5, 1, 1 / 1.5], rtol=1e-4)


def test_impossible_dimensions():
    with pytest.raises(sf.ParameterError, match="thickness must be positive"):
        sf.specimens.cruciform(thickness=0)
    with pytest.raises(sf.ParameterError, match="do not fit"):
        sf.specimens.dumbbell(sf.specimens.Die(60, 25, 33, 6, 14, 25, 25, 2))
