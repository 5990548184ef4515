"""Walls that are pushed together, and faces that slide over each other."""

import numpy as np
import pytest
from support import silicon
from support.bounds import at_least, at_most
from support.cuts import ball, box
from support.small_cells import begin, follow, restored_midway, run_on
from support.solids import component
from support.swelling_sphere import POISSON, young

from ssb_dolfinx.errors import SimulationError
from ssb_dolfinx.model.features.finite_sliding import FiniteSliding
from ssb_dolfinx.model.features.walls import OVERLAP, Walls
from ssb_dolfinx.model.solid.surface import Surface
from ssb_dolfinx.phases import Phase
from ssb_dolfinx.records import Ending

CELL, GROWTH, STRENGTH = 0.4, 2.75 / 1.055, 1e9
SOFT = {"youngs_modulus": "1 MPa", "poisson_ratio": 0, "yield_strength": None}


def blocks(spans, height, *protocol, start=0.02, end=2.7, **sections):
    """In a pore, and all but free: a soft electrolyte reaches them at x = 1.3 µm."""
    shapes = [box("pore", (1.3, 0), (4, height))]
    shapes += [box("cathode", (1.3, low), (end, high)) for low, high in spans]
    material = {"diffusivity": "1e-11 m2/s", "yield_strength": f"{STRENGTH} Pa"}
    return silicon.half_cell(
        (4, height),
        (10, round(height / CELL)),
        shapes,
        *protocol,
        silicon=material | {"initial_stoichiometry": start},
        electrolyte=SOFT,
        physics={"ideal_wiring": True, "fracture": False},
        mechanics={"stack_pressure": None},
        interfaces={"cathode": {"softening": "1 MPa/um"}},  # Or the bond's penalty is not as soft.
        **sections,
    )


def stretch(x):
    return np.sqrt(1 + GROWTH * (x - 0.02))


@pytest.mark.parametrize(
    ("spans", "height"),
    [([(0, 1.1), (1.3, 2.4)], 2.4), ([(0, 1.1)], 1.2)],
    ids=["another block", "the die"],
)
def test_a_block_that_meets_a_wall_flows_along_it(spans, height):
    """In plane strain its pressure is then σy / √3, and it lets go as it shrinks."""
    data = blocks(spans, height, "Discharge at C/2 for 35 min", "Charge at C/2 for 10 min")
    simulation, (filling, emptying) = begin(data)
    rows, solid = follow(simulation, [filling]), simulation.cell.mechanics
    assert rows.time[-1] == 2100
    at_most("before", rows.mean_pressure[stretch(rows.stoichiometry) < 1.085] / STRENGTH, 0.005)
    assert rows.mean_pressure[-1] == pytest.approx(STRENGTH / np.sqrt(3), rel=0.03)
    at_most("overlap", OVERLAP * component(solid, Walls).limits()[Ending.WALLS_MET], 0.1)
    follow(simulation, [emptying])
    own = simulation.cell.domain.select(Phase.CATHODE)
    along_y = np.average(
        simulation.cell.stresses.cauchy[own, 1, 1], weights=solid.pieces.weights[own].sum(axis=1)
    )
    at_most("after", along_y / STRENGTH, 0.005)


@pytest.mark.slow
@pytest.mark.parametrize("linear", ["direct", "iterative"])
def test_a_block_between_a_wall_and_the_die_flows_along_both(linear):
    """In three dimensions its pressure is then 2σy / 3Je."""
    spans = [(0, 0.7), (0.9, 1.6)]
    data = blocks(spans, 1.6, "Discharge at 2C for 12 min", solver={"linear": linear})
    data["domain"] = {"size": ["4 um", "1.6 um", "0.8 um"], "cells": [10, 4, 2]}
    for shape in data["geometry"]["shapes"]:
        shape["box"]["min"].append(0)
        shape["box"]["max"].append(0.8 if shape["phase"] == "pore" else 0.7)
    simulation, conditions = begin(data)
    rows = follow(simulation, conditions)
    assert rows.time[-1] == 720
    at_most("before", rows.mean_pressure[rows.stoichiometry < 0.17] / STRENGTH, 0.005)
    bulk = young(rows.stoichiometry[-1]) / (3 - 6 * POISSON)
    exact = 2 * STRENGTH / 3 * np.exp(2 * STRENGTH / 3 / bulk)
    at_most("pressure", rows.mean_pressure[-1] / exact - 1, 0.03)
    at_most("overlap", OVERLAP * simulation.cell.limits()[Ending.WALLS_MET], 0.1)


