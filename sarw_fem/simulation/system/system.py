"""The equilibrium equations of a loaded body, as functions of one vector.

The residual is Tᵀ (internal forces − loads) at u = φ(x), where the constraints give φ and its derivative T. The vector
keeps the unknowns that are given or that depend on others, and their equations are left out by the mask ``free``.
"""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ..body.body import Body, set_owned
from ..body.kernels.equations import Equations
from ..conditions.contact.enforcement import Contact
from ..conditions.contact.rigid_contact import RigidContact
from ..conditions.fluids.fluid import Fluid
from ..conditions.temperature import Temperature
from ..conditions.tie import Tie
from ..constraints.constraint_set import ConstraintSet
from ..constraints.enclosure import MeanPressure, is_enclosed
from ..constraints.rigid_motions import loose_nodes
from ..parallel import anywhere, together, total
from ..terms.interfaces import Condition, Interaction, Load, StatefulTerm, StepError, Table
from ..terms.unknowns import Layout, Owner, Unknowns
from .constitutive import ConstitutiveUpdate, RestModuli
from .scales import Scales
from .stabilisation import Stabilisation
from .work import WorkAccount

INVERTED = "an element turned inside out"
NOT_FINITE = "the stress was not a finite number"


class System:
    """A body with its conditions, for the length of one solve. It is always at one state, which ``move_to`` sets."""

    def __init__(self, body: Body, conditions: Sequence[Condition], duration: float | None = None) -> None:
        self.body = body
        self.comm = body.comm
        self.conditions = list(conditions)
        self.inputs = [each for condition in conditions for each in condition.inputs]
        self.loads: list[Load] = [each for each in conditions if isinstance(each, Load)]
        self.interactions = [each for each in conditions if isinstance(each, Interaction)]
        self.contacts: list[Contact] = [each for each in conditions if isinstance(each, Contact)]
        self.obstacles = [each for each in conditions if isinstance(each, RigidContact)]
        self.ties = [each for each in conditions if isinstance(each, Tie)]
        self.fluids = [each for each in conditions if isinstance(each, Fluid)]
        for fluid in self.fluids:
            fluid.contacts = self.contacts
        self.couples_nodes = any(load.couples_nodes for load in self.loads)
        self.has_friction = any(contact.friction for contact in self.contacts)
        self.path_dependent = body.has_memory or self.has_friction or bool(self.fluids)
        self.t = 0.0
        self.constraints = constraints = ConstraintSet(body, conditions)
        self.conservative = all(load.conservative for load in self.loads)
        self.conservative &= all(constraint.conservative for constraint in constraints.chain)
        loose = self._loose_nodes()

        body.update_compliance()
        body.reset_state()
        body.u.x.array[:] = 0
        body.p.x.array[:] = 0
        self.equations = Equations(body)
        temperature = next((each for each in conditions if isinstance(each, Temperature)), None)
        self.constitutive = ConstitutiveUpdate(body, self.equations, duration, temperature)
        self.constitutive.update()
        self.work = WorkAccount(body, self.constitutive, self.contacts)
        # The work is accepted first, since its energies read the others' accepted states.
        self.terms: list[StatefulTerm] = [self.work]
        self.terms += [*(each for each in conditions if isinstance(each, StatefulTerm)), self.constitutive]
        self.terms += filter(None, [self.constitutive.branch_penalty])
        self.mean_pressure = MeanPressure(body, constraints) if is_enclosed(body, self.equations, constraints) else None
        self.loads += filter(None, [self.mean_pressure])

        self.set_load_factor(0.0)
        mobility = constraints.projectors() * ~constraints.given[:, None]
        for load in self.loads:
            load.start(self.constitutive.rest.of_cells, mobility)

        # Checkpoints keep the scalar unknowns in this order.
        owners: list[Owner] = [*constraints.grips, *constraints.connectors, *self.loads]
        owners += filter(None, [constraints.slides])
        self.layout = Layout(body, owners, self.interactions)
        self.stabilisation = Stabilisation(body, self.constitutive, self.contacts, loose)
        given_scalars = [scalar.given for scalar in self.layout.scalars]
        self.given = self.layout.vector(constraints.given, 0.0, given_scalars) > 0
        self.free = self.layout.vector(constraints.held, constraints.fixed_p, given_scalars) == 0
        self.scales = Scales(body, self.layout, self.constitutive)
        self.x = np.zeros(self.layout.size)
        self.unbalanced = self.layout.parts()
        """The residual with all of its rows. Those of held displacements are the reactions."""
        self.residual = np.zeros(self.layout.size)

    # The state.

    def set_load_factor(self, t: float) -> None:
        """It takes effect at the next ``move_to``."""
        self.t = t
        self.constitutive.set_load_factor(t)
        with together(self.comm):
            for each in self.inputs:
                each.values = each.at(t)

    def take_parameters(self) -> None:
        """The materials' or the loads' parameters have changed."""
        self.body.update_compliance()
        self.constitutive.points.bind()
        if self.contacts:
            moduli = RestModuli.of(self.body, self.constitutive.points.batches).of_cells
            for contact in self.contacts:
                contact.set_moduli(moduli)
        self.set_load_factor(self.t)

    def prescribed(self, x: NDArray) -> NDArray:
        """x, with the given unknowns of the present load factor."""
        parts = self.layout.split(x)
        self.constraints.prescribe(parts, self.t)
        return np.where(self.given, self.layout.join(parts), x)

    def admissible(self, x: NDArray) -> Unknowns:
        """φ(x). The constraints are left linearised there, so a ``move_to`` must follow."""
        parts = self.layout.split(x)
        self.constraints.impose(parts)
        return parts

    def place(self, x: NDArray) -> Unknowns:
        """Put the body at φ(x), and evaluate nothing."""
        parts = self.admissible(x)
        set_owned(self.body.u, parts.u)
        set_owned(self.body.p, parts.p)
        return parts

    def move_to(self, x: NDArray) -> str | None:
        """Go to φ(x), and evaluate the residual. Returns what is wrong with that state, if anything."""
        parts = self.place(x)
        self.x = self.layout.join(parts)
        self.constitutive.update()
        self.unbalanced = self.layout.parts(self.equations.residual())
        internal = self.unbalanced.u.copy()
        for load in self.loads:
            load.add_residual(parts, self.unbalanced)
        applied = internal - self.unbalanced.u
        self.stabilisation.add_residual(parts, self.unbalanced)
        self.constraints.transfer(self.unbalanced)
        self.work.set_forces(applied + self.constraints.nodal_forces(self.unbalanced.u))
        self.residual = np.where(self.free, self.layout.join(self.unbalanced), 0.0)
        if self.constitutive.inverted:
            return INVERTED
        return None if np.isfinite(total(self.comm, self.unbalanced.flat.sum())) else NOT_FINITE

    def residual_norm(self) -> float:
        """Relative to the present stress and strain."""
        return self.scales.norm(self.residual, self.scales.weights())

    def measure(self) -> list[dict]:
        """The results of each condition."""
        return [condition.measure(self.unbalanced.u) for condition in self.conditions]

    # Its linearisation, which Newton's method, stability, vibration and derivatives all use.

    def tangent(self, dx: NDArray) -> NDArray:
        """The derivative of the residual in the direction dx, which may also move the given unknowns."""
        return self.tangent_with_reactions(dx) * self.free

    def tangent_with_reactions(self, dx: NDArray) -> NDArray:
        direction = self.set_direction(dx)
        change = self.layout.parts(self.equations.product())
        for load in [*self.loads, self.stabilisation]:
            load.add_residual_change(direction, change)
        self.constraints.transfer_change(direction, change)
        return self.layout.join(change)

    def expand(self, dx: NDArray) -> Unknowns:
        """T dx."""
        direction = self.layout.split(dx)
        self.constraints.impose_change(direction)
        return direction

    def reduce(self, forces: Unknowns) -> NDArray:
        """Tᵀ f, with the reactions. It overwrites the forces."""
        self.constraints.transfer_change(self.layout.parts(), forces)
        return self.layout.join(forces)

    def set_direction(self, dx: NDArray) -> Unknowns:
        """Make T dx the body's direction."""
        direction = self.expand(dx)
        for function, values in zip(self.body.direction, (direction.u, direction.p)):
            set_owned(function, values)
        return direction

    def free_part(self, dx: NDArray) -> NDArray:
        """dx, less what the constraints overrule."""
        dx = np.where(self.free, dx, 0.0)
        if slides := self.constraints.slides:
            slides.project(dx[self.layout.u].reshape(-1, self.body.dim))
        return dx

    def added_stiffnesses(self) -> list[scipy.sparse.csr_array]:
        """This rank's shares of what loads and round sliding faces add to the displacement block."""
        parts = [load.stiffness() for load in [*self.loads, self.stabilisation]]
        if (slides := self.constraints.slides) and slides.is_curved:
            parts.append(slides.stiffness())
        return [part for part in parts if part is not None]

    @contextlib.contextmanager
    def holding_contacts(self, accepted: bool, all_stick: bool = False) -> Iterator[None]:
        """In this block, a ``move_to`` leaves closed what is closed now, or in the ``accepted`` state, and friction
        holds it. With ``all_stick``, so does a contact that has none."""
        for contact in self.contacts:
            contact.held = contact.closed(accepted)
            contact.sticks = all_stick
        try:
            yield
        finally:
            for contact in self.contacts:
                contact.held = None
                contact.sticks = False

    def touches(self) -> bool:
        """Whether any contact is closed, in the trial or the accepted state."""
        return bool(self.contacts) and anywhere(self.comm, sum(contact.touches() for contact in self.contacts))

    # The terms with a state.

    def tables(self) -> dict[StatefulTerm, Table]:
        return {term: table for term in self.terms if (table := term.save()) is not None}

    def begin_step(self, guess: Unknowns) -> None:
        for term in self.terms:
            term.begin_step(self.t, guess)

    def step_errors(self) -> list[StepError]:
        return [error for term in self.terms if (error := term.step_error()) is not None]

    def revise(self) -> bool:
        return bool(sum(term.revise() for term in self.terms))

    def accept(self) -> None:
        for term in self.terms:
            term.accept()

    def reject(self) -> None:
        for term in self.terms:
            term.reject()

    def _loose_nodes(self) -> NDArray[np.bool_]:
        touched = np.zeros(len(self.body.nodes), dtype=bool)
        for contact in self.contacts:
            touched[contact.surface.shapes.indices] = True
        return loose_nodes(
            self.body, self.constraints, touched, [each for tie in self.ties for each in tie.joined_nodes()]
        )
