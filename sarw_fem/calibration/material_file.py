"""Material files: JSON with a version. docs/files.md gives the format."""

import json
import os
from pathlib import Path
from typing import Any

from ..errors import DataError, ParameterError
from ..files import write_text
from ..materials.base import Material, Sum
from ..materials.foundations.evaluate import evaluate
from ..materials.inelastic import Mullins, Viscoelastic
from .models import MODELS, law_named, name_of

FORMAT, VERSION = "sarw-fem material", 2
# These are written as version 1, which every release reads.
_FIRST_MODELS = ("ogden-sarw", "des-cloizeaux", "mooney-rivlin")
_OPTIONS = ("correction", "series_terms")


def save_material(material: Material, path: str | os.PathLike, *, unit: str | None = None) -> None:
    """Store a built-in law, a sum of them or one with a memory. ``unit`` records the unit of its moduli.

    >>> sf.save_material(sf.NeoHooke(0.5), "rubber.json", unit="MPa")
    >>> sf.load_material("rubber.json")
    NeoHooke(mu=0.5)
    """
    write_material(material, path, {"unit": unit})


def load_material(path: str | os.PathLike) -> Material:
    """The material in a file from ``save_material``, ``Fit.save`` or ``sarw-fem fit --output``."""
    return read_material(path)[0]


def write_material(material: Material, path: str | os.PathLike, more: dict[str, Any]) -> None:
    version = 1 if name_of(material) in _FIRST_MODELS else VERSION
    contents = {"format": FORMAT, "version": version} | _described(material)
    write_text(path, json.dumps(contents | more, indent=2, allow_nan=False) + "\n")


def read_material(path: str | os.PathLike) -> tuple[Material, str | None]:
    """The material, and the unit of its moduli if the file has one."""
    try:
        contents = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise DataError(f"Cannot read the material file {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is not JSON ({error}). Write it with 'sarw-fem fit --output'.") from error
    if not isinstance(contents, dict) or contents.get("format") != FORMAT:
        raise DataError(f"{path} is not a sarw-fem material file. Write one with 'sarw-fem fit --output'.")
    if contents.get("version") not in (1, VERSION):
        raise DataError(
            f"{path} has version {contents.get('version')!r}, and 1 to {VERSION} are known. Upgrade sarw-fem."
        )
    try:
        return _built(contents), contents.get("unit")
    except (ParameterError, TypeError, LookupError, AttributeError) as error:
        raise DataError(f"{path} does not hold a valid material. {error}") from error


def _described(material: Material) -> dict[str, Any]:
    if isinstance(material, Sum):
        return {"model": "sum", "terms": [_described(term) for term in material.terms]}
    if isinstance(material, Mullins):
        return {"model": "mullins", "rubber": _described(material.rubber), "parameters": _numbers(material.parameters)}
    if isinstance(material, Viscoelastic):
        return {
            "model": "viscoelastic",
            "rubber": _described(material.rubber),
            "parameters": _numbers(material.parameters),
        }
    if (model := name_of(material)) is None:
        raise ParameterError(f"Only {', '.join(MODELS)} can be saved. Keep {material!r} in your script.")
    options = {name: value for name in _OPTIONS if (value := getattr(material, name, None))}
    return {
        "model": model,
        "parameters": _numbers(material.parameters),
        "options": {name: True if name == "correction" else int(value) for name, value in options.items()},
    }


def _numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _numbers(each) for name, each in value.items()}
    return list(map(_numbers, value)) if isinstance(value, list) else evaluate(value)


def _built(contents: dict[str, Any]) -> Material:
    if wrapper := {"mullins": Mullins, "viscoelastic": Viscoelastic}.get(contents.get("model", "")):
        return wrapper(_built(contents["rubber"]), **contents["parameters"])
    if contents.get("model") == "sum":
        return sum(map(_built, contents["terms"][1:]), _built(contents["terms"][0]))
    law, parameters = law_named(contents.get("model", "")), contents.get("parameters", {})
    if set(parameters) != set(law.parameter_names):
        raise ParameterError(f"Its parameters must be {', '.join(law.parameter_names)}.")
    return law(**parameters, **contents.get("options", {}))
