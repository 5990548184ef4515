"""Cells in which the robustness benchmark has found a fault, cut down to that fault."""

import numpy as np
import pytest
import random_cells
import robustness
from support import traces
from support.bounds import at_most
from support.small_cells import begin, run_on

from ssb_dolfinx import Results, geometry
from ssb_dolfinx.case import parse_case
from ssb_dolfinx.phases import Phase
from ssb_dolfinx.records import Ending


def test_multigrid_takes_coarse_functions_that_depend_on_each_other():
    diameters = {"d10": "0.822 um", "d50": "1.28 um", "d90": "1.67 um"}
    cathode = {"volume_fraction": 0.58, "diameters": diameters}
    case = {
        "model": "paper",
        "domain": {"size": ["2.09 um", "1.68 um", "1.68 um"], "cell_size": "0.419 um"},
        "geometry": {
            "packing": {"seed": 460336, "cathode": cathode},
            "before": [{"phase": "electrolyte", "thickness": "0.448 um"}],
            "after": [{"phase": "additive", "thickness": "0.369 um"}],
        },
        "materials": {
            "cathode": "NMC811",
            "electrolyte": {
                "preset": "lps",
                "youngs_modulus": "17.4 GPa",
                "transference_number": 1,
            },
        },
        "counter_electrode": {"potential": "0.62 V"},
        "mechanics": {"sides": "rollers", "stack_pressure": "4.42 MPa"},
        "solver": {"linear": "iterative"},
        "protocol": ["Discharge at 1C for 0.1 s"],
    }
    assert traces.trace(case)["stack_stress"] == pytest.approx(-4.42e6, rel=0.01)


def fullest_surface(seed, step, folder):
    """At any time of that step, and the count of time steps that failed."""
    data = random_cells.draw(seed, random_cells.generated_sources(folder)).case
    simulation, (condition,) = begin(data | {"protocol": [step]})
    surfaces = simulation.cell.electrochemistry.surfaces
    most = max(surfaces.present.x[surfaces.on_particle].max() for _ in simulation.follow(condition))
    return most, simulation.statistics()["rejected_steps"]


def test_a_body_that_floats_does_not_follow_the_wall_of_its_potential(tmp_path):
    """It did so by volts a second, and each of Newton's steps moves a tenth of a volt."""
    at_most("rejected steps", fullest_surface(7000, "Charge at 0.464C for 2200 s", tmp_path)[1], 10)


def test_the_tip_of_a_grain_that_flows_gathers_no_lithium_as_it_is_emptied(tmp_path):
    at_most("x, from 0.2", fullest_surface(7037, "Charge at 2.05C for 1 s", tmp_path)[0], 0.21)


def test_a_foil_does_not_creep_by_what_newtons_method_leaves(tmp_path):
    """That noise would count as an error of every time step, however short."""
    _, rejected = fullest_surface(7117, "Discharge at 0.0281C for 1 h", tmp_path)
    at_most("rejected steps", rejected, 20)


@pytest.mark.slow
def test_lithium_in_the_tip_of_a_grain_does_not_swing_from_step_to_step(tmp_path):
    """Graphite's D changes a thousandfold with x, and the ghost penalty with it."""
    data = random_cells.draw(9151, random_cells.generated_sources(tmp_path), attempt=1).case
    simulation, (condition,) = begin(data | {"protocol": ["Charge at 0.37C for 6500 s"]})
    is_anode = simulation.cell.inventory.stores[Phase.ANODE]
    x = [simulation.cell.values.electrochemistry[is_anode] for _ in simulation.follow(condition)]
    gains = np.diff(x, axis=0)
    turns = (gains[1:] * gains[:-1] < -(0.01**2)).sum(axis=0)
    at_most("turns of one node", turns.max(), 10)


@pytest.mark.slow
def test_steps_end_and_warn_where_silicon_has_squeezed_out_its_electrolyte(tmp_path):
    data = random_cells.draw(9262, random_cells.generated_sources(tmp_path)).case
    run_on(2, data | {"protocol": ["Charge at 1.92C for 1 min"] * 2}, tmp_path / "run")
    results = Results(tmp_path / "run")
    assert list(results.steps["Reason"]) == [Ending.TORN] * 2
    assert any(Ending.TORN in each for each in results.summary["warnings"])


@pytest.mark.slow
def test_a_neck_whose_stress_would_raise_its_diffusivity_by_23_decades_keeps_its_lithium(tmp_path):
    data = random_cells.draw(8062, random_cells.generated_sources(tmp_path)).case
    rows = run_on(2, data | {"protocol": data["protocol"][:2]}, tmp_path / "run")
    at_most("balance", rows["Lithium balance error"].max(), 1e-8)


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(7168, id="a steep voltage beside a shut crack is no jump"),
        pytest.param(8362, id="a long time step has two solutions at the limit"),
        pytest.param(7182, id="a speck has any x at its nodes"),
        pytest.param(9148, id="a particle that is cut off passes the current on"),
        pytest.param(10143, id="a speck that creeps lies across a crack"),
        pytest.param(11167, id="without its cracks, a step is past its limit at once"),
        pytest.param(7183, id="a flap hangs on by a corner", marks=pytest.mark.slow),
        pytest.param(7119, id="a step starts after walls have met", marks=pytest.mark.slow),
        pytest.param(8025, id="a loose grain does not come to rest", marks=pytest.mark.slow),
    ],
)
def test_a_whole_cycle_meets_no_objection(seed, tmp_path):
    result = robustness.cycle(seed, random_cells.generated_sources(tmp_path), tmp_path / "run")
    assert result.verdict == robustness.PASSED, result.message


@pytest.mark.parametrize("periodic", [False, True])
def test_nothing_of_an_electrode_shows_beyond_a_thin_separator(periodic):
    """A long particle that came out on the other side was a short circuit."""
    electrode = {
        "thickness": "10 um",
        "volume_fraction": 0.5,
        "diameters": "4 um",
        "aspect": [2.5, 1],
    }
    packing = {"anode": electrode, "cathode": electrode | {"voids": 0.1}}
    domain = {"size": ["20.2 um", "40 um"], "cell_size": "1 um", "periodic": periodic}
    case = {"domain": domain, "geometry": {"packing": packing}, "protocol": "Rest for 1 s"}
    built = geometry.build(parse_case(case))
    points = np.random.default_rng(0).uniform(0, built.size, (50_000, 2))
    x, phases = points[:, 0], built.phase_at(points)
    assert set(phases[x < 10]) == {Phase.ELECTROLYTE, Phase.ANODE}
    assert set(phases[(x > 10) & (x < 10.2)]) == {Phase.ELECTROLYTE}
    assert set(phases[x > 10.2]) == {Phase.ELECTROLYTE, Phase.CATHODE, Phase.PORE}
    roles = np.array([region.phase for region in built.regions])
    np.testing.assert_array_equal(roles[built.region_at(points)], phases)
