"""The built-in specimens from test files, with the command line's options."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..calibration.curve import Curve
from ..calibration.reading.reader import read_curve
from ..errors import ParameterError
from ..materials.foundations.parameters import positive_number
from ..simulation.meshes.specimens import ASTM_D412_C, ISO_37_2, Die
from .crosshead import bonded_button_test, dumbbell_test
from .specimen import Specimen

_DIES = {"astm-d412-c": ASTM_D412_C, "iso-37-2": ISO_37_2}


def read_dumbbell(
    path: str, *, die: str = "astm-d412-c", grip_distance: float | None = None, **options: Any
) -> Specimen:
    """A dumbbell test from a file.

    ``length`` and ``area`` are those that the file's strain and stress were reckoned with, if it has those.
    """
    if grip_distance is None:
        raise ParameterError(f"Say how far apart the grips start, in mm: --dumbbell {path} grip-distance=65")
    names = {field.name: field.name for field in fields(Die)} | {"length": "overall_length", "narrow_width": "width"}
    shape = replace(_DIES[die], **{field: options.pop(name) for field, name in names.items() if name in options})
    shape = replace(shape, gauge_length=shape.narrow_length / 2)
    shape.validate()
    area = options.pop("area", shape.narrow_width * shape.thickness)
    curve = read_curve(path, area=area, crosshead=positive_number("grip-distance", grip_distance), **options)
    note = f"a dumbbell {shape.length:g} mm long, {shape.narrow_width:g} wide and {shape.thickness:g} thick"
    travel = (curve.stretch - 1) * options.get("length", grip_distance)
    return dumbbell_test(
        travel,
        curve.stress * area,
        grip_distance,
        shape,
        **_carried(curve, f"{note}, in grips {grip_distance:g} apart"),
    )


def read_button(path: str, *, diameter: float = 29.0, height: float = 12.5, **options: Any) -> Specimen:
    """A test of a bonded button from a file."""
    area = options.pop("area", np.pi * positive_number("diameter", diameter) ** 2 / 4)
    length = options.pop("length", positive_number("height", height))
    curve = read_curve(path, area=area, length=length, crosshead=length, **options)
    way = "pulled" if curve.stretch.max() > 1.01 else "pressed"
    note = f"a bonded button {diameter:g} mm across and {height:g} high, {way}"
    return bonded_button_test(
        (curve.stretch - 1) * length, curve.stress * area, diameter, height, **_carried(curve, note)
    )


def _carried(curve: Curve, note: str) -> dict[str, Any]:
    return {"unit": curve.unit, "name": curve.name, "weight": curve.weight, "notes": (*curve.notes, note)}
