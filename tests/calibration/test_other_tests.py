"""Simple shear, volumetric compression and relaxation moduli, from a file to a fit; and fits over many decades.

All data are synthetic, but for those of ``public_data``.
"""

import json

import numpy as np
import pytest
from lab_tables import fitted, table

import sarw_fem as sf
from sarw_fem.cli import main

pytestmark = pytest.mark.filterwarnings("error")

GAMMA = np.linspace(0, 2, 21)
# Yeoh's law, in which I₁ − 3 = γ².
SHEAR = 2 * GAMMA * (0.3 - 2 * 0.01 * GAMMA**2 + 3 * 0.003 * GAMMA**4)
STRAIN = np.linspace(0, 0.02, 11)


def saved(tmp_path, text, name="a.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("Shear strain,Shear stress (MPa)", GAMMA, SHEAR), []),
        (table("Axial strain,γ (%),τ (kPa)", 0 * GAMMA, -100 * GAMMA, -1e3 * SHEAR), []),
        (table("Travel (mm),Force (N)", 4 * GAMMA, 1000 * SHEAR), ["length=4", "area=1000"]),
    ],
)
def test_simple_shear(tmp_path, capsys, text, options):
    path = saved(tmp_path, text)
    report = fitted(capsys, "--model", "yeoh", "--plot", tmp_path / "a.png", "--simple-shear", path, *options)
    assert list(report["parameters"].values()) == pytest.approx([0.3, -0.01, 0.003])


def test_simple_shear_given_as_another_mode(tmp_path):
    with pytest.warns(sf.DataWarning, match="--simple-shear"):
        sf.read_curve(saved(tmp_path, table("Shear strain,Shear stress (MPa)", GAMMA, SHEAR)), "pure-shear")


def test_branches_from_small_cycles_of_shear():
    time = np.linspace(0, 20, 401)
    gamma = 1e-3 * np.sin(time)
    branch = 0.5 * 1e-3 * 2 / 5 * (np.cos(time) + 2 * np.sin(time) - np.exp(-time / 2))
    fit = sf.fit("neo-hooke", sf.Curve("simple-shear", gamma, gamma + branch, time=time), branches=1)
    assert [fit.material.shear_modulus, *fit.material.branches[0]] == pytest.approx([1, 0.5, 2], rel=1e-3)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("Volume ratio,Pressure (MPa)", 1 - STRAIN, 2000 * STRAIN), []),
        (table("p (bar),Volumetric strain (%)", 20000 * STRAIN, 100 * STRAIN), []),
        (table("dV/V,Stress (MPa)", -STRAIN, -2000 * STRAIN), []),
        (table("Travel (mm),Force (kN)", 5 * STRAIN, 60 * STRAIN), ["length=5", "area=30"]),
        (table("*VOLUMETRIC TEST DATA", 2000 * STRAIN, 1 - STRAIN), []),
    ],
)
def test_a_volumetric_test_gives_the_bulk_modulus_of_the_card(tmp_path, capsys, text, options):
    shear = saved(tmp_path, table("Shear strain,Shear stress (MPa)", GAMMA, SHEAR), "shear.csv")
    files = "--simple-shear", shear, "--volumetric", saved(tmp_path, text), *options
    report = fitted(capsys, "--model", "yeoh", "-o", tmp_path / "a.json", "--plot", tmp_path / "a.png", *files)
    assert (
        report["bulk_modulus"] == json.loads((tmp_path / "a.json").read_text())["bulk_modulus"] == pytest.approx(2000)
    )
    assert main(["export", str(tmp_path / "a.json"), "--solver", "abaqus"]) == 0
    assert float(capsys.readouterr().out.splitlines()[-1].split(",")[3]) == pytest.approx(2 / 2000)


def test_a_volumetric_test_alone_or_with_an_offset():
    test = sf.Curve("volumetric", 1 - STRAIN, -2000 * STRAIN)
    with pytest.raises(sf.DataError, match="only the bulk modulus, which is 2000"):
        sf.fit("neo-hooke", test)
    late = sf.Curve("volumetric", 0.995 - STRAIN, -2000 * STRAIN)
    for fit in sf.fit_all([sf.Curve("simple-shear", GAMMA, SHEAR), late], models=["yeoh", "gent"]):
        assert any("slope 2000" in caution for caution in fit.cautions)


TIMES = np.geomspace(1e-3, 1e4, 50)
RELAXING = 0.5 + 300 * np.exp(-TIMES / 0.02) + 2 * np.exp(-TIMES / 100)


@pytest.mark.parametrize(
    "text",
    [
        table("Time (s),G(t) (MPa)", TIMES, RELAXING),
        table("t,E_relax\nmin,kPa", TIMES / 60, 3e3 * RELAXING),
        table("Time (s),Reduced time (h),Shear relaxation modulus (MPa)", 0 * TIMES, TIMES / 3600, RELAXING),
    ],
)
def test_a_relaxation_modulus(tmp_path, capsys, text):
    report = fitted(capsys, "--branches", 2, "--plot", tmp_path / "a.png", "--relaxation", saved(tmp_path, text))
    assert [report["shear_modulus"], *np.ravel(report["branches"])] == pytest.approx([0.5, 300, 0.02, 2, 100], rel=1e-6)
    assert report["relaxation_error"] < 1e-6 and not report["cautions"]


def master_curve(f, mu, tau, plateau):
    x = 2j * np.pi * f[:, None] * tau
    modulus = plateau + (mu * x / (1 + x)).sum(axis=1)
    return sf.Moduli(f, modulus.real, modulus.imag)


def test_the_rubbery_plateau_is_found_with_too_few_branches():
    tau = np.geomspace(1e-6, 1, 13)
    moduli = master_curve(np.geomspace(1e-3, 1e6, 37), 500 * (tau / 1e-6) ** -0.5, tau, 0.5)
    assert sf.fit("neo-hooke", moduli, branches=4).material.shear_modulus == pytest.approx(0.5, rel=0.03)
    assert any("plateau" in each for each in sf.fit("neo-hooke", moduli, branches=4, weights="absolute").cautions)


def test_a_short_time_is_at_no_bound():
    fit = sf.fit("neo-hooke", master_curve(np.geomspace(1e3, 1e10, 29), [300, 20], [2e-9, 1e-5], 1e-3), branches=2)
    assert np.ravel(fit.material.branches) == pytest.approx([300, 2e-9, 20, 1e-5], rel=1e-4) and not fit.cautions


def test_a_record_that_starts_late_is_named():
    time = np.geomspace(10, 2000, 30)
    curve = sf.Curve("uniaxial", np.full(30, 1.01), 0.03 + 0.01 * np.exp(-time / 80), time=time)
    assert any("first row" in caution for caution in sf.fit("neo-hooke", curve, branches=1).cautions)


@pytest.mark.parametrize(("flag", "name"), [("--dma", "frequency"), ("--relaxation", "relaxation")])
def test_real_master_curves(public_data, capsys, flag, name):
    report = fitted(capsys, "--branches", 20, flag, public_data / "dma" / f"pyvisco_{name}_master_curve.csv")
    assert report.get("storage_error", report.get("relaxation_error")) < 0.03
    assert report["shear_modulus"] == pytest.approx(29, rel=0.2)  # Both tables end there.
