"""The chain energies by quadrature, and each slip of the paper."""

import mpmath as mp
import numpy as np
import pytest
import reference

import sarw_fem as sf
from sarw_fem import chains

STATES = [(2.0, 0.9, 0.7), (0.5, 0.5, 4.0), (1.2, 1.2, 1.2), (1.001, 1, 1)]


def closed_form(stretches, a, alpha, K, correction_factor=None, log_factor=None):
    """Eq. (D-11) summed over the eigenvalues; the last two arguments allow for the forms (65) and (67)."""
    total = 0
    for lam in (mp.mpf(k) ** 2 for k in stretches):
        for share, z in ((a, lam), (1 - a, 1 / lam)):
            correction = (K if correction_factor is None else correction_factor) * 5 * (reference.G(z) - 1) / 16
            total += share * (K * reference.P(z) + correction - 2 * alpha * reference.H(z))
        total -= (2 * a - 1) * (alpha + 0.5 if log_factor is None else log_factor) * mp.log(lam)
    return float(total)


@pytest.mark.parametrize("form", [chains.energy, chains.three_chain_energy])
@pytest.mark.parametrize("length", [1, 1e-9])
def test_gaussian_chains_give_equation_41_in_any_unit(form, length):
    lam = np.square(STATES)
    expected = 0.5 * (0.7 * (lam.sum(1) - 3) + 0.3 * ((1 / lam).sum(1) - 3) - 0.4 * np.log(lam.prod(1)))
    assert form(lambda Q: chains.gaussian(Q / length), STATES, 0.7) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("alpha", [0, 0.3, -1.2, -1.46])
def test_three_chains_give_equations_49_and_65_with_the_corrected_constant(alpha):
    density = chains.des_cloizeaux(alpha) if alpha else chains.stretched_exponential
    expected = [closed_form(state, 0.7, alpha, K=(3 + 2 * alpha) / 5) for state in STATES]
    assert chains.three_chain_energy(density, STATES, 0.7) == pytest.approx(expected, rel=1e-8)


def test_the_full_average_against_a_direct_integral():
    # In uniaxial tension the azimuth drops out, and the radial integral is K = 3/5.
    direct = 0.6 * (mp.quad(lambda z: (4 * z**2 + (1 - z**2) / 2) ** 2.5, [0, 1]) - 1)
    for state in ([2, 0.5**0.5, 0.5**0.5], [0.5**0.5, 0.5**0.5, 2]):
        assert chains.energy(chains.stretched_exponential, state) == pytest.approx(float(direct), rel=1e-10)
    three = chains.three_chain_energy(chains.stretched_exponential, state)
    assert 1.1 < three / float(direct) < 1.5


@pytest.mark.parametrize(
    ("density", "message"), [(lambda Q: 0 * Q, "normalised"), (lambda Q: np.log(np.maximum(1 - Q, 0)), "infinite")]
)
def test_unusable_distributions(density, message):
    with pytest.raises(sf.ParameterError, match=message):
        chains.energy(density, (2, 1, 0.5))


def test_modulus_ratios():
    assert chains.modulus_ratio() == pytest.approx(305 / 96)
    assert chains.modulus_ratio(-1.2) == pytest.approx(305 / 96 - 1.2 * 1333 / 720)
    ours = sf.DesCloizeaux.from_chains(1, 1, alpha=-1.2, corrected_constant=True, boltzmann=1)
    assert chains.modulus_ratio(-1.2, corrected_constant=True) == pytest.approx(ours.youngs_modulus / 3)


def test_slip_1_the_papers_stress_is_half_the_derivative_of_its_energy():
    def F0(z):
        return 5 / 4 * (z**1.5 / 3 + z**0.5 / 4 + z**-0.5 / 8)

    k = 1.7
    equation_59 = (0.39 * (k**2 * F0(k**2) - F0(1 / k) / k) + 0.27 * (k * F0(k) - F0(k**-2) / k**2)) / k
    assert reference.nominal_stress(reference.sarw(0.39, 0.27), k, k**-0.5) == pytest.approx(2 * equation_59)
    assert sf.homogeneous.uniaxial(sf.paper_material("fig7"), k) == pytest.approx(equation_59)


def test_slip_1_shows_in_the_data_of_figure_12(public_data):
    curve = sf.read_curve(public_data / "james1975_biaxial.csv", "biaxial")
    equal = np.isclose(*curve.stretch.T, rtol=0.01)
    ratios = (curve.predicted(sf.DesCloizeaux(0.023, -6.96)) / curve.stress)[equal]
    assert equal.sum() >= 5 and np.nanmin(ratios) > 1.75 and np.nanmax(ratios) < 2.25


def test_slip_2_the_series_diverges_beyond_2():
    assert abs(reference.H(mp.mpf(4), 20) - reference.H(mp.mpf(4))) == pytest.approx(6e7, rel=0.1)
    assert abs(reference.H(mp.mpf(1.9), 200) - reference.H(mp.mpf(1.9))) < 1e-11


@pytest.mark.parametrize("alpha", [0, -1.2])
def test_slip_3_the_papers_constant_leaves_a_stress_at_rest(alpha):
    def moment(power, exponent):
        return mp.quad(lambda r: r ** (power + 2 * alpha) * mp.exp(-(r**exponent)), [0, 1, 5])

    assert moment(7, 5) / moment(2, 5) == pytest.approx((3 + 2 * alpha) / 5)
    assert moment(5, 3) / moment(2, 3) == pytest.approx(1 + 2 * alpha / 3)

    def rest_stress(a, K):
        return (closed_form((1 + 1e-6, 1, 1), a, alpha, K) - closed_form((1 - 1e-6, 1, 1), a, alpha, K)) / 2e-6

    assert rest_stress(1, 1 + 2 * alpha / 3) == pytest.approx(2 / 3 * (1 + 2 * alpha / 3))
    assert abs(rest_stress(0.5, 1 + 2 * alpha / 3)) < 1e-8 and abs(rest_stress(1, (3 + 2 * alpha) / 5)) < 1e-8


def test_slip_4_three_misprints():
    state, alpha, K = STATES[0], -1.2, 0.12
    true = chains.three_chain_energy(chains.des_cloizeaux(alpha), state)
    assert closed_form(state, 1, alpha, K) == pytest.approx(true)
    as_in_65 = closed_form(state, 1, alpha, K, correction_factor=1)
    as_in_67 = closed_form(state, 1, alpha, K, log_factor=alpha + 0.5 + K / 2)
    assert abs(as_in_65 / true - 1) > 0.01 and abs(as_in_67 / true - 1) > 0.01
    # Eq. (16) with the coefficients of (52) is zero at rest only if it subtracts 1.
    kappas = (1 / 3, 5 / 12, 5 / 8)
    as_in_16, as_meant = (0.5 * sum(3 * kappa * (1 - c) for kappa in kappas) for c in (3, 1))
    assert as_meant == sf.homogeneous.energy(sf.OgdenSARW(1), 1, 1) != as_in_16


def test_slip_5_the_exponents_of_the_captions():
    alphas = [sf.paper_material(name).alpha() for name in ("fig11-nr1", "fig11-nr2", "fig12", "fig13")]
    assert alphas == pytest.approx([-1.453, -1.460, -1.485, -1.459], abs=6e-4)
