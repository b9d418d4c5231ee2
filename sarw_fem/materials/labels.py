"""A material's parameters as a flat list of named numbers."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from .base import Material
from .foundations.evaluate import evaluate
from .inelastic import Inelastic
from .thermal import Thermal


def values_of(material: Material) -> dict[str, float]:
    """The present values. Ogden's lists become mu1, mu2, … and alpha1, …, and branches g1, tau1, …."""
    values: dict[str, Any] = {}
    if isinstance(material, Thermal):
        values |= values_of(material.rubber) | (vars(material.shift) if material.shift else {})
        values |= {"expansion": material.expansion} if evaluate(material.expansion) else {}
    elif isinstance(material, Inelastic):
        values |= values_of(material.elastic)
        if material.softening:
            values |= zip(softening_labels(values), vars(material.softening).values())
        for i, (mu, tau) in enumerate(material.all_branches, 1):
            values |= {f"g{i}": mu, f"tau{i}": tau}
    else:
        for name, value in material.parameters.items():
            values |= {f"{name}{i}": v for i, v in enumerate(value, 1)} if isinstance(value, list) else {name: value}
    return {name: evaluate(value) for name, value in values.items()}


def softening_labels(elastic_labels: Any) -> list[str]:
    """The labels of the softening's parameters. Its β is renamed if the elastic law has one too."""
    return ["r", "m", "mullins_beta" if "beta" in elastic_labels else "beta"]


def replaced(material: Any, values: Mapping[str, float]) -> Material:
    """A built-in elastic law with some other values."""
    if isinstance(material, Thermal):
        expansion = values.get("expansion", material.expansion)
        return dataclasses.replace(material, rubber=replaced(material.rubber, values), expansion=expansion)
    changes = {
        name: [values.get(f"{name}{i}", v) for i, v in enumerate(old, 1)]
        if isinstance(old, list)
        else values.get(name, old)
        for name, old in material.parameters.items()
    }
    return dataclasses.replace(material, **changes)


def is_modulus(label: str) -> bool:
    """Whether the parameter with this label has the unit of a stress."""
    return label == "m" or (label.startswith(("mu", "c", "g")) and label not in ("mullins_beta", "c1", "c2"))


def difference_step(name: str, values: dict[str, float], material: Material) -> float:
    """Small beside a parameter's own size, or beside its usual one where it is near zero."""
    if is_modulus(name):
        return 1e-4 * max(abs(values[name]), 1e-4 * abs(material.shear_modulus))
    return 1e-5 * max(abs(values[name]), 1e-2)
