"""How long the next step is."""

import numpy as np

from ... import tolerances
from ...terms.interfaces import StepError


class StepSize:
    """The length of the next step. It starts unbounded, so a solve first tries to go straight to its load point."""

    def __init__(self, easy_iterations: int) -> None:
        self._easy_iterations = easy_iterations
        self.length = np.inf

    def next_load_factor(self, t: float, stop: float) -> float:
        """The way to the stop is divided evenly."""
        pieces = np.ceil(abs(stop - t) / self.length - tolerances.STRETCH_TO_LAND)
        return stop if pieces <= 1 else t + (stop - t) / pieces

    def grow(self, step: float, iterations: int, accurate: float) -> None:
        """Let the length grow after an accepted step, as far as its accuracy allows."""
        if iterations <= tolerances.FAST_ITERATIONS:
            self.length = max(self.length, tolerances.FAST_GROWTH * step)
        elif iterations <= self._easy_iterations:
            self.length = max(self.length, tolerances.GROWTH * step)
        self.length = min(self.length, tolerances.ERROR_MARGIN * accurate)

    def cut_back(self, step: float) -> None:
        """Shorten the length after a failed step."""
        self.length = tolerances.CUTBACK * step

    def refine(self, step: float, accurate: float) -> None:
        """Shorten the length after a step that was not accurate enough."""
        self.length = max(tolerances.ERROR_MARGIN * accurate, step / tolerances.MOST_REFINEMENT)


def accurate_length(step: float, errors: list[StepError], segment: float) -> float:
    """The length at which the largest of a step's errors would be what is allowed."""
    lengths = [max(step / np.sqrt(error.ratio), error.shortest * segment) for error in errors if error.ratio]
    return min(lengths, default=np.inf)
