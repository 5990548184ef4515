"""The robustness benchmark sees what it is there to see."""

import csv
import shutil
from collections import Counter

import pytest
import random_cells
import robustness
from endings import has_wide_paths, objections
from support import traces
from support.runs import flat_case

import ssb_dolfinx as ssb
from ssb_dolfinx import geometry
from ssb_dolfinx.case import parse_case


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    return random_cells.generated_sources(tmp_path_factory.mktemp("images"))


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    steps = ["Discharge at 1C until 4.05 V", "Rest for 1 minute", "Charge at 1C until 3 V"]
    case = parse_case(flat_case(*steps, "Hold at 4.1 V for 1 hour or until 0.5C"))
    return ssb.run(case, tmp_path_factory.mktemp("run"), progress=False).folder


def test_a_true_run_meets_no_objection(honest):
    assert not list(objections(honest, probe=lambda index, voltage: 0.0))


def test_a_limit_that_a_hold_shows_to_be_far_is_not_met_already(honest):
    (found,) = objections(honest, probe=lambda index, voltage: -1e3)
    assert "held at that limit" in found


@pytest.mark.parametrize(
    ("name", "row", "column", "value", "objection"),
    [
        ("steps", 0, "Reason", "a running crack took the voltage past its limit", "no crack grew"),
        ("steps", 0, "Reason", "cracks left no reacting area", "still reacts"),
        ("steps", 0, "Reason", "cracks left no reacting area", "no crack is open"),
        ("steps", 0, "Reason", "limit already met", "short of it"),
        ("steps", 0, "Reason", "duration reached", "it took"),
        ("steps", 0, "Reason", "failed", "no known reason"),
        ("steps", 0, "Instruction", "Discharge at 1C until 4.049 V", "short of it"),
        ("steps", 0, "Instruction", "Discharge at 1C until 4.1 V", "passed its limit before"),
        ("steps", 0, "Instruction", "Discharge at 1.1C until 4.05 V", "another current"),
        ("steps", 3, "Instruction", "Hold at 4.1 V until 0.4C", "times the limit"),
        ("timeseries", 3, "Voltage [V]", "", "no numbers"),
        ("timeseries", 3, "Discharge capacity [A.h]", 1e-4, "not that of the current"),
    ],
)
def test_a_false_one_is_found_out(honest, tmp_path, name, row, column, value, objection):
    path = shutil.copytree(honest, tmp_path / "run") / f"{name}.csv"
    rows = list(csv.DictReader(path.read_text().splitlines()))
    rows[row][column] = value
    with path.open("w") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    assert objection in str(list(objections(path.parent, lambda index, voltage: 0.0)))


@pytest.mark.parametrize(
    ("wall", "has_paths"),
    [(None, True), ([15, 17], False), ([30, 31], False), ([15.08, 15.17], False)],
)
def test_a_refusal_for_want_of_a_path_is_checked_against_the_geometry(wall, has_paths):
    """A pore across the separator or across the cathode's collector, however thin."""
    case = traces.bedded_discs("Rest for 1 s")
    if wall:
        box = {"min": [wall[0], 0], "max": [wall[1], 16]}
        case["geometry"]["shapes"].append({"phase": "pore", "box": box})
    assert has_wide_paths(geometry.build(parse_case(case))) == has_paths


def test_a_false_refusal_is_a_false_reason(sources, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise ssb.InputError("no ionic path")

    monkeypatch.setattr(ssb, "run", refuse)
    assert robustness.cycle(1, sources, tmp_path).verdict == "false reason"


def test_a_further_feature_leaves_the_rest_of_each_cell(sources, monkeypatch):
    def heat(random, draft):
        draft.set("temperature", random.random())

    before = [random_cells.draw(seed, sources) for seed in range(200)]
    assert min(Counter(trait for draft in before for trait in draft.traits).values()) >= 5
    monkeypatch.setattr(random_cells, "FEATURES", [heat, *random_cells.FEATURES])
    for seed, draft in enumerate(before):
        case = random_cells.draw(seed, sources).case
        assert case.pop("temperature") and case == draft.case


def test_a_solver_that_gives_up_is_a_failure(sources, tmp_path, monkeypatch):
    monkeypatch.setattr("ssb_dolfinx.linalg.newton.Newton.solve", lambda *_: False)
    assert robustness.cycle(1, sources, tmp_path / "run").verdict == "solver failure"


@pytest.mark.slow
def test_a_cell_that_takes_too_long_is_a_hang_and_the_next_has_a_new_worker(sources, tmp_path):
    results = robustness.run_all([0, 1], sources, tmp_path, patience=0.1)
    assert [result.verdict for result in results] == ["hang", "hang"]
