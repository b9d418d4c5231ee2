"""One synthetic test, saved in the many ways that laboratories save them."""

import numpy as np
import openpyxl
import pytest
from lab_tables import CLEAN, K, S, assert_curve, german, read, table

import sarw_fem as sf
from sarw_fem.calibration.reading import cells

ZWICK = german(table("Prüfzeit;Längenänderung;Standardkraft\ns;%;N/mm²", K, 100 * (K - 1), S, separator=";"))
SAME = {
    "clean": CLEAN,
    "order and case": table("STRESS (MPA),Time,STRETCH RATIO", S, K * 7, K),
    "tabs": table("Strain [-]\tStress [kPa]", K - 1, 1e3 * S, separator="\t"),
    "spaces": table("# Engineering strain (%)   Stress (Pa)", 100 * (K - 1), 1e6 * S, row="  {:8.2f}   {:e}"),
    "single spaces": table("True strain True stress (MPa)", np.log(K), S * K, separator=" "),
    "psi": table("Strain (in/in),Stress in psi", K - 1, S / 0.00689475729317),
    "kgf": table("Elongation %,Stress / kgf/cm2", 100 * (K - 1), S / 0.0980665),
    "german": ZWICK,
    "german true": german(table("Wahre Dehnung;Wahre Spannung [N/mm^2]", np.log(K), S * K, separator=";")),
    "quoted commas": table("Dehnung (%),Spannung (MPa)", 100 * (K - 1), [german(str(s)) for s in S], row='"{:g}","{}"'),
    "thousands": table("Strain;Stress (kPa)", K - 1, 1e3 * S, row="{};{:,.1f}"),
    "units in cells": table("Strain,Stress", 100 * (K - 1), S, row="{}%,{} MPa"),
    "title and results": 'Test "7\nWidth,6,mm\n\n,Max stress,Strain at break\n,(MPa),(%)\n1,2.5,250\n\n' + CLEAN,
    "gaps": CLEAN.replace("1.5,", "\n,\n1.4,\n,0.5\n1.45,n/a\n1.5,"),
    "footer": CLEAN + "\nMaximum,2.5\nEnd of test\n",
    "labelled footer": table("Time,Stretch,Stress (MPa)", K, K, S) + "Mean,1.85,0.955\n",
    "both measures": table("True strain,True stress (MPa),Eng. strain,Eng. stress (MPa)", 9 * K, 9 * S, K - 1, S),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "two-line cells": table('"Strain\n(%)","Stress\n（kPa）"', 100 * (K - 1), 1e3 * S),
    "odd unit row": table("Note,Strain,Stress (kPa)\nfree text here,%,-", K, 100 * (K - 1), 1e3 * S),
    "old mac": CLEAN.replace("\n", "\r"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAME)
def test_layouts(tmp_path, name):
    assert_curve(read(tmp_path, SAME[name]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850"])
def test_encodings(tmp_path, encoding):
    assert_curve(read(tmp_path, ZWICK.replace("\n", "\r\n").encode(encoding)))


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Operator", "A"])
    sheet = book.create_sheet("Data")
    for row in [["A title"], [], [None, "Strain (%)", "Stress (MPa)"], *([None, k - 1, s] for k, s in zip(K, S))]:
        sheet.append(row)
        sheet.cell(sheet.max_row, 2).number_format = "0.0%"
    book.save(tmp_path / "one.xlsx")
    assert_curve(sf.read_curve(tmp_path / "one.xlsx"))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(sf.DataError, match="several sheets.*--sheet"):
        sf.read_curve(tmp_path / "two.xlsx")
    assert_curve(sf.read_curve(tmp_path / "two.xlsx", sheet="Data"))


@pytest.mark.parametrize(
    ("contents", "message", "options"),
    [
        (table("Strain,Stress", 100 * (K - 1), S), "percentage.*--strain-type", {"strain_type": "percent"}),
        (table("Strain,Stress", K, S), "as if that were a stretch", {"strain_type": "stretch"}),
        (table("Stretch,Stress", K - 1, S), "cannot be a stretch", {"strain_type": "strain"}),
        (table("Elongation,Stress", K - 1, S), "--strain-type", {"strain_type": "strain"}),
        (table("", K, S), "--strain-type", {"strain_type": "stretch"}),
        (table("Stretch,B", K, S), "no column of stress.*--stress-column", {"stress_column": "b"}),
        (table("Stretch,Stress A,Stress B", K, 2 * S, S), "several stress columns", {"stress_column": 3}),
        (table("Stretch,Stress (hPa)", K, S), "unknown unit 'hPa'", {"stress_unit": "MPa"}),
        (table("Stretch,Load (kN)", K, 0.012 * S), "--area", {"width": 6, "thickness": 2}),
        (table("Weg (cm),Spannung", 2.5 * (K - 1), S), "--length", {"length": 25}),
        (table("Strain (%);Stress (kPa)", 100 * (K - 1), 1e3 * S, row="{:g};{:,.0f}"), "--decimal", {"decimal": "."}),
        (table("Stretch,Stress", K, 2 * S) + "Specimen 2\n" + CLEAN, "several curves.*--table", {"table": 2}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(tmp_path, contents, message, options):
    with pytest.raises(sf.DataError, match=message):
        read(tmp_path, contents)
    assert_curve(read(tmp_path, contents, **options))


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "no table"),
        (b"\x89PNG\x00\x01\x02" * 9, "not a text file"),
        (b"PK\x03\x04broken", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "old Excel"),
        (CLEAN.replace("0.625", "0.6z5"), "line 4: '0.6z5' is not a number"),
        (CLEAN.replace("1,0", "about 1,0"), "line 2: 'about 1' is not a number"),
        (CLEAN.replace("MPa", "MPa\n-,kPa"), "unknown unit 'MPa or kPa'"),
        (CLEAN.replace("0.625", "inf"), "line 4"),
        (CLEAN.replace(".", ","), "more cells than the header"),
    ],
)
def test_broken_files(tmp_path, contents, message):
    with pytest.raises(sf.DataError, match=f"test.csv.*{message}"):
        read(tmp_path, contents)


def test_the_size_limit(tmp_path):
    with pytest.raises(sf.DataError, match="limit of 5,000,000 rows"):
        read(tmp_path, "stretch,stress\n" + "1,0\n" * cells.MAX_ROWS)


@pytest.mark.parametrize(
    ("header", "strain", "options"),
    [
        ("Compressive strain,Compressive stress", 1 - 1 / K, {}),
        ("Stauchung (%),Druckspannung", 100 * (1 - 1 / K), {}),
        ("Strain,Stress", 1 - 1 / K, {"compression": True}),
        ("True strain,Stress", np.log(K), {"compression": True}),
        ("Stretch,Stress", 1 / K, {}),
    ],
)
def test_compression_recorded_as_positive(tmp_path, header, strain, options):
    curve = read(tmp_path, table(header, strain, S), **options)
    assert_curve(curve, 1 / K, -S)
    assert any("positive in compression" in note for note in curve.notes)


def test_units_range_and_notes(tmp_path):
    curve = read(tmp_path, table("Strain,Stress (MPa)", K - 1, S), unit="kPa", min_stretch=1.2, max_stretch=2)
    assert_curve(curve, K[1:4], 1000 * S[1:4])
    assert curve.unit == "kPa" and sum("taken as nominal" in note for note in curve.notes) == 2
    assert read(tmp_path, table("Strain,Stress", K - 1, S), unit="kPa").unit is None


def test_biaxial_with_gaps_and_true_stress(tmp_path):
    curve = read(tmp_path, "True stress y,Stretch y,Stretch x,True stress x\n3,1.5,2,8\n,1,2,6\n1,1,1.5,\n", "biaxial")
    assert_curve(curve, [[2, 1.5], [2, 1], [1.5, 1]], [[4, 2], [3, np.nan], [np.nan, 1]])


@pytest.mark.parametrize(("tail", "message"), [("3,1.5\n2,0.6\n", "unloading"), ("3.6,0.1\n3.7,0\n", "rupture")])
def test_unloading_and_rupture(tmp_path, tail, message):
    with pytest.warns(sf.DataWarning, match=f"{message}.*line 6"):
        assert len(read(tmp_path, CLEAN + tail).stretch) == 7
    assert_curve(read(tmp_path, CLEAN + tail, first_loading=True))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("k", [K[::-1], np.r_[1 / K[::-1], K], np.r_[K, 1 / K]], ids=["falling", "across", "joined"])
def test_orderly_tables_are_not_taken_for_unloading(tmp_path, k):
    assert_curve(read(tmp_path, table("stretch,stress", k, k - k**-2), first_loading=True), k, k - k**-2)


@pytest.mark.parametrize(
    ("name", "points", "last"),
    [
        ("soro_RTV615", 84, (2.93182, 2.50748)),
        ("soro_Ecoflex_00-30_old_layout", 706, (17.06818, 1.35949)),
        ("layout_bluehill_dimension_header_compression", 11, (1 - 0.2796, -0.01017)),
        ("layout_bluehill_universal_results_table", 338, (1.0182, 2.33)),
    ],
)
def test_real_laboratory_files(public_data, name, points, last):
    curve = sf.read_curve(public_data / "lab" / f"{name}.csv", first_loading=True)
    assert len(curve.stretch) == points and (curve.stretch[-1], curve.stress[-1]) == pytest.approx(last, rel=1e-3)
