"""Each law beside its independent mpmath statement."""

import mpmath as mp
import reference
import ufl

import sarw_fem as sf


def ogden(lam):
    """Ogden's three terms for Treloar's rubber, with stretch exponents 1.3, 5 and −2."""
    return sum(mu / alpha * (lam ** (alpha / 2) - 1) for mu, alpha in [(0.63, 1.3), (0.0012, 5.0), (-0.01, -2.0)])


def _pair(law, statement, *parameters, **options):
    return law(*parameters, **options), statement(*parameters, **options)


LAWS = {
    "sarw": _pair(sf.OgdenSARW, reference.sarw, 0.39, 0.27),
    "sarw-corrected": _pair(sf.OgdenSARW, reference.sarw, 0.39, 0.27, correction=True),
    "cloizeaux": _pair(sf.DesCloizeaux, reference.des_cloizeaux, 0.03, -2.7, 0.7),
    "cloizeaux-a1": _pair(sf.DesCloizeaux, reference.des_cloizeaux, 0.0115, -3.48, 1.0),
    "cloizeaux-corrected": _pair(sf.DesCloizeaux, reference.des_cloizeaux, 0.03, -2.7, 0.7, correction=True),
    "series-2": _pair(sf.DesCloizeaux, reference.des_cloizeaux, 0.03, -2.7, 0.7, series_terms=2),
    "series-12": _pair(sf.DesCloizeaux, reference.des_cloizeaux, 0.03, -2.7, 0.7, series_terms=12),
    "mooney": (sf.MooneyRivlin(0.3, 0.1), lambda z: 0.3 * (z - 1) + 0.1 * (1 / z - 1)),
    "ogden": (sf.Spectral(ogden), ogden),
    "hencky": (sf.Spectral(lambda lam: ufl.ln(lam) ** 2 / 4 + 7), lambda z: mp.log(z) ** 2 / 4),
}
BOTH_LAWS = ["sarw", "cloizeaux"]
