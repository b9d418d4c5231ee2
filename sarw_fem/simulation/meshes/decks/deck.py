"""Taking a deck's keywords in the order in which the solvers do: the mesh, then the sets, then the surfaces."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..raw import Lookup
from . import omissions
from .elements import Elements
from .keywords import Keyword, KeywordReader, in_full, reading, whole
from .labels import SPAN, Names, UnknownSet, key
from .nodes import Nodes

Scoped = tuple[Keyword, int]
"""With the number of its instance."""

# The keywords that add to a set as they go, and the kind of that set.
_MAKERS = {"NODE": "NSET", "NGEN": "NSET", "NFILL": "NSET", "ELEMENT": "ELSET", "ELGEN": "ELSET"}


class Deck:
    """The nodes, the elements, the sets and the surfaces of a deck."""

    def __init__(self, path: Path) -> None:
        self.doubts: list[str] = []
        self.names = Names()
        self.nodes = Nodes()
        self.elements = Elements(self.names, self.doubts)
        self.surfaces: list[Scoped] = []
        """Those of faces, which are left to be read."""
        self._waiting: list[Scoped] = []
        self._listed: list[tuple[Keyword, NDArray]] = []
        keywords = KeywordReader(path, omissions.KEYWORDS, self.doubts).keywords
        omissions.refuse_unread(keywords)
        self.doubts += omissions.unclosed_blocks(keywords)
        self.keywords = list(self._in_instances(keywords))
        self._take_mesh()
        self._take_sets()
        for keyword, instance in self._waiting:
            with reading(keyword):
                self._take_set(keyword, instance)
        self._take_surfaces()
        self._check_lists()

    def _in_instances(self, keywords: list[Keyword]) -> Iterator[Scoped]:
        """The keywords, each with its instance.

        An instance takes the keywords of its part. Where there are no instances, each part is one.
        """
        parts: dict[str, list[Keyword]] = {}
        is_assembled = any(keyword.name == "INSTANCE" for keyword in keywords)
        has_several_parts = sum(keyword.name == "PART" for keyword in keywords) > 1
        part = None
        instance = 0
        for keyword in keywords:
            with reading(keyword):
                if keyword.name == "PART" and is_assembled:
                    part = parts.setdefault(key(keyword.options.get("NAME", "")), [])
                elif keyword.name == "PART" and has_several_parts:
                    instance = self.names.add_instance(keyword.options["NAME"])
                elif keyword.name in ("ENDPART", "ASSEMBLY", "ENDINSTANCE", "ENDASSEMBLY"):
                    part = None
                    instance = 0
                elif keyword.name == "INSTANCE":
                    part = None
                    instance = self.names.add_instance(keyword.options.get("NAME", ""))
                    if key(keyword.options["PART"]) not in parts:
                        raise ValueError(f"there is no part {keyword.options['PART']} before it")
                    yield from ((each, instance) for each in (keyword, *parts[key(keyword.options["PART"])]))
                elif part is not None:
                    part.append(keyword)
                else:
                    yield keyword, instance

    def _take_mesh(self) -> None:
        previous = 0
        for keyword, instance in self.keywords:
            if instance != previous:
                self.nodes.set_system(None)
            previous = instance
            with reading(keyword):
                if keyword.name == "SYSTEM":
                    self.nodes.set_system(keyword)
                elif keyword.name in ("NSET", "ELSET"):
                    self.names.set(keyword.name, instance, keyword.options[keyword.name])
                    self._waiting.append((keyword, instance))
                elif kind := _MAKERS.get(keyword.name):
                    labels = self._make(keyword, instance)
                    if kind in keyword.options:
                        self.names.set(kind, instance, keyword.options[kind]).add(labels)
        for keyword, instance in self.keywords:
            if keyword.name == "INSTANCE" and keyword.lines:
                with reading(keyword):
                    self.nodes.place(keyword, instance)

    def _make(self, keyword: Keyword, instance: int) -> NDArray:
        match keyword.name:
            case "NODE":
                return self.nodes.read(keyword, instance)
            case "NGEN":
                return self.nodes.generate(keyword, instance)
            case "NFILL":
                self._take_sets()
                return self.nodes.fill(keyword, instance, self.names)
            case "ELEMENT":
                return self.elements.read(keyword, instance)
            case _:
                return self.elements.generate(keyword, instance)

    def _take_sets(self) -> None:
        """A set takes from another what that has so far. One that names a later set waits for it."""
        waiting = sorted(self._waiting, key=lambda each: each[0].name != "ELSET")
        self._waiting = []
        while waiting:
            for keyword, instance in waiting:
                with reading(keyword):
                    try:
                        self._take_set(keyword, instance)
                    except UnknownSet:
                        self._waiting.append((keyword, instance))
            if len(self._waiting) == len(waiting):
                return
            waiting, self._waiting = self._waiting, []

    def _take_set(self, keyword: Keyword, instance: int) -> None:
        kind = keyword.name
        options = keyword.options
        source = self.names.instance(options["INSTANCE"]) if "INSTANCE" in options else instance
        if "GENERATE" in options:
            members = source * SPAN + _ranges(keyword)
        else:
            members = self._members(keyword, kind, source)
            self._listed.append((keyword, members))
        if "UNSORTED" not in options:
            members = np.sort(members)
        if kind == "NSET" and "ELSET" in options:
            found = self.elements.find(self.names.members("ELSET", source, options["ELSET"]))
            members = np.concatenate([members, *(np.unique(run.nodes[rows]) for run, rows in found)])
        self.names.set(kind, instance, options[kind]).add(members)

    def _members(self, keyword: Keyword, kind: str, instance: int) -> NDArray:
        with contextlib.suppress(ValueError):
            numbers = whole(keyword.numbers()[0])
            return instance * SPAN + numbers[numbers != 0]
        words = [word for row in keyword.rows() for word in row if word]
        return np.concatenate([self.names.members(kind, instance, word) for word in words])

    def _take_surfaces(self) -> None:
        for keyword, instance in self.keywords:
            if keyword.name != "SURFACE":
                continue
            with reading(keyword):
                name = keyword.options["NAME"]
                kind = in_full(key(keyword.options.get("TYPE", "ELEMENT")), ("ELEMENT", "NODE"))
                if "COMBINE" in keyword.options or kind not in ("ELEMENT", "NODE"):
                    self.doubts.append(
                        f"has the surface {name!r}, which is not a list of faces or nodes and is left out."
                    )
                elif kind == "ELEMENT":
                    self.surfaces.append((keyword, instance))
                else:
                    for word, *_ in keyword.rows():
                        self.names.set("NODE SURFACE", instance, name).add(self.names.members("NSET", instance, word))

    def _check_lists(self) -> None:
        """A range may have gaps, but a number that is listed should exist."""
        lookups = {"NSET": Lookup(self.nodes.labels), "ELSET": self.elements.lookup}
        for keyword, members in self._listed:
            is_numbers = not any(letter.isalpha() for line in keyword.lines for letter in line.lstrip()[:1])
            if is_numbers and len(missing := members[lookups[keyword.name].rows(members) < 0]):
                self.doubts.append(
                    f"lists {len(missing)} numbers that it does not define, such as {missing[0] % SPAN}, in the set "
                    f"{keyword.options[keyword.name]!r} in {keyword.place}. They are left out."
                )


def _ranges(keyword: Keyword) -> NDArray:
    spans = [np.empty(0, dtype=np.int64)]
    for first, last, step in whole(keyword.table(3)):
        if (last or first) < first or step < 0:
            raise ValueError(f"the range from {first} to {last} does not go up")
        spans.append(np.arange(first, (last or first) + 1, step or 1))
    return np.concatenate(spans)
