"""How the temperature shifts every relaxation time, by the factor a_T."""

import math
from dataclasses import dataclass

from ..errors import ParameterError
from .foundations.ops import Scalar
from .foundations.parameters import positive_number

GAS_CONSTANT = 8.31446261815324
"""J/(mol K), exact in the SI."""
# In J/mol. Below it, the energy would shift nothing, and was meant in kJ/mol.
_LEAST_ENERGY = 1000.0


@dataclass(frozen=True)
class WLF:
    """Williams, Landel and Ferry's law: log₁₀ a_T = −c₁ (T − T₀)/(c₂ + T − T₀), with c₂ in kelvin.

    >>> warm = sf.Thermal(sf.NeoHooke(1), reference=293.15, shift=sf.WLF(c1=8, c2=100))
    >>> round(float(warm.shift_factor(393.15)), 8)
    0.0001
    """

    c1: float
    c2: float

    def __post_init__(self) -> None:
        for name in ("c1", "c2"):
            object.__setattr__(self, name, positive_number(name, getattr(self, name)))

    def logarithm(self, temperature: Scalar, reference: float) -> Scalar:
        """ln a_T."""
        rise = temperature - reference
        return -math.log(10) * self.c1 * rise / (self.c2 + rise)

    def pole(self, reference: float) -> float:
        """The temperature at which a_T is infinite."""
        return reference - self.c2


@dataclass(frozen=True)
class Arrhenius:
    """ln a_T = (E/R)(1/T − 1/T₀), with the activation energy E in J/mol.

    >>> warm = sf.Thermal(sf.NeoHooke(1), reference=293.15, shift=sf.Arrhenius(80e3))
    >>> round(float(warm.shift_factor(303.15)), 3)
    0.339
    """

    activation_energy: float

    def __post_init__(self) -> None:
        energy = positive_number("activation_energy", self.activation_energy)
        if energy < _LEAST_ENERGY:
            raise ParameterError(f"activation_energy is in J/mol, and {energy:g} looks like kJ/mol. Give {energy:g}e3.")
        object.__setattr__(self, "activation_energy", energy)

    def logarithm(self, temperature: Scalar, reference: float) -> Scalar:
        """ln a_T."""
        return self.activation_energy / GAS_CONSTANT * (1 / temperature - 1 / reference)

    def pole(self, reference: float) -> float:
        """The temperature at which a_T is infinite."""
        return 0.0


Shift = WLF | Arrhenius
SHIFTS: dict[str, type[WLF] | type[Arrhenius]] = {"wlf": WLF, "arrhenius": Arrhenius}


def shift_name(shift: Shift) -> str:
    """The name of a shift law, as files and flags spell it."""
    return next(name for name, kind in SHIFTS.items() if isinstance(shift, kind))
