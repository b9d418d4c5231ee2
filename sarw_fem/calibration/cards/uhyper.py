"""An Abaqus UHYPER subroutine. The law's own formulas are written into the Fortran of uhyper.f.in."""

import textwrap
from collections.abc import Sequence
from importlib import resources

import ufl
from ufl.core.expr import Expr

from ...errors import ParameterError
from ...materials.base import Material
from ...materials.eigenvalue_laws import EigenvalueMaterial
from ...materials.foundations.dependence import nodes_of
from ...materials.foundations.evaluate import evaluate, uniform
from ...materials.foundations.jet import Jet
from ...materials.foundations.listing import listing
from ...materials.foundations.ops import Scalar
from ...materials.invariant_laws import InvariantMaterial
from ...materials.spectral import Spectral

_FORMS = {
    "Sum": "{}+{}",
    "Product": "{}*{}",
    "Division": "{}/{}",
    "Power": "{}**{}",
    "Ln": "LOG({})",
    "MaxValue": "MAX({},{})",
    "MinValue": "MIN({},{})",
    "Atan2": "ATAN2({},{})",
    "Conditional": "MERGE({1},{2},{0})",
    "AndCondition": "{}.AND.{}",
    "OrCondition": "{}.OR.{}",
    "NotCondition": ".NOT.{}",
} | {name: f"{{}}.{name}.{{}}" for name in ("LT", "LE", "GT", "GE", "EQ", "NE")}


def uhyper(material: Material, factor: float, bulk_modulus: float, comments: list[str]) -> str:
    """The law's energy is multiplied by the factor."""
    x, y = (ufl.variable(ufl.as_ufl(1.0)) for _ in "xy")
    f = Jet(0.0)
    w = [0.0] * 6
    for part in material.parts():
        if isinstance(part, Spectral):
            raise ParameterError(
                "A UHYPER needs an f that is sure to be smooth. Export a Spectral law as a fitted card."
            )
        if isinstance(part, EigenvalueMaterial):
            f += part.f(x, *part.checked_inputs(uniform))
        elif isinstance(part, InvariantMaterial):
            w = [a + b for a, b in zip(w, part.w(x, y, *part.checked_inputs(uniform)))]
    source = resources.files(__package__).joinpath("uhyper.f.in").read_text(encoding="ascii")
    header = "".join(f"C     {line}\n" for comment in comments for line in textwrap.wrap(comment, 66))
    return header + source.format(
        spectral=".TRUE." if isinstance(f.value, Expr) else ".FALSE.",
        bulk=_number(bulk_modulus),
        f=_body([factor * each for each in (f.value, f.slope, f.curvature)], {x: "X"}),
        w=_body([factor * each for each in w], {x: "X", y: "Y"}),
    )


def _body(results: Sequence[Scalar], inputs: dict[Expr, str]) -> str:
    def constant(value: Scalar) -> str:
        if any(node in inputs for node in nodes_of([value])):
            raise ParameterError(
                "A UHYPER cannot hold tensor algebra or Bessel functions of the invariants. Write the law with scalar "
                "operations, or export it as a fitted card."
            )
        return _number(value)

    statements, names = listing(results, inputs, constant)
    lines = ["IMPLICIT DOUBLE PRECISION (R-Z), LOGICAL (B)", f"DIMENSION RES({len(results)})"]
    for name, operation, operands in statements:
        lines.append(f"{name}={_FORMS.get(operation, operation + '({})').format(*operands)}".upper())
    lines += [f"RES({i})={name}".upper() for i, name in enumerate(names, 1)]
    return "\n".join("      " + "\n     &".join(textwrap.wrap(line, 66)) for line in lines)


def _number(value: Scalar) -> str:
    text = repr(float(evaluate(value)))
    text = text.replace("e", "D") if "e" in text else text + "D0"
    return f"({text})" if text.startswith("-") else text
