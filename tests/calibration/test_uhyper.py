"""The UHYPER subroutine, compiled with gfortran, against mpmath."""

import shutil
import subprocess

import mpmath as mp
import numpy as np
import pytest
import reference
from laws import LAWS

import sarw_fem as sf

pytestmark = pytest.mark.skipif(not shutil.which("gfortran"), reason="gfortran is not installed")

DRIVER = """
      IMPLICIT REAL*8 (A-H,O-Z)
      CHARACTER*80 CMNAME
      DIMENSION U(2),UI1(3),UI2(6),UI3(6),S(1)
   10 READ(*,*,END=20) BI1,BI2
      CALL UHYPER(BI1,BI2,1.1D0,U,UI1,UI2,UI3,0D0,1,CMNAME,0,0,S,0,S,S,
     1 0,S)
      WRITE(*,'(17ES25.16E3)') U,UI1,UI2,UI3
      GOTO 10
   20 END
"""
STATES = [(1, 1), (2, 2**-0.5), (0.3, 0.3**-0.5), (1.7, 1), (5, 0.7), (1.14, 1), (1.141, 1), (1.3, 1.14)]
STATES += [pair for gap in (1e-8, 1e-4, 1e-2) for pair in ((1 + gap, 1), (1.5, 1.5 + gap))]


def exact(f, I1, I2):
    """w and its derivatives by I₁, I₂, I₁I₁, I₂I₂ and I₁I₂. Beside repeated eigenvalues, two are complex."""

    h = mp.mpf(10) ** -12

    def w(i, j):
        a, b = mp.mpf(I1) + i * h, mp.mpf(I2) + j * h
        roots = mp.eig(mp.matrix([[a, -b, 1], [1, 0, 0], [0, 1, 0]]), right=False)
        return mp.re(reference.energy_of(f, roots))

    at = {(i, j): w(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)}
    first = [(at[1, 0] - at[-1, 0]) / (2 * h), (at[0, 1] - at[0, -1]) / (2 * h)]
    second = [(at[1, 0] - 2 * at[0, 0] + at[-1, 0]) / h**2, (at[0, 1] - 2 * at[0, 0] + at[0, -1]) / h**2]
    return np.array([at[0, 0], *first, *second, (at[1, 1] - at[1, -1] - at[-1, 1] + at[-1, -1]) / (4 * h**2)], float)


@pytest.mark.parametrize("name", [name for name, (law, _) in LAWS.items() if not isinstance(law, sf.Spectral)])
@pytest.mark.slow
def test_energy_and_derivatives(tmp_path, name):
    rubber, f = LAWS[name]
    card = sf.export(rubber, "abaqus-uhyper", bulk_modulus=1000)
    card.save(tmp_path / "law.f")
    assert max(map(len, card.text.splitlines())) <= 72 and "Abaqus has not run it" in card.summary
    (tmp_path / "ABA_PARAM.INC").write_text("      IMPLICIT REAL*8(A-H,O-Z)\n")
    (tmp_path / "main.f").write_text(DRIVER)
    subprocess.run(["gfortran", "-fcheck=bounds", "law.f", "main.f"], cwd=tmp_path, check=True)
    squares = np.array([(a, b, 1 / (a * b)) for a, b in STATES]) ** 2
    invariants = np.column_stack([squares.sum(axis=1), (1 / squares).sum(axis=1)])
    lines = "".join(f"{a:.17e} {b:.17e}\n" for a, b in invariants)
    found = np.loadtxt(subprocess.check_output(tmp_path / "a.out", input=lines, text=True).splitlines())
    expected = np.array([exact(f, *pair) for pair in invariants])
    errors = abs(found[:, [1, 2, 3, 5, 6, 8]] - expected) / abs(expected[:, 1:]).max(axis=1, keepdims=True)
    print(name, "UHYPER", errors.max())
    assert errors.max() < 2e-7
    np.testing.assert_allclose(found[:, [0, 4, 7]], [(w + 5, 100, 1000) for w in expected[:, 0]], rtol=1e-9)
    assert not found[:, 9:].any()


@pytest.mark.slow
def test_with_branches_it_is_the_instantaneous_law(tmp_path):
    """Abaqus scales its stress by 1 − Σ g (1 − exp(−t/τ)), so that must end at the long-term law's."""
    rubber, f = LAWS["sarw"]
    branches = [(2 * rubber.shear_modulus, 0.4), (rubber.shear_modulus, 6.0)]
    card = sf.export(sf.Mullins(sf.Viscoelastic(rubber, branches), 2.5, 0.3, 0.1), "abaqus-uhyper", density=1e-9)
    card.save(tmp_path / "law.f")
    (tmp_path / "ABA_PARAM.INC").write_text("      IMPLICIT REAL*8(A-H,O-Z)\n")
    (tmp_path / "main.f").write_text(DRIVER)
    subprocess.run(["gfortran", "law.f", "main.f"], cwd=tmp_path, check=True)
    by_I1, by_I2 = np.array(subprocess.check_output(tmp_path / "a.out", input=b"5 4.25\n").split()[2:4], dtype=float)
    lines = [line[1:].strip() for line in card.text.splitlines() if line.startswith("C")]

    def under(keyword, rows=1):
        return np.array([line.split(",") for line in lines[lines.index(keyword) + 1 :][:rows]], dtype=float)

    relaxed = (1 - under("*VISCOELASTIC, TIME=PRONY", 2)[:, 0].sum()) * 2 * (by_I1 + by_I2 / 2) * (2 - 1 / 4)
    assert relaxed == pytest.approx(reference.nominal_stress(f, 2, 2**-0.5), rel=1e-9)
    assert under("*MULLINS EFFECT")[0] == pytest.approx([2.5, 1.2, 0.1]) and under("*DENSITY") == 1e-9
