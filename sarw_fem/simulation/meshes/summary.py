"""What ``sarw-fem mesh`` prints and draws."""

import os
import warnings

from mpi4py import MPI

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from ...errors import MeshWarning
from ...files import save_figure
from ..projection import TOWARDS_VIEWER, project
from .distribution import checked_part, create_mesh
from .mesh_files import mesh_reader
from .part import Part
from .raw import Group
from .validity import require_valid_cells

_ENTITIES = ("points", "edges", "faces", "cells")
_MOST_DRAWN = 20


def report(path: str, plot: str | None, facets: str | None, scale: float, size: float | None, tags: str | None) -> None:
    """Print what a mesh file holds, and draw its groups if a plot is wanted."""
    part = checked_part(mesh_reader(path, None, 2, facets, scale, size, tags), path)
    print(_describe(part))
    for doubt in part.doubts:
        warnings.warn(doubt, MeshWarning, stacklevel=2)
    if plot:
        _draw_groups(part, plot)
    if part.points.shape[1] == part.dim:
        mesh = create_mesh(MPI.COMM_SELF, part.cell, part.degree, part.points, part.cells)
        require_valid_cells(mesh)


def _describe(part: Part) -> str:
    low = part.points.min(axis=0)
    high = part.points.max(axis=0)
    shape = "straight" if part.degree == 1 else f"curved, of order {part.degree}"
    lines = [
        "size    " + ", ".join(f"{axis} from {a:.6g} to {b:.6g}" for axis, a, b in zip("xyz", low, high)),
        f"cells   {len(part.cells)} of the type {part.cell}, {shape}, with {len(part.points)} nodes",
        f"pieces  {part.pieces().max() + 1}",
        f"groups  {len(part.members) or 'none: choose a face with FaceAt(point), or a place with a function of x'}",
    ]
    for (dim, tag), label in _labels(part).items():
        x = part.points[part.corners(dim)[part.members[dim, tag]]]
        box = " to ".join(f"({', '.join(f'{c:.5g}' for c in end)})" for end in (x.min((0, 1)), x.max((0, 1))))
        kind = "cells" if dim == part.dim else _ENTITIES[dim]
        lines.append(f"  {label:24} dimension {dim}, tag {tag:<4} {len(x):7} {kind:7}{box}")
    return "\n".join(lines)


def _draw_groups(part: Part, path: str | os.PathLike) -> None:
    """A small picture of the part for each of the first groups."""
    labels = dict(list(_labels(part).items())[:_MOST_DRAWN]) or {(part.dim, -1): "no groups"}
    columns = min(len(labels), 4)
    figure = Figure(figsize=(3.2 * columns, 3 * -(-len(labels) // columns)), layout="constrained")
    for i, (group, label) in enumerate(labels.items(), 1):
        axes = figure.add_subplot(-(-len(labels) // columns), columns, i)
        _draw_group(axes, part, group)
        axes.set_title(label, parse_math=False, fontsize="medium")
    save_figure(figure, path)


def _draw_group(axes: Axes, part: Part, group: Group) -> None:
    dim = group[0]
    members = part.members.get(group, np.empty(0, dtype=int))
    x = np.pad(part.points, ((0, 0), (0, 3 - part.points.shape[1])))
    if part.dim == 3 and dim == 3:
        faces, counts = np.unique(part.entities(2)[1][members], return_counts=True)
        dim = 2
        members = faces[counts == 1]
    skin = part.outer_facets() if part.dim == 3 else np.arange(len(part.cells))
    shown = np.union1d(skin, members) if dim == 2 else skin
    corners = part.corners(2)[shown]
    polygons = x[corners[:, [0, 1, 3, 2]] if corners.shape[1] == 4 else corners]
    chosen = np.isin(shown, members) & (dim == 2)
    solid = part.points.shape[1] == 3
    order = np.argsort(polygons.mean(axis=1) @ TOWARDS_VIEWER) if solid else np.arange(len(shown))
    screen = project if solid else lambda points: points[..., :2]
    # The rest is faint, so that a group inside or behind the part shows through it.
    fill = np.where(chosen[order, None], (0.85, 0.3, 0.1, 0.9), (0.55, 0.6, 0.65, 0.12))
    lines = np.where(chosen[order, None], (0.4, 0.1, 0, 0.6), (0.3, 0.3, 0.3, 0.2))
    axes.add_collection(
        PolyCollection(list(screen(polygons[order])), facecolors=fill, edgecolors=lines, linewidths=0.3)
    )
    if dim == 1:
        axes.add_collection(LineCollection(list(screen(x[part.corners(1)[members]])), colors="#d94d1a", linewidths=3))
    elif dim == 0:
        axes.plot(*screen(x[part.corners(0)[members, 0]]).T, "o", color="#d94d1a")
    axes.autoscale()
    axes.set_aspect("equal")
    axes.set_axis_off()


def _labels(part: Part) -> dict[Group, str]:
    names = {group: repr(name) for name, groups in reversed(part.names.items()) for group in groups}
    return {group: names.get(group, f"tag {group[1]}") for group in sorted(part.members, key=lambda g: (-g[0], g[1]))}
