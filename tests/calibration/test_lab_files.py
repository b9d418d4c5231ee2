"""Files that were once misread or refused, and other spellings of the same kinds. All are synthetic."""

import json
import re
import warnings

import numpy as np
import pytest
import xlwt
from helpers import ROOT
from lab_tables import CLEAN, K, S, assert_curve, read, table

import sarw_fem as sf
from sarw_fem.calibration.reading import reader
from sarw_fem.cli import main

FOLDER = ROOT / "tests" / "samples" / "lab"
CASES = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
# What the warning must say, and the options that then give the right curve.
DOUBTS = {
    "01": ("column order", {"strain_column": 2, "stress_column": 1, "strain_type": "stretch"}),
    "04": ("in %.*--strain-type strain", {"strain_type": None}),
    "09": ("sigma.*Cauchy.*--stress-type", {"stress_type": "true"}),
    "10a": ("does not start at zero", {"origin": 1.6, "strain_type": "displacement"}),
    "10b": ("a length, not a displacement", {"strain_type": "length"}),
    "19": ("no load until a strain of 0.2: slack", {"origin": "auto"}),
    "20": ("0.15 MPa at zero strain", {"tare": True}),
    "21b": ("relaxation at a held stretch", {"first_loading": True}),
}
SPECIMEN = {"length": 25, "area": 12}


@pytest.mark.parametrize("name", CASES)
def test_the_samples(name):
    case, (message, mending) = CASES[name], DOUBTS.get(name.split("_")[0], (None, {}))
    if message:
        with pytest.warns(sf.DataWarning, match=message):
            sf.read_curve(FOLDER / name, case["mode"], **case["options"])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        curve = sf.read_curve(FOLDER / name, case["mode"], **case["options"] | mending)
    expected = case if "stretch" in case else CASES["02_abaqus_block.inp"]
    np.testing.assert_allclose(curve.stretch, expected["stretch"], atol=2e-4)
    np.testing.assert_allclose(curve.stress, expected["stress_MPa"], atol=1e-4)


def forces(header, newtons, **options):
    return table(header, 25 * (K - 1), 12 * S / newtons, **options)


SPELLINGS = {
    "pounds": forces("Travel [mm],Load in Pounds", 4.4482216152605),
    "ounces": forces("mm Travel,ozf Load", 4.4482216152605 / 16),
    "joined": forces("Travel_mm,LoadkN", 1e3),
    "millinewtons": forces("Weg/mm,Kraft/mN", 1e-3),
    "meganewtons": forces("Travel (mm),Force (MN)", 1e6),
    "more in the brackets": forces('Travel (mm),"Force (cell 2, kN)"', 1e3),
    "units line": "Units: mm, kN\n" + forces("Travel,Force", 1e3),
    "units in a sentence": "# displacement in mm and force in kgf\n" + forces("Displacement,Force", 9.80665),
    "units under the table": forces("Travel (mm),Force", 1e3) + "\nAll forces in kN\n",
    "units above the names": forces("mm,kN\nTravel,Force", 1e3),
    "units beside the numbers": forces("Travel,,Force,", 1e3, row="{:.12g},mm,{:.12g},kN"),
    "units alone": forces("[mm];[daN]", 10, separator=";"),
    "merged qualifier": table("True,,Engineering,\nStrain,Stress,Strain,Stress", 9 * K, 9 * S, K - 1, S),
    "qualifier below": table("Strain,Stress\n(true),(true)", np.log(K), S * K),
    "named rows": "Stretch," + ",".join(map(str, K)) + "\nStress (kPa)," + ",".join(map(str, 1e3 * S)),
    "mean row": table("Id,Stretch,Stress", K, S, row="a,{},{}") + "Average,1.85,0.955\n",
    "repeated header": "".join(
        table("Data Acquisition\nTime\tAxial Force\tAxial Displacement\ns\tN\tmm", *part, separator="\t")
        for part in np.split(np.array([K, 12 * S, 25 * (K - 1)]), [3], axis=1)
    ),
    "abaqus": "*Material, name=A\n*Density\n1e-9, 20\n*Biaxial Test Data\n1, 2\n*Uniaxial Test Data, smooth=3\n** s, e"
    + table("", S, K - 1, row="{}, {},"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SPELLINGS)
def test_other_spellings(tmp_path, name):
    assert_curve(read(tmp_path, SPELLINGS[name], **SPECIMEN))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp932", "ひずみ(%),応力(MPa)"),
        ("big5", "應變(%),應力(MPa)"),
        ("cp949", "변형률(%),응력(MPa)"),
        ("cp1250", "Odkształcenie [%],Naprężenie [MPa]"),
        ("cp1251", "Деформация [%],Напряжение [MPa]"),
    ],
)
def test_encodings_keep_their_names(tmp_path, encoding, header):
    curve = read(tmp_path, table(header, 100 * (K - 1), S).encode(encoding))
    assert_curve(curve)
    assert header.split(",")[1] in " ".join(curve.notes)


