"""How the checkpoints of versions 1 to 3 differ from today's."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..conditions.contact.coulomb import Coulomb, Interface
from ..conditions.contact.enforcement import Contact
from ..conditions.contact.friction_path import FrictionPath
from ..conditions.contact.rigid_contact import RigidContact
from ..forms.volumetric import PenaltySettings
from ..parallel import anywhere
from ..system.system import System
from ..terms.interfaces import Table, Term, of_type
from .state_file import StateFile

PENALTIES = {
    1: PenaltySettings(strength=0.0, energy_share=0.5, saturation=0.0, recovery=0.0, branches=0.0),
    2: PenaltySettings(strength=5.0, energy_share=0.5, saturation=0.0, recovery=0.0, branches=0.0),
}
"""Those of the equations that each version solved."""

# Version 2 has a table for each sliding face, whose places are single points. Its other tables repeat the shared
# numbers at the start of each row.
_SLIDE_PLACES = 3
_SHARED_COLUMNS = 7
# Of its contact: the columns before the multipliers, and the penalty in shear moduli over the cell's size.
_CONTACT_COLUMNS = 13
_PENALTY = 50.0


def new_scalars(system: System) -> int:
    """The multipliers of sliding faces, which come last."""
    return len(slides.scalars) if (slides := system.constraints.slides) else 0


def find_new_scalars(system: System, x: NDArray) -> NDArray:
    """x, with the values of those that balance it best. The system is at x."""
    count = len(system.layout.scalars)
    units = np.array([system.layout.unit_scalar(i) for i in range(count - new_scalars(system), count)])
    if not len(units):
        return x
    columns = np.transpose([system.layout.scalar_values(system.tangent(unit)) for unit in units])
    return x - np.linalg.lstsq(columns, system.layout.scalar_values(system.residual))[0] @ units


def tables(system: System, file: StateFile, wanted: dict[Hashable, Table]) -> dict[Hashable, Table] | None:
    """The states of today's terms, or None if the file lacks them. Those of contacts are yet to be ``converted``."""
    numbers = [i for i, shape in enumerate(file.shapes) if i and shape.place_width != _SLIDE_PLACES]
    terms: list[Term] = [*of_type(RigidContact, system.conditions)]
    if system.body.has_memory:
        terms.append(system.rubber)
    if len(numbers) != len(terms):
        return None
    found: dict[Hashable, Table] = {system.work.key: wanted[system.work.key]}
    for number, term in zip(numbers, terms):
        table = wanted[term.key]
        if (values := file.read(number, table.places)) is None:
            return None
        columns, values = np.split(values, [_SHARED_COLUMNS], axis=1)
        shared = system.comm.allreduce(columns[:1].tolist())[0]
        if isinstance(term, RigidContact):
            if (values.shape[1] - _CONTACT_COLUMNS) % 4:
                return None
            found[term.key] = Table(table.places, values, shared)
            continue
        if values.shape[1] != table.values.shape[1] or not _has_signatures(system, columns[:, 0]):
            return None
        _, last_dt, work, greatest_work, greatest_stress, *energies = shared
        found[system.work.key] = Table(shared=[work, greatest_work, *energies, 0.0])
        shared = [last_dt, greatest_stress]
        found[term.key] = Table(table.places, values, shared)
    return found


def as_in_version_3(tables: dict[Hashable, Table]) -> dict[Hashable, Table]:
    """Today's tables, less the last column of each obstacle's, which is the strength of the smoothing."""
    return {
        key: replace(table, values=table.values[:, :-1]) if isinstance(key, RigidContact) else table
        for key, table in tables.items()
    }


def update_version_3(system: System, tables: dict[Hashable, Table]) -> None:
    """Add that column, and add to the work what friction has dissipated, which is a contact's first shared number."""
    for contact in of_type(RigidContact, system.conditions):
        tables[contact] = replace(tables[contact], values=np.pad(tables[contact].values, ((0, 0), (0, 1))))
    work, *rest = tables[system.work.key].shared
    dissipated = sum(tables[contact].shared[0] for contact in system.conditions if isinstance(contact, Contact))
    tables[system.work.key] = Table(shared=[work + dissipated, *rest])


def converted(system: System, contact: RigidContact, old: Table) -> Table:
    """Today's table of a contact, from that of version 2. The system is at the stored state.

    That version had a penalty with multipliers at every point. Their forces become the tractions.
    """
    surface = contact.surface
    placement = contact.placement
    _, anchors, _, clearances, multipliers = np.split(old.values, [3, 6, 12, 13], axis=1)
    path = FrictionPath(system.comm, len(surface.x))
    *_, stiffening, path.greatest_force, _ = old.shared
    moduli = system.rubber.rest.of_cells[surface.cells]
    penalty = stiffening * _PENALTY * moduli / surface.sizes
    x = surface.x + surface.at(system.body.displacements())
    y = placement.to_frame(x)
    faces = placement.gaps(x)
    by_face = multipliers.reshape(len(x), multipliers.shape[1] // 4, 4)
    interface = Interface(friction=contact.friction, augmentation=penalty, compliance=0 * penalty, rounding=0.0)
    tractions = []
    for face, (gap, normal, _) in enumerate(zip(*faces)):
        # A profile's faces were numbered in another way, but only the nearest carried anything, except in a corner.
        is_nearest = faces.gap.argmin(axis=0) == face
        own = by_face[:, face] if len(faces.gap) == by_face.shape[1] else by_face.sum(axis=1) * is_nearest[:, None]
        shear = placement.vectors_from_frame(own[:, 1:])
        multiplier = own[:, :1] * normal + shear - np.sum(shear * normal, axis=1, keepdims=True) * normal
        travel = placement.vectors_from_frame(y - anchors)
        law = Coulomb(
            interface,
            gap=gap - clearances[:, 0],
            normal=normal,
            travel=travel,
            traction=multiplier,
            can_close=np.ones(len(x), dtype=bool),
        )
        tractions.append(multiplier - law.residual)
    return Table(old.places, np.hstack([y, path.slip_rate, *tractions, np.zeros((len(x), 1))]), path.save())


def _has_signatures(system: System, stored: NDArray) -> bool:
    batches = system.rubber.points.batches
    same = all(np.allclose(stored[batch.cells], batch.signature, rtol=1e-10, atol=0) for batch in batches)
    return not anywhere(system.comm, not same)
