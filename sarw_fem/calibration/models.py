"""The built-in laws by name, and their parameters as a flat list."""

from collections.abc import Mapping
from typing import Any

from ..errors import ParameterError
from ..materials.arruda_boyce import ArrudaBoyce
from ..materials.base import Material
from ..materials.chain_network import ChainNetwork
from ..materials.des_cloizeaux import DesCloizeaux
from ..materials.extended_tube import ExtendedTube
from ..materials.gent import Gent
from ..materials.mooney_rivlin import MooneyRivlin
from ..materials.neo_hooke import NeoHooke
from ..materials.ogden import Ogden
from ..materials.ogden_sarw import OgdenSARW
from ..materials.yeoh import Yeoh

MODELS: dict[str, type[Material]] = {
    "ogden-sarw": OgdenSARW,
    "des-cloizeaux": DesCloizeaux,
    "mooney-rivlin": MooneyRivlin,
    "chain-network": ChainNetwork,
    "neo-hooke": NeoHooke,
    "yeoh": Yeoh,
    "ogden": Ogden,
    "arruda-boyce": ArrudaBoyce,
    "gent": Gent,
    "extended-tube": ExtendedTube,
}


def law_named(model: str) -> type[Material]:
    """The class of the built-in law with this name."""
    if not isinstance(model, str) or model not in MODELS:
        raise ParameterError(f"The model must be one of {', '.join(MODELS)}, not {model!r}.")
    return MODELS[model]


def name_of(material: Material) -> str | None:
    """The name of a built-in law, or None for any other material."""
    return next((name for name, law in MODELS.items() if type(material) is law), None)


def parameter_labels(model: str, terms: int) -> list[str]:
    """A name for each number. Ogden's lists become mu1, mu2, … and alpha1, alpha2, …."""
    names = law_named(model).parameter_names
    return [f"{name}{i + 1}" for name in names for i in range(terms)] if model == "ogden" else list(names)


def with_values(model: str, values: Mapping[str, Any], **options: Any) -> Material:
    """The material whose parameters have these values, by their labels."""
    if model == "ogden":
        count = sum(name.startswith("alpha") for name in values)
        return Ogden(*([values[f"{name}{i + 1}"] for i in range(count)] for name in Ogden.parameter_names))
    return MODELS[model](**{name: values[name] for name in MODELS[model].parameter_names}, **options)
