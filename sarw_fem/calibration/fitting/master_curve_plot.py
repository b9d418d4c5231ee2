"""The panels of a master curve: the sweeps as measured, the same after their shift, and the shift factors."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from ...materials.foundations.parameters import FREEZING
from ..moduli import Moduli, Relaxation, SmallStrainTest
from .panels import Fitted, label_of
from .superposition import by_temperature, own_shifts

_AXES = {"dma": "frequency, Hz", "relaxation": "time, s"}
_LINE_POINTS = 600


def master_curve_panels(tests: Sequence[Any]) -> list[Callable[[Axes, Sequence[Fitted]], None]]:
    """The functions that draw the three panels of a master curve."""
    tables = [test for test in tests if isinstance(test, SmallStrainTest)]
    celsius = [sweep.temperature - FREEZING for sweep in by_temperature(tables)]
    colours = ScalarMappable(Normalize(min(celsius), max(celsius)), colormaps["turbo"])
    by_mode = [own for mode in _AXES if (own := [table for table in tables if table.mode == mode])]
    panels = [partial(draw, own, colours) for own in by_mode for draw in (_draw_sweeps, _draw_master_curve)]
    return [*panels, partial(_draw_shift_factors, tables, colours)]


def _draw_sweeps(tables: list, colours: ScalarMappable, axes: Axes, fits: Sequence[Fitted]) -> None:
    for temperature, own in by_temperature(tables):
        for table in own:
            _draw_rows(axes, table, colours.to_rgba(np.array(temperature - FREEZING)))
    axes.set(title="as measured", xlabel=_AXES[tables[0].mode], ylabel=label_of("shear moduli", fits))
    for marker, name in zip(("o", "x"), ("storage", "loss")) if tables[0].mode == "dma" else ():
        axes.plot([], [], marker, color="0.25", markersize=3, label=name)


def _draw_master_curve(tables: list, colours: ScalarMappable, axes: Axes, fits: Sequence[Fitted]) -> None:
    warm: Any = fits[0].material
    for temperature, own in by_temperature(tables):
        for table in own:
            _draw_rows(axes, table.at_reference(warm), colours.to_rgba(np.array(temperature - FREEZING)))
    x = np.geomspace(axes.dataLim.xmin, axes.dataLim.xmax, _LINE_POINTS)
    line = Moduli(x, x, x) if tables[0].mode == "dma" else Relaxation(x, x)
    for i, fit in enumerate(fits):
        axes.loglog(x, line.predicted(fit.material), color=f"C{i}", linewidth=1, label=fit.model)
    title = f"master curve at {warm.reference - FREEZING:.4g} °C"
    axes.set(title=title, xlabel=f"reduced {_AXES[tables[0].mode]}", ylabel=label_of("shear moduli", fits))


def _draw_shift_factors(tables: list, colours: ScalarMappable, axes: Axes, fits: Sequence[Fitted]) -> None:
    laws: list[Any] = [fit.material for fit in fits]
    temperatures, shifts = np.transpose(own_shifts(tables, laws[0]))
    kelvin = np.linspace(temperatures.min(), temperatures.max(), _LINE_POINTS)
    for i, (fit, law) in enumerate(zip(fits, laws)):
        axes.plot(kelvin - FREEZING, law.log_shift(kelvin) / np.log(10), color=f"C{i}", label=fit.model)
    axes.scatter(temperatures - FREEZING, shifts, c=colours.to_rgba(temperatures - FREEZING), zorder=3)
    axes.set(title="shift: the law, and each sweep's own", xlabel="temperature, °C", ylabel="log₁₀ of the shift factor")


def _draw_rows(axes: Axes, table: Any, colour: Any) -> None:
    x = table.frequency if table.mode == "dma" else table.time
    for column, marker in zip(table.stress.T, "ox"):
        shown = (x > 0) & (column > 0)
        axes.loglog(x[shown], column[shown], marker, color=colour, markersize=3, label="_raw")