def test_an_old_workbook(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for i, (strain, stress) in enumerate([("Strain", "Stress (MPa)"), *zip(K - 1, S)]):
        sheet.write(i, 0, strain, xlwt.easyxf(num_format_str="0%"))
        sheet.write(i, 1, stress)
    book.save(tmp_path / "a.xls")
    assert_curve(sf.read_curve(tmp_path / "a.xls"))


STACKED = table("Specimen,Stretch,Stress", [1] * 5 + [2] * 5, [*K, *K], [*2 * S, *S])


@pytest.mark.parametrize(
    ("contents", "message", "given", "mending"),
    [
        (forces("Travel (mm),Force", 1e3), "no unit of the force.*--force-unit", {}, {"force_unit": "kN"}),
        (forces("Travel (mm),Force (tons)", 1e3), "unknown unit 'tons'", {}, {"force_unit": "kN"}),
        (table("Stretch,Stress (kPa)", K, 1e3 * S), "in kPa, but --stress-unit says MPa", {"stress_unit": "MPa"}, {}),
        (table("Stretch,Stress (mPa)", K, S), "no rubber has", {}, None),
        (STACKED, "several curves are stacked by column 1", {}, {"table": 2}),
        (CLEAN + f"{K.sum()},{S.sum()}\n", "totals", {}, None),
        (
            "True stress against stretch\n" + table("Stretch,Stress", K, S * K),
            "speaks of true",
            {},
            {"stress_type": "true"},
        ),
        (table("", K - K**-2, K - 1), "swapped", {"strain_type": "strain"}, None),
        (table("Stretch B Stress", K, K, S, separator=" ") + "4 9\n", "lacks a cell", {}, None),
    ],
)
def test_doubts(tmp_path, contents, message, given, mending):
    with pytest.warns(sf.DataWarning) as seen:
        read(tmp_path, contents, **SPECIMEN, **given)
    assert any(re.search(message, str(warning.message)) for warning in seen)
    if mending is not None:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert_curve(read(tmp_path, contents, **SPECIMEN, **mending))


def noisy(k, stress, level):
    random = np.random.default_rng(1)
    return table(
        "Stretch,Stress (MPa)",
        k + level * np.ptp(k) * random.normal(size=len(k)),
        stress + level * abs(stress).max() * random.normal(size=len(k)),
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("end", [1.5, 0.6])
@pytest.mark.parametrize("level", [0.002, 0.015])
def test_first_loading_stands_noise(tmp_path, end, level):
    k = np.linspace(1, end, 2000)
    assert len(read(tmp_path, noisy(k, k - k**-2, level), first_loading=True).stretch) == 2000
    for tail, stress in ((k[::-1], 0.8), (np.full(2000, end), 0.7 + 0.3 * np.exp(-np.arange(2000) / 200))):
        both = np.append(k, tail)
        curve = read(tmp_path, noisy(both, np.append(k - k**-2, stress * (tail - tail**-2)), level), first_loading=True)
        assert len(curve.stretch) == pytest.approx(2000, rel=0.04) and len(curve.raw) == 4000


@pytest.mark.parametrize("sign", [1, -1])
def test_slack_is_found_and_corrected_in_noise(tmp_path, sign):
    k = 1 + sign * np.maximum(np.linspace(-0.05, 0.5, 300), 0)
    contents = noisy(1 + sign * np.linspace(0, 0.55, 300), 0.4 * (k - k**-2), 0.002)
    with pytest.warns(sf.DataWarning, match="slack"):
        read(tmp_path, contents)
    assert sf.fit("neo-hooke", read(tmp_path, contents, origin="auto")).material.mu == pytest.approx(0.4, rel=0.01)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rubber", [sf.OgdenSARW(0.39, 0.27), sf.paper_material("fig12"), sf.Gent(0.3, 50)], ids=repr)
@pytest.mark.parametrize(
    "k", [np.linspace(1, 7, 7), np.linspace(1, 7, 200), np.linspace(1, 0.4, 9), np.linspace(2, 4, 9)]
)
def test_sound_curves_raise_no_doubt(tmp_path, rubber, k):
    read(tmp_path, table("Stretch,Stress (MPa)", k, sf.homogeneous.uniaxial(rubber, k)))


def test_running_out_of_memory_is_one_line(monkeypatch, capsys):
    monkeypatch.setattr(reader, "find_tables", lambda *_: np.empty(2**60, dtype=np.uint8))
    assert main(["fit", "--uniaxial", str(FOLDER / "20_preload.csv")]) == 2
    assert re.fullmatch("error: .*memory.*\n", capsys.readouterr().err)


TIME = np.arange(5.0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        *(
            table(f"{name},Stretch,Stress", TIME / size, K, S)
            for name, size in {"Time (hrs)": 3600, "t/mins": 60, "Time (d)": 86400, "Zeit [µs]": 1e-6}.items()
        ),
        table("Time (10^-3 s),Stretch,Stress", 1e3 * TIME, K, S),
        table("Time,Stretch,Stress", [f"09:59:{55 + i}" for i in range(5)], K, S, row="{},{},{}"),
        table("Step time (s),Total time (s),Stretch,Stress", TIME % 2, TIME, K, S),
        table("Time (s)\t\tStretch\t\tStress", TIME, K, S, separator="\t"),
        table("Time (s),Strain (10⁻³),Stress (x10^3 kPa)", TIME, 1e3 * (K - 1), S),
        table("Time,Stretch,Stress\ns,-,1000 kPa", TIME, K, S),
        table("Time (s),Stretch,Stress", TIME, K, S).replace("\n2,", "\n#1.5,1.3,9\n% 1.6,1.4,9 slipped\n2,"),
        table("No,Time (s),Stretch,Stress", TIME, TIME, K, S, row="#{:g},{},{},{}"),
    ],
)
def test_times_multipliers_and_commented_rows(tmp_path, text):
    curve = read(tmp_path, text)
    assert_curve(curve)
    assert curve.time == pytest.approx(TIME)


def test_a_time_in_an_unknown_unit_is_not_seconds(tmp_path):
    text = table("Time (ticks),Stretch,Stress", TIME, K, S)
    assert read(tmp_path, text).time is None and read(tmp_path, text, time_unit="min").time[1] == 60


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("Stretch,Stress x1e3 (kPa)", K, S), "factor 'x1e3'"),
        (table("Stretch,Stress (MPa),Force (N)", K, S), "more names than"),
        (table("Stretch,Stress", *np.repeat([K, S], 6, axis=1)) + "\n" + table("Stretch,Stress", K, 2 * S), "longest"),
    ],
)
def test_more_doubts(tmp_path, text, message):
    with pytest.warns(sf.DataWarning, match=message):
        assert read(tmp_path, text).stress[-1] == pytest.approx(S[-1])


def test_a_stretch_limit_ends_a_history(tmp_path):
    k = np.array([1, 1.5, 1, 1.9, 3, 1.9, 1])
    with pytest.warns(sf.DataWarning, match="ended at line 6.*--max-stretch"):
        assert_curve(read(tmp_path, table("Stretch,Stress", k, k - 1), cyclic=True, max_stretch=2), k[:4], k[:4] - 1)


@pytest.mark.filterwarnings("error")
def test_settling_cycles_and_relaxation_are_no_rupture(tmp_path):
    time = np.linspace(0, 100, 201)
    cycles = 2 - abs(time % 20 - 10) / 10
    for k, left in ((cycles, 0.6), (0 * time + 1.25, 0.6), (0 * time + 1.25, 0.03)):
        stress = (k - k**-2) * (left + (1 - left) * np.exp(-time / 15))
        read(tmp_path, table("Stretch,Stress", k, stress), cyclic=True)
    with pytest.warns(sf.DataWarning, match="rupture"):
        read(tmp_path, table("Stretch,Stress", k, stress * (time < 3)), cyclic=True)
