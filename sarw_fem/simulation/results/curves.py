"""The plot of a history."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ...errors import SetupError


class Plot(Figure):
    """A notebook shows it, with or without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def plot_columns(table: Mapping[str, NDArray], x: str | None, y: str | Sequence[str] | None) -> Figure:
    """A figure of some columns of a history.

    Without y, it shows the largest force of whatever has moved most. Without x, it shows that against its travel, or
    else the load factor.
    """
    if y is None:
        forces = [name for name in table if name.startswith("force_")] or ["work"]
        y = max(
            forces, key=lambda name: (np.ptp(table.get(_travel(name), [0])) * np.ptp(table[name]), np.ptp(table[name]))
        )
    names = [y] if isinstance(y, str) else list(y)
    if x is None:
        x = _travel(names[0]) if len(names) == 1 and np.ptp(table.get(_travel(names[0]), [0])) > 0 else "load_factor"
    if unknown := [name for name in (x, *names) if name not in table]:
        raise SetupError(f"The history has no column {unknown[0]!r}. It has {', '.join(table)}.")
    figure = Plot(layout="constrained")
    axes = figure.subplots()
    lines = [axes.plot(table[x], table[name], ".-")[0] for name in names]
    texts = [
        axes.set_xlabel(x),
        *(axes.legend(lines, names).get_texts() if len(names) > 1 else [axes.set_ylabel(names[0])]),
    ]
    for text in texts:
        text.set_parse_math(False)
    return figure


def _travel(force: str) -> str:
    return force.replace("force_", "displacement_", 1) if force.startswith("force_") else ""
