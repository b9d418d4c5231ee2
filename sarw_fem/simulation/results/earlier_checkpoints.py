"""How the checkpoints of versions 1 and 2 differ from today's."""

import numpy as np
from numpy.typing import NDArray

from ..model.interfaces import StatefulTerm, Table
from ..model.system import System
from ..model.volumetric import PenaltySettings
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


def new_controls(system: System) -> int:
    """The multipliers of sliding faces, which come last."""
    return len(slides.controls) if (slides := system.constraints.slides) else 0


def find_new_controls(system: System, x: NDArray) -> NDArray:
    """x, with the values of those that balance it best. The system is at x."""
    count = len(system.layout.controls)
    units = np.array([system.layout.unit_control(i) for i in range(count - new_controls(system), count)])
    if not len(units):
        return x
    columns = np.transpose([system.layout.control_values(system.tangent(unit)) for unit in units])
    return x - np.linalg.lstsq(columns, system.layout.control_values(system.residual))[0] @ units


def tables(system: System, file: StateFile, wanted: dict[StatefulTerm, Table]) -> dict[StatefulTerm, Table] | None:
    """The states of today's terms. None if the file does not have them."""
    numbers = [i for i, shape in enumerate(file.shapes) if i and shape.place_width != _SLIDE_PLACES]
    terms: list[StatefulTerm] = [*system.contacts, *[system.constitutive] * system.body.has_memory]
    if len(numbers) != len(terms):
        return None
    found: dict[StatefulTerm, Table] = {}
    for number, term in zip(numbers, terms):
        table = wanted[term]
        if (values := file.read(number, table.places)) is None:
            return None
        columns, values = np.split(values, [_SHARED_COLUMNS], axis=1)
        shared = system.comm.allreduce(columns[:1].tolist())[0]
        if values.shape[1] != table.values.shape[1]:
            return None
        if term is system.constitutive:
            if not _has_signatures(system, columns[:, 0]):
                return None
            _, last_dt, work, greatest_work, greatest_stress, *energies = shared
            found[system.work] = Table(shared=[work, greatest_work, *energies])
            shared = [last_dt, greatest_stress]
        found[term] = Table(table.places, values, shared)
    return found


def _has_signatures(system: System, stored: NDArray) -> bool:
    batches = system.constitutive.points.batches
    same = all(np.allclose(stored[batch.cells], batch.signature, rtol=1e-10, atol=0) for batch in batches)
    return not system.comm.allreduce(int(not same))