def test_walls_find_each_other_through_periodic_sides():
    data = blocks([(0.1, 2.3)], 2.4)
    data["domain"]["periodic"] = True
    cell = begin(data)[0].cell
    solid, own = cell.mechanics, cell.domain.select(Phase.CATHODE)
    y = CELL * (cell.domain.pieces.cell[own, 1:] + cell.space.corners[:, 1])
    values = solid.values
    values[solid.layout.dofs[own, 1::2]] = 1e-6 * 0.15 * (y - 1.2)
    solid.move_to(values)
    overlap = OVERLAP * cell.limits()[Ending.WALLS_MET]
    assert overlap == pytest.approx((2.2 * 1.15 - 2.4) / CELL, rel=0.01)


def test_blocks_of_two_ranks_hold_each_other(tmp_path):
    coarse = {"solver": {"tolerance": 5e-3}, "output": {"period": "15 s"}}
    data = blocks([(0, 1.5), (1.7, 3.2)], 3.2, "Discharge at 4C for 75 s", **coarse)
    one, two = (run_on(n, data, tmp_path / str(n))["Cathode mean pressure [MPa]"] for n in (1, 2))
    assert one[-1] > 200
    assert two == pytest.approx(one, abs=1)


def test_a_step_ends_where_a_wall_passes_the_plate_and_the_next_may_turn_back():
    steps = "Discharge at C/2 for 1 h", "Charge at C/2 for 5 min"
    simulation, (filling, emptying) = begin(blocks([(0, 0.7)], 1.2, *steps, end=3.7))
    assert [*simulation.follow(filling)][-1].ending is Ending.WALLS_MET
    assert any(Ending.WALLS_MET in each for each in simulation.statistics()["warnings"])
    x = simulation.read().electrodes[Phase.CATHODE].stoichiometry
    assert (1.3 + 2.4 * stretch(x) - 4) / CELL == pytest.approx(OVERLAP, abs=0.05)
    assert [*simulation.follow(emptying)][-1].ending is Ending.DURATION


def test_a_cell_in_which_that_happens_before_it_starts_is_refused():
    with pytest.raises(SimulationError, match="on the way from the solid's stress-free state"):
        begin(blocks([(0, 0.7)], 1.2, end=3.7, start=0.4))


def two_rods(*protocol, **sections):
    """They stay round, and squeeze the electrolyte out between them."""
    return silicon.half_cell(
        (4.2, 2.4),
        (14, 8),
        [ball("cathode", (1.6, 0), 0.85), ball("cathode", (2.6, 2.4), 0.85)],
        *protocol,
        silicon={"diffusivity": "1e-11 m2/s"},
        electrolyte={"yield_strength": "100 MPa"},
        interfaces={"cathode": {"strength": "5 MPa", "fracture_energy": "0.05 J/m2"}},
        physics={"ideal_wiring": True},
        mechanics={"stack_pressure": "300 MPa"},
        **sections,
    )


def misplaced_gaps():
    """In cells: the opening, less the electrolyte's true distance from the first rod."""
    simulation, conditions = begin(
        two_rods("Discharge at C/2 for 90 min", solver={"tolerance": 2e-3})
    )
    follow(simulation, conditions)
    cell = simulation.cell
    patches, solid = cell.electrochemistry.surfaces.patches, cell.mechanics
    sides = [Surface(cell.space, solid.layout, patches, side) for side in range(2)]
    is_first = np.linalg.norm(sides[0].places - [1.6e-6, 0], axis=2) < 1e-6
    rod, around = ((s.places + s.displacements(solid.values))[is_first] / 0.3e-6 for s in sides)
    rows = np.column_stack([2 * rod[:, 0], np.ones(len(rod))])
    centre, rest = np.linalg.lstsq(rows, (rod**2).sum(axis=1))[0]
    distance = np.linalg.norm(around - [centre, 0], axis=1) - np.sqrt(rest + centre**2)
    at_least("slip, in cells", np.linalg.norm(around - rod, axis=1).max(), 1)
    return cell.stresses.faces.opening[is_first] / 0.3e-6 - distance


def test_the_gap_of_a_crack_that_has_slid_is_the_distance_of_its_faces(monkeypatch):
    at_most("gap", misplaced_gaps(), 0.1)
    monkeypatch.setattr(FiniteSliding, "is_in", lambda _: False)
    at_least("along the undeformed normal", np.abs(misplaced_gaps()).max(), 0.1)


def test_a_run_goes_on_from_its_state_as_it_would_have():
    data = two_rods("Discharge at C/2 for 10 min", output={"period": "5 min"})
    first, second, end = restored_midway(data, 300)
    assert end == 600
    assert second.read().voltage == pytest.approx(first.read().voltage, abs=2e-5)
    assert second.read().thickness_change == pytest.approx(first.read().thickness_change, rel=1e-4)
