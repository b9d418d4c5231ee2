"""Why a solve has stopped, as far as its last state shows."""

from ...conditions.loads import Inflation, Pressure
from ...conditions.temperature import Temperature
from ...system.system import INVERTED, NOT_FINITE, System
from .equilibrium_path import EquilibriumPath
from .increments import RAN_AWAY

LAST_STATE = "problem.u holds the last converged state, and this exception's history the results so far."

# A part is near a limit load once it has become this many times as soft as it was on the way.
_GIVING_WAY = 5
_CRUSHED_VOLUME = 0.3


def explain(system: System, failure: str, softening: float, equilibrium: EquilibriumPath) -> str:
    """It names only causes for which there is evidence. The system is in its last converged state."""
    causes = []
    if failure == NOT_FINITE:
        causes.append("The law locks, overflows or is undefined at this stretch.")
    if failure == RAN_AWAY and (system.stabilisation.is_loose or any(each.scalars for each in system.contacts)):
        names = " and ".join(repr(contact.name) for contact in system.contacts)
        causes.append(f"The contact {names} did not hold the part against the load: it lifts off, or slips away.")
    elif softening > _GIVING_WAY:
        causes.append(_advice_at_a_limit(system))
    if system.contacts and system.body.is_expanded():
        causes.append("If the incompressible rubber has expanded to fill its room, it needs a bulk_modulus.")
    if equilibrium.stable is False:
        causes.append(f"The part has been unstable since load factor {equilibrium.critical_load_factor:.5g}.")
    causes += system.constitutive.points.range_warnings()
    smallest = system.constitutive.points.smallest_volume_ratio()
    if failure == INVERTED or smallest.J < _CRUSHED_VOLUME:
        causes.append(
            f"The mesh is most crushed near {smallest.place}. If that is a sharp edge, round it or load it less."
        )
    return (
        f"No equilibrium was found beyond load factor {system.t:.6g}: even in the smallest step, {failure}. "
        f"{' '.join(causes) or 'The last state shows no cause.'} {LAST_STATE}"
    )


def _advice_at_a_limit(system: System) -> str:
    constraints = system.constraints
    loads = [
        each for each in system.conditions if each in system.loads and not isinstance(each, Inflation | Temperature)
    ]
    if any(isinstance(load, Pressure) for load in loads):
        return "The pressure has reached its maximum: drive it by volume, with inflate()."
    if any(load not in system.contacts for load in loads):
        return "The load has reached the most that the part can carry: drive it by displacement."
    if constraints.grips or any(connector.motion.loaded for connector in constraints.connectors):
        return "The force has reached the most that the part can carry: drive it by displacement."
    if any(contact.scalars for contact in system.contacts):
        return "The force on an obstacle has reached the most that the part can carry."
    return "The part is about to snap or fold here."
