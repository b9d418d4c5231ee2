"""The numbers with respect to which a solve can give derivatives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dolfinx import fem

from ...errors import SetupError
from ...materials.foundations.evaluate import NotUniformError
from ...materials.labels import difference_step, replaced, values_of
from ..body.body import Body
from ..forms.volumetric import compliance_of

# Of a Constant's value. It serves where the value is of its usual size.
_FIRST_STEP = 1e-6


@dataclass(frozen=True)
class Parameter:
    """A number by which a solve is differentiated, with the means to shift it."""

    name: str
    """As ``name_of`` gives it. A Constant's depends on the rank, and on what else the script has made."""
    key: str
    """Of its derivatives in a history's rows. It is the same on every rank, and when the script is run again."""
    step: float
    """A first guess at one for differences."""
    shift: Callable[[float], None]
    """Sets it to its own value plus this."""


def parameters(body: Body, wanted: Any) -> list[Parameter]:
    """The parameters for a list of the law's names, of (group, name) pairs, or of scalar Constants."""
    if isinstance(wanted, str | fem.Constant) or not isinstance(wanted, Sequence):
        wanted = [wanted]
    if wanted and body.has_memory:
        raise SetupError("Derivatives need elastic materials: with a memory, the tangent knows only the last step.")
    return [
        _constant(body, each, number) if isinstance(each, fem.Constant) else _named(body, each)
        for number, each in enumerate(wanted, 1)
    ]


def name_of(parameter: Any) -> str:
    """The name of a parameter in the history's rows."""
    return f"constant {parameter.count()}" if isinstance(parameter, fem.Constant) else str(parameter)


def _constant(body: Body, constant: fem.Constant, number: int) -> Parameter:
    if constant.ufl_shape:
        raise SetupError("A Constant in derivatives must be a scalar.")
    value = float(constant.value)
    unshifted: list[float] = []

    def shift(change: float) -> None:
        if not unshifted:  # A later stage may have changed it.
            unshifted.append(float(constant.value))
        constant.value = unshifted[0] + change if change else unshifted.pop()
        for region in body.regions:
            region.material.validate_if_uniform()
            compliance_of(region.bulk_modulus)

    return Parameter(name_of(constant), f"parameter {number} = {value!r}", _FIRST_STEP * (abs(value) or 1), shift)


def _named(body: Body, wanted: Any) -> Parameter:
    group, label = wanted if isinstance(wanted, tuple) and len(wanted) == 2 else (None, wanted)
    region = body.region(group)
    material = region.material
    try:
        values = values_of(material)
    except NotUniformError:
        values = {}
    if not isinstance(label, str) or label not in values:
        raise SetupError(
            f"derivatives takes fem.Constants, or the names {list(values)} of a uniform law; not {wanted!r}."
        )

    def shift(change: float) -> None:
        region.material = replaced(material, {label: values[label] + change}) if change else material

    return Parameter(name_of(wanted), name_of(wanted), difference_step(label, values, material), shift)
