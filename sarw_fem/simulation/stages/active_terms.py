"""Which term stands for each condition in a stage, and how that changes from one stage to the next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from numpy.typing import NDArray

from ..body.body import Body
from ..constraints.supports import HeldNodes
from ..parallel import together
from ..results.history import Handle
from ..terms.condition import Condition
from ..terms.fading import FadingForces
from ..terms.interfaces import Outset, Term, of_type

T = TypeVar("T")


@dataclass
class ActiveTerms:
    """The terms of one stage. A condition that has been removed still has one while it fades."""

    terms: dict[Handle, Term]
    reached: dict[Handle, Condition]
    """The conditions as they were at the end of the last stage that was finished."""
    new: list[Term]
    removed: set[Handle] = field(default_factory=set)
    faded: set[Handle] = field(default_factory=set)
    """Those of the removed ones that have reached zero."""
    needs_new_system: bool = True
    depends_on_its_start: bool = False
    """Whether some term has kept numbers from the state at the start of this stage."""

    def next_stage(self, body: Body, conditions: Mapping[Handle, Condition], outset: Outset) -> "ActiveTerms":
        """The terms that lead from the body's present state to these conditions."""
        kept = {
            handle: term for handle, term in self.terms.items() if handle not in self.faded or term.outlasts_removal
        }
        stage = ActiveTerms(kept, self.reached, [], set(kept) - set(conditions), self.faded & set(kept), False)
        with together(body.comm):
            for term in kept.values():
                term.begin_stage(outset.t)
        for handle, condition in conditions.items():
            if handle in kept:
                stage._change(handle, condition, outset)
        reactions = outset.reactions.copy()
        for term in of_type(HeldNodes, (kept[handle] for handle in conditions if handle in kept)):
            term.nodal_forces(reactions)
        for handle, condition in conditions.items():
            if handle not in self.terms:
                stage._add(body, handle, condition.bind(body), outset)
        for handle in [handle for handle in stage.terms if handle in stage.removed]:
            stage._fade(body, handle, outset, reactions)
        stage.needs_new_system |= list(stage.terms.values()) != list(self.terms.values()) or bool(
            stage.removed - self.removed
        )
        return stage

    def finish(self, conditions: Mapping[Handle, Condition], share: float) -> None:
        """Note that the stage has come to its last load point, at this share of its own load factor."""
        self.reached = dict(conditions)
        if share >= 1:
            self.faded = set(self.removed)

    def by_handle(self, handles: Sequence[Handle], results: Sequence[dict]) -> list[dict]:
        """The terms' results, in the order of some handles. A handle whose condition is absent has none."""
        found = dict(zip(self.terms, results))
        return [{} if handle in self.faded else found.get(handle, {}) for handle in handles]

    def _change(self, handle: Handle, condition: Condition, outset: Outset) -> None:
        before = self.reached[handle].arguments if handle in self.reached else {}
        changes = {name: given for name, given in condition.arguments.items() if before.get(name) is not given}
        if changes and self.terms[handle].change(changes, outset):
            self.needs_new_system = self.depends_on_its_start = True

    def _add(self, body: Body, handle: Handle, term: Term, outset: Outset) -> None:
        _begin(body, handle, term, outset.t)
        replaced = term.take_over([self.terms[other] for other in self.terms if other in self.removed], outset)
        self.terms = {other: each for other, each in self.terms.items() if each not in replaced} | {handle: term}
        self.new.append(term)
        self.depends_on_its_start |= term.depends_on_its_start

    def _fade(self, body: Body, handle: Handle, outset: Outset, reactions: NDArray) -> None:
        term = self.terms[handle]
        self.depends_on_its_start |= term.depends_on_its_start and handle not in self.faded
        stand_in = term.fading()
        if stand_in is None and (forces := term.nodal_forces(reactions)) is not None:
            nodes = term.nodes if isinstance(term, HeldNodes) else None
            stand_in = FadingForces(body, term, forces, term.measure(outset.reactions), nodes)
        if stand_in is None:
            del self.terms[handle]
        elif stand_in is not term:
            _begin(body, handle, stand_in, outset.t)
            stand_in.fading()
            self.terms[handle] = stand_in


def _begin(body: Body, handle: Handle, term: Term, t: float) -> None:
    term.name = handle.name
    with together(body.comm):
        term.begin_stage(t)
