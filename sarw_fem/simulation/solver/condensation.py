"""An approximate inverse of the tangent in the fields and the contact tractions, from one in the fields alone."""

import numpy as np
from numpy.typing import NDArray

from ..model.body import with_ghosts
from ..model.system import System
from .preconditioners import Preconditioner


class Condensation:
    """Each point's own equation gives its traction from its motion, which leaves a stiffness on the nodes."""

    def __init__(self, system: System, preconditioner: Preconditioner) -> None:
        self._system = system
        self._preconditioner = preconditioner
        self._eliminations: dict = {}

    def rebuild(self) -> None:
        for contact in self._system.contacts:
            self._eliminations[contact] = contact.eliminate(self._preconditioner.stiffest_contact)
        self._preconditioner.rebuild()

    def apply(self, residual: NDArray) -> NDArray:
        """The controls are left at zero."""
        system = self._system
        layout = system.layout
        step = np.zeros(layout.size)
        if not system.contacts:
            step[layout.fields] = self._preconditioner.apply(residual[layout.fields])
            return system.free_part(step)
        forces = layout.parts(residual[layout.local])
        tractions = {}
        pushes = layout.parts()
        for contact, elimination in self._eliminations.items():
            tractions[contact] = contact.free_tractions(elimination, forces.tractions[contact])
            pushes.u[:] += contact.points.forces(tractions[contact].sum(axis=0))
        if slides := system.constraints.slides:
            slides.project_forces(pushes.u)
        right_side = residual[layout.fields] + (layout.join(pushes) * system.free)[layout.fields]
        step[layout.fields] = self._preconditioner.apply(right_side)
        parts = layout.parts(system.free_part(step)[layout.fields])
        motion = with_ghosts(system.body.V, parts.u)
        for contact, elimination in self._eliminations.items():
            parts.tractions[contact][:] = tractions[contact] - contact.tractions_of(elimination, motion)
        return layout.join(parts)
