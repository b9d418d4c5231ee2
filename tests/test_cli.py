"""The command line, on the synthetic samples."""

import json
import shutil

import pytest
from helpers import ROOT, run

import sarw_fem as sf
from sarw_fem.cli import main

UNIAXIAL, EQUIBIAXIAL = (str(ROOT / "demos" / "data" / f"synthetic_{mode}.csv") for mode in ("uniaxial", "equibiaxial"))
BOTH = ["fit", "--uniaxial", UNIAXIAL, "--equibiaxial", EQUIBIAXIAL]


def test_json_is_all_that_is_printed_and_needs_no_dolfinx():
    script = "import sys; sys.modules.update(dolfinx=None, mpi4py=None); from sarw_fem.cli import main; main()"
    report = json.loads(run("-c", script, *BOTH, "--json", "--unit", "kPa").stdout)
    assert report["model"] == "des-cloizeaux" and report["unit"] == "kPa" and len(report["ranking"]) == 3
    assert report["parameters"] == pytest.approx({"mu1": 8, "mu2": -2600, "a": 0.995}, rel=0.03)


def test_fit_check_and_export(tmp_path, capsys):
    material, plot, card = (str(tmp_path / name) for name in ("rubber.json", "fit.png", "rubber.inp"))
    assert main([*BOTH, "--model", "ogden-sarw", "--fix", "mu2=0", "--output", material, "--plot", plot]) == 0
    assert "taken as nominal" in (out := capsys.readouterr().out) and "as in the paper" in out and "Drucker" in out
    assert sf.load_material(material).mu2 == 0 and (tmp_path / "fit.png").stat().st_size > 10_000
    assert main(["stability", material]) == 0 and capsys.readouterr().out.count("stable from 0.1 to 10") == 3
    assert main(["export", material, "--solver", "calculix", "-o", card]) == 0 and "exact" in capsys.readouterr().out
    assert "*HYPERELASTIC, OGDEN, N=3" in (tmp_path / "rubber.inp").read_text()


def test_options_for_one_file(capsys):
    main([*BOTH, "--uniaxial", UNIAXIAL, "max-stretch=1.5", "weight=2", "--max-stretch", "2", "--json"])
    assert [test["points"] for test in json.loads(capsys.readouterr().out)["tests"]] == [11, 6, 11]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit"], "at least one test file"),
        (["fit", "--uniaxial", "absent.csv"], "absent.csv cannot be read"),
        ([*BOTH, "--fix", "a"], "NAME=VALUE"),
        ([*BOTH, "--unit", "furlong"], "no known stress unit"),
        ([*BOTH, "--plot", "fit.txt"], "picture format"),
        (["export", UNIAXIAL, "--solver", "ansys"], "not JSON"),
    ],
)
def test_errors_are_one_line(arguments, message, capsys):
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert not out and message in err and err.count("\n") == 1


def test_a_test_file_is_never_overwritten(tmp_path):
    copy = shutil.copy(UNIAXIAL, tmp_path)
    assert main(["fit", "--uniaxial", copy, "--output", copy]) == 2
    assert len(sf.read_curve(copy).stretch) == 36
