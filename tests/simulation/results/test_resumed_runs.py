"""What a run that resumes says and writes, and failures that are not the model's."""

import csv
import warnings
from xml.etree import ElementTree

import pytest
from helpers import at, box, clamped, on_rollers
from pair_cases import stack
from thermal_cases import warm

import sarw_fem as sf
from sarw_fem.simulation.solver.linear.tangent_matrix import TangentMatrix


def sheet(travel=0.2, name=None):
    problem = on_rollers(box((2, 2), "triangle"), sf.NeoHooke(1), kinematics="plane_strain")
    problem.displace(at(0, 1), x=travel, name=name)
    return problem


def frames(index):
    return [float(each.get("timestep")) for each in ElementTree.parse(index).iter("DataSet")]


@pytest.mark.parallel
def test_the_warnings_of_its_rows_are_repeated(folder):
    def said(steps):
        problem = sf.Problem(stack("triangle", gap=0.2), sf.NeoHooke(1), "plane_strain")
        problem.displace("base", x=0, y=0)
        problem.displace("top", x=0, y=-0.6, path=[(0, 0), (0.5, 1), (1, 0)])
        with warnings.catch_warnings(record=True) as seen:
            warnings.simplefilter("always")
            problem.solve(steps, checkpoint=folder)
        return [(each.category, str(each.message)) for each in seen]

    first = said([0.5])
    assert "void" in first[0][1] and said([0.5, 1]) == first


@pytest.mark.parallel
def test_it_keeps_its_own_frames_and_lists_no_others(folder):
    files = {"checkpoint": folder / "saved", "output": folder}
    sheet().solve([0.25, 0.5], **files)
    sheet().solve([0.25, 0.5, 0.75], **files)
    assert frames(folder / "fields.pvd") == [0, 0.25, 0.5, 0.75]

    other = sheet(0.1)
    other.contact(at(1, 1), sf.Plane((0, 2), (0, -1)))
    other.solve(6, output=folder)
    with pytest.warns(sf.ResultWarning, match="no fields for earlier load points"):
        sheet().solve([0.25, 0.5, 0.75, 1], **files)
    assert frames(folder / "fields.pvd")[-2:] == [0.75, 1] and 0.25 not in frames(folder / "fields.pvd")
    assert not (folder / "obstacles.pvd").exists() and len((folder / "history.csv").read_text().splitlines()) == 6


@pytest.mark.parallel
@pytest.mark.filterwarnings("error")
def test_mumps_without_memory_is_not_called_buckling():
    problem, _ = clamped(box((4, 4, 4)), sf.NeoHooke(1), 0.1, solver="direct", petsc_options={"mat_mumps_icntl_23": 1})
    with pytest.raises(sf.ResourceError, match="MUMPS.*out of memory") as error:
        problem.solve(1)
    assert isinstance(error.value, MemoryError) and isinstance(error.value.history, sf.History)


def test_a_lack_of_memory_leaves_the_history(monkeypatch):
    problem, assemble = sheet(), TangentMatrix.assemble

    def failing(self):
        if problem.load_factor.value > 0.6:
            raise MemoryError
        assemble(self)

    monkeypatch.setattr(TangentMatrix, "assemble", failing)
    with pytest.raises(sf.ResourceError, match="run out of memory") as error:
        problem.solve(2)
    assert error.value.history.load_factors.tolist() == [0, 0.5] and problem.u.x.array.max() == pytest.approx(0.1)


def test_a_failure_of_the_disk_leaves_the_history(tmp_path):
    (tmp_path / "fields" / "point0002_.pvd").mkdir(parents=True)
    with pytest.raises(sf.OutputError) as error:
        sheet().solve(4, output=tmp_path)
    assert error.value.history.load_factors.tolist() == [0, 0.25, 0.5]


def test_a_carriage_return_stays_in_its_cell(tmp_path):
    sheet(name="grip\r=1+1").solve(1).write_csv(tmp_path / "history.csv")
    with open(tmp_path / "history.csv", newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert len(rows) == 2 and "force_x[grip\r=1+1]" in header


@pytest.mark.parametrize(
    ("path", "steps"), [([(1, 0), (2, 1)], 2), ([(0, 0), (1, 1), (2, 0)], 1), ([(0.5, 0), (1, 1)], [0.5])]
)
def test_a_path_beyond_the_last_load_point(path, steps):
    problem = sheet()
    problem.pressure(at(1, 1), 0.1, path=path, name="oil")
    with pytest.warns(sf.ResultWarning, match="path of 'oil' goes on"):
        problem.solve(steps)
    with warnings.catch_warnings(action="error"):
        problem.solve([2])
        problem.advance(1)


@pytest.mark.parametrize("load", ["gas", "inflate", "force"])
def test_one_number_cannot_vary_in_space(load):
    with pytest.raises(sf.SetupError, match="varies with the position"):
        getattr(sheet(), load)(at(1, 1), lambda x: 0.1 * x[0])


@pytest.mark.parametrize("celsius", [80, 200, 250])
def test_celsius_is_seen_before_the_temperature_gets_there(celsius):
    problem = on_rollers(box((1, 1, 1)), warm(sf.NeoHooke(1)))
    problem.temperature(celsius)
    with pytest.warns(sf.ResultWarning, match="Celsius"):
        problem.solve([0.1])
