"""The numbers of a deck's nodes and elements, and their sets.

Each instance counts for itself, so a label is the number of its instance times ``SPAN``, plus the deck's own number.
Instance 0 is the assembly, or the whole of a deck that has none.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

SPAN = 2**32


class UnknownSet(LookupError):
    """The error of a name that is no set of the deck."""


@dataclass
class NamedSet:
    """A set of nodes or of elements."""

    instance: int
    name: str
    """As it was first spelt."""
    pieces: list[NDArray] = field(default_factory=list)
    is_defined: bool = False

    def add(self, members: NDArray) -> None:
        """Add some labels."""
        self.pieces.append(members)
        self.is_defined = True

    @property
    def members(self) -> NDArray:
        """The labels that it has so far."""
        return np.concatenate([np.empty(0, dtype=np.int64), *self.pieces])


class Names:
    """The instances, and the sets of each kind. A name may be in any case, and its blanks count only in quotes."""

    def __init__(self) -> None:
        self.instances = [""]
        self._instance_numbers: dict[str, int] = {}
        self._spellings: dict[tuple[int, str], str] = {}
        self.sets: dict[str, dict[tuple[int, str], NamedSet]] = {
            kind: {} for kind in ("SURFACE", "ELSET", "NODE SURFACE", "NSET")
        }

    def add_instance(self, word: str) -> int:
        """Add an instance of this name, and return its number."""
        if key(word) in self._instance_numbers:
            raise ValueError(f"there is another instance {word}")
        self._instance_numbers[key(word)] = len(self.instances)
        self.instances.append(word.strip('"'))
        return len(self.instances) - 1

    def instance(self, word: str) -> int:
        """A deck that was flattened for CalculiX may still name the instance that it had."""
        if self._instance_numbers and key(word) not in self._instance_numbers:
            raise ValueError(f"there is no instance {word}")
        return self._instance_numbers.get(key(word), 0)

    def set(self, kind: str, instance: int, word: str) -> NamedSet:
        """The set of this kind and name in an instance. It is made if it is new."""
        name = self._spellings.setdefault((instance, key(word)), word.strip('"'))
        return self.sets[kind].setdefault((instance, key(word)), NamedSet(instance, name))

    def members(self, kind: str, instance: int, word: str) -> NDArray:
        """What a number or a set's name stands for. Either may have an instance and a dot before it."""
        for owner, name in self._readings(instance, word):
            if name.isdecimal():
                return np.array([owner * SPAN + int(name)])
            if (found := self.sets[kind].get((owner, key(name)))) and found.is_defined:
                return found.members
        # CalculiX knows no instances, so its sets may name those of a part.
        elsewhere = [each for (_, name), each in self.sets[kind].items() if name == key(word) and each.is_defined]
        if instance == 0 and len(elsewhere) == 1:
            return elsewhere[0].members
        raise UnknownSet(f"there is no set {word}")

    def _readings(self, instance: int, word: str) -> Iterator[tuple[int, str]]:
        yield instance, word
        for dot in (i for i, letter in enumerate(word) if letter == "."):
            for before in (word[:dot], f'{word[:dot]}"'):
                if key(before) in self._instance_numbers:
                    yield self._instance_numbers[key(before)], word[dot + 1 :]
        yield 0, word


def key(word: str) -> str:
    """A name as it is compared: in upper case, and with no spaces unless it is in quotes."""
    return (word.strip('"') if word.startswith('"') else "".join(word.split())).upper()
