"""The module names under which pickles of earlier releases look for obstacles. Only pickle imports this."""

import sys
from types import ModuleType

from .geometry.obstacles import nearest, outlines, profiles, sections, shapes, sharp_places


class Piece:
    """A line or an arc of a profile that release 650ccc5 pickled. ``Profile`` converts it."""


def _register(name: str, /, **contents: object) -> None:
    module = sys.modules[f"{__name__}.{name}"] = ModuleType(name)
    vars(module).update(contents)


_register("contact")
_register("contact.obstacles", **vars(shapes))
_register("contact.outlines", **vars(outlines), Piece=Piece)
for _module in (nearest, profiles, sections, sharp_places):
    _register(f"contact.{_module.__name__.rpartition('.')[2]}", **vars(_module))
