"""Making a mesh from a deck, with its sets and surfaces as groups."""

import itertools
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....errors import MeshError
from ..raw import FACETS, Block, Group, Lookup, RawMesh
from . import omissions
from .deck import Deck
from .elements import Run
from .keywords import reading, real
from .labels import SPAN, NamedSet, UnknownSet, key
from .surfaces import Surfaces

# CAE makes a set of its own for each side of a surface.
_SIDE_OF_A_SURFACE = re.compile(r"_.*_S(\d|POS|NEG)")


def read_deck(path: Path) -> RawMesh:
    """The mesh of an Abaqus or CalculiX deck."""
    return _Builder(Deck(path)).raw


class _Builder:
    def __init__(self, deck: Deck) -> None:
        self._deck = deck
        self._nodes = Lookup(deck.nodes.labels)
        self._tags = itertools.count(1)
        self._groups: dict[int, list[Group]] = defaultdict(list)
        """By the ``id`` of a set."""
        self._blocks: dict[str, Block] = {}
        """By the name of a type."""
        self.raw = RawMesh(deck.nodes.points, [], doubts=deck.doubts, drops_what_is_apart=True)
        self.raw.doubts += omissions.unread([keyword for keyword, _ in deck.keywords])
        cells = self._choose_elements()
        self._add_surfaces(Surfaces(deck, cells))
        self._add_element_sets()
        self._name_groups()
        self._check_nodes()

    def _choose_elements(self) -> list[Run]:
        """The runs of elements that are the part's cells.

        Lesser elements that have no section only mark a face or an edge, as Gmsh writes them.
        """
        runs = self._deck.elements.runs()
        dim = max((run.type.dim for run in runs), default=0)
        if dim < 2:
            kinds = f", but only {', '.join(run.type.name for run in runs)} elements" if runs else ""
            raise MeshError(f"has no 2D or 3D cells{kinds}. Use C3D4 to C3D20, or plane or axisymmetric elements.")
        if len(repeated := self._deck.elements.lookup.replaced):
            number = np.concatenate([run.labels for run in runs])[repeated[0]] % SPAN
            self.raw.doubts.append(
                f"gives {len(repeated)} element numbers twice, such as {number}. A set takes only one of each."
            )
        sections = self._sections()
        has_solids = any(run.type.dim == dim and run.type.family != "shell" for run in runs)
        cells = []
        for run in runs:
            is_lesser = run.type.dim < dim or (has_solids and run.type.family == "shell" and run.type.name in sections)
            is_left_out = not run.type.cell or (is_lesser and run.type.name in sections)
            if is_left_out:
                self.raw.doubts.append(
                    f"has {run.type.name} elements, which are no cells of the solid. Their stiffness and mass are left "
                    "out."
                )
            if run.type.cell and not (is_lesser and run.type.dim == dim):
                self._add_block(run, "" if is_left_out else f"{run.type.name} elements")
            if not is_lesser:
                cells.append(run)
        self._check_sections(cells, sections)
        return cells

    def _sections(self) -> dict[str, set[float]]:
        """The types that a section gives a material, each with the thicknesses."""
        found = defaultdict(set)
        for keyword, instance in self._deck.keywords:
            if keyword.name.endswith("SECTION") and "ELSET" in keyword.options:
                try:
                    members = self._deck.names.members("ELSET", instance, keyword.options["ELSET"])
                except UnknownSet:
                    self.raw.doubts.append(
                        f"has a section in {keyword.place} for the set {keyword.options['ELSET']!r}, which it does not "
                        "define. Some elements may be missing."
                    )
                    continue
                try:
                    thickness = real(keyword.rows()[0][0]) or 1.0
                except (ValueError, IndexError):
                    thickness = 1.0
                for run, _ in self._deck.elements.find(members):
                    found[run.type.name].add(thickness)
        return dict(found)

    def _check_sections(self, cells: list[Run], sections: dict[str, set[float]]) -> None:
        flat = [run.type for run in cells if run.type.dim == 2]
        if len(families := sorted({kind.family for kind in flat} - {"shell"})) > 1:
            self.raw.doubts.append(f"mixes {' and '.join(families)} elements, but a Problem has one kinematics.")
        thicknesses = {value for kind in flat if kind.family != "axisymmetric" for value in sections.get(kind.name, ())}
        if len(thicknesses) > 1:
            self.raw.doubts.append(f"has sections of the thicknesses {sorted(thicknesses)}, but a Problem has one.")

    def _add_block(self, run: Run, label: str) -> None:
        labels = run.nodes[:, [0, -1]] if run.type.cell == "interval" else run.nodes  # Its middle is second.
        nodes = self._nodes.rows(labels)
        for row, column in np.argwhere(nodes < 0)[:1]:
            raise MeshError(
                f"refers to nodes that it does not define, such as {labels[row, column] % SPAN} in the element "
                f"{run.labels[row] % SPAN}. It may be cut short, or lack an *INCLUDE."
            )
        block = Block.in_vtk_order(run.type.cell, nodes)
        block.label = label
        self._blocks[run.type.name] = block
        self.raw.blocks.append(block)

    def _add_surfaces(self, surfaces: Surfaces) -> None:
        tags: dict[int, int] = defaultdict(lambda: next(self._tags))
        for keyword, instance in self._deck.surfaces:
            named = self._deck.names.set("SURFACE", instance, keyword.options["NAME"])
            tag = tags[id(named)]
            with reading(keyword):
                for corners in surfaces.faces(keyword, instance):
                    block = Block.in_vtk_order(FACETS[corners.shape[1]], self._nodes.rows(corners))
                    block.groups[tag] = np.arange(len(corners))
                    self.raw.blocks.append(block)
                    self._groups[id(named)].append((block.dim, tag))

    def _add_element_sets(self) -> None:
        for named in self._sets("ELSET"):
            tag = next(self._tags)
            for run, rows in self._deck.elements.find(named.members):
                if block := self._blocks.get(run.type.name):
                    block.groups[tag] = rows
                    self._groups[id(named)].append((block.dim, tag))

    def _name_groups(self) -> None:
        raw = self.raw
        aliases = self._aliases()
        for kind in ("SURFACE", "ELSET"):
            for named in self._sets(kind):
                for name in aliases[id(named)]:
                    raw.names.setdefault(name, []).extend(sorted(set(self._groups[id(named)]), reverse=True))
        for kind, of_nodes in (("NODE SURFACE", raw.node_surfaces), ("NSET", raw.node_sets)):
            for named in self._sets(kind):
                rows = self._nodes.rows(named.members)
                of_nodes |= dict.fromkeys(aliases[id(named)], rows[rows >= 0])

    def _aliases(self) -> dict[int, list[str]]:
        """An instance's set is 'instance.set'. It is also 'set', unless another instance has that name, or the
        assembly does and can serve instead."""
        names = self._deck.names
        owners: dict[str, dict[int, dict[str, NamedSet]]] = defaultdict(lambda: defaultdict(dict))
        for kind in names.sets:
            for named in self._sets(kind):
                owners[key(f'"{named.name}"')][named.instance][kind] = named
        aliases: dict[int, list[str]] = {}
        for by_instance in owners.values():
            assembly = by_instance.pop(0, {})
            aliases |= {id(named): [named.name] for named in assembly.values()}
            for instance, by_kind in by_instance.items():
                for kind, named in by_kind.items():
                    full = f"{names.instances[instance]}.{named.name}"
                    # Nodes stand in for a surface or for cells only where there are none of that name.
                    is_wanted = not assembly or (kind in ("SURFACE", "ELSET") and kind not in assembly)
                    is_wanted &= not assembly or "NSET" in assembly
                    aliases[id(named)] = [full]
                    if is_wanted and len(by_instance) == 1:
                        aliases[id(named)].insert(0, next(iter(assembly.values()), named).name)
                    elif is_wanted and assembly and kind == "SURFACE":
                        self.raw.doubts.append(
                            f"has a node set {named.name!r} and a surface {full!r}. A load on the surface needs that "
                            "full name."
                        )
        return aliases

    def _sets(self, kind: str) -> list[NamedSet]:
        sets = self._deck.names.sets[kind].values()
        return [named for named in sets if not (kind == "ELSET" and _SIDE_OF_A_SURFACE.fullmatch(named.name))]

    def _check_nodes(self) -> None:
        deck = self._deck
        labels = deck.nodes.labels
        replaced = self._nodes.replaced
        is_moved = (self.raw.points[replaced] != self.raw.points[self._nodes.rows(labels[replaced])]).any(axis=1)
        if len(moved := labels[replaced[is_moved]]):
            self.raw.doubts.append(
                f"gives {len(moved)} nodes twice, such as {moved[0] % SPAN}. The later place counts."
            )
        last = [keyword for keyword, _ in deck.keywords if keyword.name == "ELEMENT"][-1]
        if last.ends_a_file and (count := self._unused_nodes(labels)):
            self.raw.doubts.append(
                f"ends with the *ELEMENT in {last.place}, and {count} nodes are in no element. It may be cut short."
            )

    def _unused_nodes(self, labels: NDArray) -> int:
        is_unused = np.ones(len(labels) + 1, dtype=bool)
        is_unused[self._nodes.replaced] = False
        for run in self._deck.elements.runs():
            is_unused[self._nodes.rows(run.nodes)] = False
        return int(is_unused[:-1].sum())
