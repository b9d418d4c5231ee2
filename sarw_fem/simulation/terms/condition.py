"""A support, a load or a probe as the user has stated it, apart from any mesh."""

from collections.abc import Callable
from dataclasses import dataclass

from ..body.body import Body
from .interfaces import Term
from .values import Arguments


@dataclass(frozen=True)
class Condition:
    """It keeps its places and its values, and no numbers of nodes. Each solve binds it anew."""

    term_type: Callable[..., Term]
    constants: tuple
    """Its places, and whatever else stays as it is."""
    arguments: Arguments
    """The values that it prescribes."""

    def bind(self, body: Body) -> Term:
        """A term that begins at the state in which the body is."""
        return self.term_type(body, *self.constants, self.arguments)
