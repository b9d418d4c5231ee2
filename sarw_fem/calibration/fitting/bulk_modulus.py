"""The bulk modulus from volumetric tests. It is fitted apart from the law, which knows only the change of shape."""

from dataclasses import replace

import numpy as np

from ...errors import DataError
from ..curve import Curve
from .result import Fit

# Of the bulk modulus: by how much the slope may change if the line need not pass through the origin.
_OFFSET = 0.05
# In shear moduli. Rubbers have some thousands.
_LEAST_RATIO = 20.0


def bulk_modulus(tests: list[Curve]) -> float:
    """κ in p = κ (1 − J), by least squares."""
    strain, stress, weights = _points(tests)
    if (weights * strain) @ stress <= 0:
        raise DataError(f"{tests[0].name}: the pressure must rise as the volume falls. Check its columns and signs.")
    return float((weights * strain) @ stress / ((weights * strain) @ strain))


def with_bulk_modulus(result: Fit, tests: list[Curve]) -> Fit:
    """The fit with the bulk modulus of any volumetric tests added.

    Its total error stays that of the other tests, whose stresses are far smaller.
    """
    if not tests:
        return result
    kappa = bulk_modulus(tests)
    strain, stress, weights = _points(tests)
    cautions = []
    if len(set(strain)) > 1 and abs((slope := np.polyfit(strain, stress, 1, w=weights**0.5)[0]) / kappa - 1) > _OFFSET:
        cautions.append(
            f"The volumetric test has the slope {slope:.4g}, but does not start from the origin, which makes the bulk "
            f"modulus {kappa:.4g}. If the specimen first had to fill its cell, give --origin."
        )
    if (ratio := kappa / result.material.shear_modulus) < _LEAST_RATIO:
        cautions.append(f"The bulk modulus is only {ratio:.3g} shear moduli. Check the volumetric test's units.")
    errors = [float(np.sqrt(np.mean((kappa * test.strain - test.stress) ** 2))) for test in tests]
    return replace(
        result,
        material=result.material.with_bulk_modulus(kappa),
        curves=(*result.curves, *tests),
        rms_by_curve=(*result.rms_by_curve, *errors),
        cautions=(*result.cautions, *cautions),
    )


def apart(tests: list) -> tuple[list, list[Curve]]:
    """The tests of the law, and the volumetric ones."""
    volumetric = [test for test in tests if getattr(test, "mode", "") == "volumetric"]
    if volumetric and len(volumetric) == len(tests):
        raise DataError(
            f"A volumetric test gives only the bulk modulus, which is {bulk_modulus(volumetric):.6g}. Add a test of "
            "tension, compression or shear for the law."
        )
    return [test for test in tests if test not in volumetric], volumetric


def _points(tests: list[Curve]) -> np.ndarray:
    return np.hstack([[test.strain, test.stress, np.full(len(test.stress), test.weight)] for test in tests])
