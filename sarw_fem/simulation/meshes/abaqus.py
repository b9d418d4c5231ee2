"""The mesh of an Abaqus or CalculiX input file, with its sets and surfaces as groups.

meshio knows neither surfaces nor instances, nor the hybrid elements that rubber is meshed with.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from ...errors import MeshError
from .raw import DIMENSIONS, Block, RawMesh

_SOLIDS = {
    4: "tetrahedron",
    10: "tetrahedron",
    8: "hexahedron",
    20: "hexahedron",
    6: "prism",
    15: "prism",
    5: "pyramid",
}
_SECTIONS = {3: "triangle", 6: "triangle", 4: "quadrilateral", 8: "quadrilateral", 9: "quadrilateral"}
_FAMILIES = {
    r"D?C3D(\d+)": _SOLIDS,
    r"(?:CPS|CPEG?|D?CG?AX|DC2D|M3D|S)(\d)": _SECTIONS,
    r"T[23]D([23])": {2: "interval", 3: "interval"},
}
# The corners of the faces S1, S2, …, and the cell that such a face is.
_FACES: dict[str, tuple[str, list]] = {
    "triangle": ("interval", [(0, 1), (1, 2), (2, 0)]),
    "quadrilateral": ("interval", [(0, 1), (1, 2), (2, 3), (3, 0)]),
    "tetrahedron": ("triangle", [(0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)]),
    "hexahedron": (
        "quadrilateral",
        [(0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)],
    ),
}
_UNREAD = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "IMPORT")
_JOINS = ("TIE", "EQUATION", "MPC")

Label = tuple[str, int]
"""An instance, and a number within it."""


@dataclass
class _Keyword:
    name: str
    options: dict[str, str]
    place: str
    rows: list[list[str]] = field(default_factory=list)

    def words(self) -> list[str]:
        return [word for row in self.rows for word in row if word]


def read_abaqus(path: Path) -> RawMesh:
    deck = _Deck()
    parts: dict[str, list[_Keyword]] = {}
    part: list[_Keyword] | None = None
    instance = ""
    for keyword in _keywords(path, 0):
        if keyword.name == "PART":
            part = parts.setdefault(keyword.options.get("NAME", "").upper(), [])
        elif keyword.name == "ENDPART":
            part = None
        elif part is not None:
            part.append(keyword)
        elif keyword.name == "INSTANCE":
            instance = keyword.options.get("NAME", "")
            for each in (keyword, *parts.get(keyword.options.get("PART", "").upper(), [])):
                deck.take(each, instance)
        elif keyword.name == "ENDINSTANCE":
            instance = ""
        else:
            deck.take(keyword, instance)
    if not deck.elements:  # Parts with no assembly.
        for name, keywords in parts.items():
            for keyword in keywords:
                deck.take(keyword, name)
    return deck.mesh()


def _keywords(path: Path, depth: int) -> list[_Keyword]:
    keywords: list[_Keyword] = []
    for place, line in _lines(path, depth):
        if line.startswith("*"):
            name, options = _keyword_line(line)
            keywords.append(_Keyword(name, options, place))
            if "INPUT" in options and name in ("NODE", "ELEMENT"):
                keywords[-1].rows += [_cells(text) for _, text in _included(path, options["INPUT"], depth)]
        elif keywords:
            keywords[-1].rows.append(_cells(line))
    return keywords


def _lines(path: Path, depth: int) -> Iterator[tuple[str, str]]:
    data = path.read_bytes()
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    held = ""
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if not line or line.startswith("**"):
            continue
        if held and (line.startswith("*") or "=" not in line):
            yield f"line {number - 1} of {path.name}", held
            held = ""
        line = held + line
        held = ""
        if line.startswith("*") and line.endswith(","):  # Its options may go on in the next line.
            held = line
        elif line.startswith("*") and _keyword_line(line)[0] == "INCLUDE":
            yield from _included(path, _keyword_line(line)[1].get("INPUT", ""), depth)
        else:
            yield f"line {number} of {path.name}", line


def _included(path: Path, name: str, depth: int) -> Iterator[tuple[str, str]]:
    target = path.parent / name.replace("\\", "/")
    if not target.is_file() or depth > 20:
        raise MeshError(f"includes {name!r}, which is missing or includes itself. Copy it beside {path.name}.")
    return _lines(target, depth + 1)


def _cells(line: str) -> list[str]:
    return [cell.strip().strip('"') for cell in line.split(",")]


def _keyword_line(line: str) -> tuple[str, dict[str, str]]:
    name, *options = (cell.partition("=") for cell in _cells(line[1:]))
    return name[0].replace(" ", "").upper(), {k.replace(" ", "").upper(): v.strip().strip('"') for k, _, v in options}


class _Deck:
    """The keywords so far. Names are matched whatever their case, and keep the spelling that they first had."""

    def __init__(self) -> None:
        self.nodes: dict[Label, NDArray] = {}
        self.elements: dict[Label, tuple[str, list[Label]]] = {}
        self._sets: dict[str, dict[tuple[str, str], list]] = defaultdict(dict)
        self._spellings: dict[tuple[str, str], tuple[str, str]] = {}
        self._placements: dict[str, list[list[float]]] = {}
        self._doubts: dict[str, None] = {}

    def take(self, keyword: _Keyword, instance: str) -> None:
        if keyword.name in _UNREAD and (keyword.rows or keyword.name != "SYSTEM"):
            raise MeshError(f"uses *{keyword.name} in {keyword.place}. Write its nodes and elements out in full.")
        if keyword.name in _JOINS:
            self._doubts[f"has *{keyword.name}, which is not read: only shared nodes join cells."] = None
        try:
            if keyword.name == "INSTANCE":
                self._placements[instance.upper()] = [[_real(x) for x in row if x] for row in keyword.rows]
            elif keyword.name == "NODE":
                self._take_nodes(keyword, instance)
            elif keyword.name == "ELEMENT":
                self._take_elements(keyword, instance)
            elif keyword.name in ("NSET", "ELSET"):
                self._take_set(keyword, instance)
            elif keyword.name == "SURFACE":
                self._take_surface(keyword, instance)
        except MeshError:
            raise
        except (ValueError, LookupError) as error:
            raise MeshError(f"has a *{keyword.name} in {keyword.place} that cannot be read: {error!r}.") from error

    def mesh(self) -> RawMesh:
        index = {label: i for i, label in enumerate(self.nodes)}
        points = np.array(list(self.nodes.values())).reshape(-1, 3)
        for instance, (shift, *turn) in ((name, rows) for name, rows in self._placements.items() if rows):
            own = [i for label, i in index.items() if label[0] == instance]
            points[own] += np.pad(shift, (0, 3 - len(shift)))
            for row in turn:
                start = np.array(row[:3])
                axis = np.subtract(row[3:6], row[:3])
                rotation = Rotation.from_rotvec(row[6] * axis / np.linalg.norm(axis), degrees=True)
                points[own] = start + rotation.apply(points[own] - start)
        raw = RawMesh(points, [], doubts=list(self._doubts))
        tags = iter(range(1, 2**31))
        self._add_blocks(raw, index, list(self.elements.values()), None)
        for kind in ("SURFACE", "ELSET"):
            for name, members in self._named(kind).items():
                elements = members if kind == "SURFACE" else [self.elements[m] for m in members if m in self.elements]
                tag = next(tags)
                dims = self._add_blocks(raw, index, elements, tag)
                raw.names.setdefault(name, []).extend((dim, tag) for dim in sorted(dims, reverse=True))
        for name, members in self._named("NSET").items():
            raw.node_sets[name] = np.array([index[m] for m in members if m in index], dtype=int)
        return raw

    def _add_blocks(self, raw: RawMesh, index: dict[Label, int], elements: list, tag: int | None) -> set[int]:
        rows = defaultdict(list)
        for cell, nodes in elements:
            rows[cell, len(nodes)].append([index.get(node, -1) for node in nodes])
        for (cell, _), nodes in rows.items():
            raw.blocks.append(
                Block.in_vtk_order(cell, np.array(nodes), None if tag is None else np.full(len(nodes), tag))
            )
        return {DIMENSIONS[cell] for cell, _ in rows}

    def _named(self, kind: str) -> dict[str, list]:
        """An instance's set is 'instance.set', and also 'set' if no other has that name."""
        named = {}
        owners = defaultdict(set)
        for instance, name in self._spellings:
            owners[name].add(instance)
        for key, members in self._sets[kind].items():
            instance, name = self._spellings[key]
            # CAE makes a set of its own for each side of a surface.
            if not (name.startswith("_") and kind == "ELSET" and re.search(r"_S\d$", name)):
                named[f"{instance}.{name}" if instance and len(owners[key[1]]) > 1 else name] = members
        return named

    def _set(self, kind: str, instance: str, name: str) -> list:
        key = instance.upper(), name.upper()
        self._spellings.setdefault(key, (instance, name))
        return self._sets[kind].setdefault(key, [])

    def _members(self, kind: str, instance: str, word: str) -> list[Label]:
        """What a number or a set's name stands for. Either may have an instance and a dot before it."""
        for owner, name in ((instance, word), word.partition(".")[::2], ("", word)):
            if name.isdecimal():
                return [(owner.upper(), int(name))]
            if (owner.upper(), name.upper()) in self._sets[kind]:
                return list(self._sets[kind][owner.upper(), name.upper()])
        raise LookupError(f"there is no set {word}")

    def _take_nodes(self, keyword: _Keyword, instance: str) -> None:
        if keyword.options.get("SYSTEM", "R").upper() != "R":
            raise MeshError(f"has nodes in cylindrical or spherical coordinates in {keyword.place}. Give x, y and z.")
        nodes = {(instance.upper(), int(n)): np.array([*map(_real, x), 0, 0, 0][:3]) for n, *x in keyword.rows}
        self.nodes |= nodes
        if "NSET" in keyword.options:
            self._set("NSET", instance, keyword.options["NSET"]).extend(nodes)

    def _take_elements(self, keyword: _Keyword, instance: str) -> None:
        kind = keyword.options["TYPE"].upper()
        owner = instance.upper()
        labels = []
        known = [(cells, int(m[1])) for pattern, cells in _FAMILIES.items() if (m := re.match(pattern, kind))]
        if known and known[0][1] in known[0][0]:
            cells, count = known[0]
            for number, *nodes in np.array(keyword.words(), dtype=np.int64).reshape(-1, count + 1).tolist():
                nodes = nodes[::2] if (cells[count], count) == ("interval", 3) else nodes  # Its middle is second.
                labels.append((owner, number))
                self.elements[owner, number] = cells[count], [(owner, node) for node in nodes]
        elif kind.startswith("C"):
            raise MeshError(f"has {kind} elements. Use C3D4, C3D10, C3D8 or C3D20, or plane or axisymmetric ones.")
        else:
            self._doubts[f"has {kind} elements, which are no solid cells and are left out."] = None
        if "ELSET" in keyword.options:
            self._set("ELSET", instance, keyword.options["ELSET"]).extend(labels)

    def _take_set(self, keyword: _Keyword, instance: str) -> None:
        kind = keyword.name
        source = keyword.options.get("INSTANCE", instance)
        if "GENERATE" in keyword.options:
            spans = [[int(word) for word in row if word] for row in keyword.rows]
            members = [(source.upper(), n) for first, last, *step in spans for n in range(first, last + 1, *step)]
        elif kind == "NSET" and "ELSET" in keyword.options:
            elements = self._members("ELSET", source, keyword.options["ELSET"])
            members = [node for element in elements for node in self.elements[element][1]]
        else:
            members = [member for word in keyword.words() for member in self._members(kind, source, word)]
        self._set(kind, instance, keyword.options[kind]).extend(members)

    def _take_surface(self, keyword: _Keyword, instance: str) -> None:
        kind = keyword.options.get("TYPE", "ELEMENT").upper()
        name = keyword.options["NAME"]
        if "COMBINE" in keyword.options or kind not in ("ELEMENT", "NODE"):
            self._doubts[f"has the surface {name!r}, which is not a list of faces or nodes and is left out."] = None
            return
        for word, side, *_ in ([*row, ""] for row in keyword.rows):
            if kind == "NODE":
                self._set("NSET", instance, name).extend(self._members("NSET", instance, word))
                continue
            elements = [self.elements[m] for m in self._members("ELSET", instance, word) if m in self.elements]
            elements = [(cell, nodes) for cell, nodes in elements if cell in _FACES]
            if side.upper() in ("SPOS", "SNEG"):
                faces = elements
            elif side:
                faces = [_faces(*element)[int(side.upper().lstrip("SE")) - 1] for element in elements]
            else:
                faces = self._free_faces(elements)
            self._set("SURFACE", instance, name).extend(faces)

    def _free_faces(self, elements: list) -> list:
        counts: dict[frozenset, int] = defaultdict(int)
        for cell, nodes in self.elements.values():
            for _, corners in _faces(cell, nodes) if elements and cell == elements[0][0] else []:
                counts[frozenset(corners)] += 1
        return [face for element in elements for face in _faces(*element) if counts[frozenset(face[1])] <= 1]


def _faces(cell: str, nodes: list[Label]) -> list[tuple[str, list[Label]]]:
    kind, sides = _FACES[cell]
    return [(kind, [nodes[i] for i in side]) for side in sides]


def _real(text: str) -> float:
    return float(text.upper().replace("D", "E") or 0)
