"""All that the solver knows of what acts on a body: a load, a constraint, and a term with a state.

One class may be several of these. Contact, for one, is a load with a state.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from .unknowns import ScalarUnknown, Unknowns
from .values import Input


class Condition:
    """What a call such as ``Problem.displace`` adds. Its results are recorded at every load point."""

    kind: ClassVar[str]
    """In lower case, it names a condition that has no other name."""

    def __init__(self, inputs: Sequence[Input] = ()) -> None:
        self.name = ""
        self.inputs = list(inputs)
        """All that it takes from the load factor. The steps follow these, and a checkpoint remembers them."""

    def measure(self, reactions: NDArray) -> dict[str, Any]:
        """The results at the present state, the same on every rank. ``reactions`` is (owned node, axis)."""
        raise NotImplementedError

    def misses(self, results: dict[str, Any]) -> dict[str, float]:
        """By how much the state misses the "displacement", "force", "moment" or "volume" that it prescribes."""
        return {}

    def remark(self) -> str | None:
        """What the user should be warned of in the present state."""
        return None

    def signature(self) -> list[float]:
        """Numbers that change with its place and its constants, but not with the ranks."""
        raise NotImplementedError


class Load:
    """Forces that depend on the state, and their derivative. The residual is the internal forces less these."""

    scalars: list[ScalarUnknown]
    conservative = True
    """Whether its stiffness is sure to be symmetric."""
    couples_nodes = False
    """Whether it joins nodes that have no cell in common."""

    def start(self, moduli: NDArray, mobility: NDArray) -> None:
        """Forget any earlier solve. These are each owned cell's shear modulus, and each owned node's projector onto the
        motions that the constraints allow."""

    def add_residual(self, x: Unknowns, residual: Unknowns) -> None:
        """At the state x, in which the body is. It also sets the equations of its scalar unknowns."""
        raise NotImplementedError

    def add_residual_change(self, dx: Unknowns, change: Unknowns) -> None:
        """The derivative at that state in the direction dx, which ``body.direction`` holds too."""

    def stiffness(self) -> scipy.sparse.csr_array | None:
        """The symmetric part of that derivative in u, for preconditioners: a rank's share, ghosts included."""
        return None

    def coupling(self) -> scipy.sparse.coo_array | None:
        """The same in the numbers of the whole mesh, if it ``couples_nodes``."""
        return None

    def net(self, results: dict[str, Any]) -> dict[str, Any]:
        """The "force" and the "moment" that it exerts on the whole part, given its own results."""
        return results

    def is_stressed_at_rest(self) -> bool:
        """Whether it loads the part as it is meshed, as an overlap does. Then it is brought in before the first row."""
        return False

    def ease_in(self, share: float | None) -> None:
        """Act with only this share of that. None ends it."""


class Constraint:
    """It makes some displacements a function of the other unknowns, u = φ(x), with the derivative T."""

    scalars: list[ScalarUnknown]
    conservative = True

    def prescribe(self, x: Unknowns) -> None:
        """Set the unknowns that its inputs give."""

    def impose(self, x: Unknowns) -> None:
        """Set the displacements that depend on other unknowns: φ."""

    def impose_change(self, dx: Unknowns) -> None:
        """The same for a direction at that state: T dx."""

    def transfer(self, residual: Unknowns) -> None:
        """Pass the forces on those displacements to the unknowns that they depend on: Tᵀ r."""

    def transfer_change(self, dx: Unknowns, change: Unknowns) -> None:
        """The derivative of that: Tᵀ dr, and what the last forces add as T turns."""

    def restraints(self, motions: NDArray) -> NDArray:
        """(row, motion): this rank's measures of how far the rigid motions (owned node, axis, motion) violate it."""
        raise NotImplementedError


@dataclass(frozen=True)
class StepError:
    ratio: float
    """The estimated error over what is allowed. It is of second order in the step."""
    shortest: float
    """The share of a segment below which it shortens no step."""


@dataclass(frozen=True)
class Table:
    """A state as a checkpoint keeps it: this rank's rows, each with its place in the part, and shared numbers."""

    places: NDArray = field(default_factory=lambda: np.empty((0, 0)))
    values: NDArray = field(default_factory=lambda: np.empty((0, 0)))
    shared: Sequence[float] = ()


class StatefulTerm:
    """A term that depends on how the state was reached. It keeps the accepted state apart from that of a trial."""

    def begin_step(self, t: float, x: Unknowns) -> None:
        """A trial starts from the accepted state, towards the load factor t, with the body at the guess x."""

    def step_error(self) -> StepError | None:
        """Of the trial, which has converged."""
        return None

    def revise(self) -> bool:
        """Newton's method has converged. Returns whether the term has changed, so that it must go on."""
        return False

    def accept(self) -> None:
        """The trial becomes the accepted state."""
        raise NotImplementedError

    def reject(self) -> None:
        """Go back to the accepted state."""

    def save(self) -> Table | None:
        """The accepted state, unless the unknowns alone give it."""
        raise NotImplementedError

    def load(self, table: Table, t: float) -> None:
        """What ``save`` gave at the load factor t."""
        raise NotImplementedError


class Condensed(NamedTuple):
    """Linearised equations of tractions (point, 3), solved for them: dt = gain dC − stiffness motions(du)."""

    gain: NDArray
    stiffness: NDArray
    motions: Callable[[NDArray], NDArray]
    """Of the points against what they touch, for displacements (owned node, axis)."""
    forces: Callable[[NDArray], NDArray]
    """On the owned nodes, for tractions."""


class Interaction(Condition, Load, StatefulTerm):
    """A contact or a tie. Its tractions are unknowns, which a preconditioner eliminates."""

    traction_shape: tuple[int, int, int]

    def eliminate(self, stiffest: float) -> Condensed:
        """At the present state. No point is made stiffer than so many shear moduli over its cell's size."""
        raise NotImplementedError

    def joined_pieces(self) -> set[frozenset[int]]:
        """The pairs of the mesh's pieces between which it acts."""
        return set()

    def restore_tractions(self, x: Unknowns) -> None:
        """Put those that were loaded among the unknowns."""
        raise NotImplementedError
