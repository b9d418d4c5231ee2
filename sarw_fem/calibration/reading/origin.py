"""Finding where a curve really starts, after slack or with a preload."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from .branches import noise

# The foot is placed by this much strain beyond it.
_WINDOW = 0.3


def preload(strain: NDArray, stress: NDArray) -> float:
    """The stress at the points that the test starts with, if they are at no strain."""
    resting = abs(strain) <= 1e-3 * min(float(abs(strain).max()), 1.0)
    start = np.argmin(np.append(resting, False)) if resting[0] else 0
    chosen = stress[:start] if start else stress[strain == 0]
    return float(np.median(chosen)) if len(chosen) else 0.0


def slack(strain: NDArray, stress: NDArray) -> tuple[float, bool]:
    """The strain from which the first loading rises, and whether a point shows that it carried no load before.

    It is the foot of the Mooney–Rivlin curve that fits the start of the test best.
    """
    sign = np.sign(strain[np.argmax(abs(strain))])
    order = np.argsort(sign * strain)
    e, s = (sign * values[order] for values in (strain, stress))
    e, s = e[e >= 0], s[e >= 0]
    if len(e) < 4 or s.max() <= 0:
        return 0.0, False
    level = noise(s)
    half_loaded = max(int(np.argmax(s > 0.5 * s.max())) + 1, 4)

    def window(foot: float) -> tuple[NDArray, NDArray]:
        reach = min(half_loaded, int(np.searchsorted(e, foot + _WINDOW)))
        count = max(reach, int(np.searchsorted(e, 1.02 * foot, side="right")) + 3)
        return e[: count : 1 + count // 300], s[: count : 1 + count // 300]

    foot = float(e[half_loaded - 3])
    for _ in range(4):
        x, y = window(foot)
        foot, modulus, error = _foot(x, y, sign)
    before = (e >= 0.4 * foot) & (e <= 1.02 * foot)
    idle = before.any() and np.median(abs(s[before])) <= max(3 * level, 0.2 * modulus * np.median(e[before]))
    # A curve that merely stiffens also seems to have a foot, but is fitted as well without one.
    k = np.maximum(1 + sign * x, 0.05)[:, None]
    stiffening = sign * (k - k**-2) * np.maximum(k, 1 / k) ** np.arange(-1, 7)
    idle = idle and nnls(stiffening / np.linalg.norm(stiffening, axis=0), y, maxiter=1000)[1] > 1.5 * error
    return float(sign * foot), bool(idle and foot > max(0.01, 0.005 * e[-1]))


def _foot(e: NDArray, s: NDArray, sign: float) -> tuple[float, float, float]:
    """The foot, the slope there, and the norm of the errors."""
    low = 0.0
    high = e[-3] if len(e) >= 3 else 0.0
    for _ in range(4):
        feet = np.linspace(low, high, 41)
        k = np.maximum(1 + sign * np.maximum(e - feet[:, None], 0), 0.05)
        basis = (sign * (k - k**-2) / 3)[..., None] * np.stack([np.ones_like(k), 1 / k], axis=-1)
        moduli = np.linalg.pinv(basis) @ s
        errors = np.linalg.norm(np.einsum("fpm,fm->fp", basis, moduli) - s, axis=1)
        # A curve that leaves the axis with no slope would fit any foot.
        best = int(np.argmin(np.where(moduli.sum(axis=1) > 0.3 * abs(moduli[:, 0]), errors, np.inf)))
        low = feet[max(best - 1, 0)]
        high = feet[min(best + 1, 40)]
    return float(feet[best]), float(moduli[best].sum()), float(errors[best])
