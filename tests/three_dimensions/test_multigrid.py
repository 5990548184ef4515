"""Multigrid finds the potentials that only a slow reaction holds, behind a wide terminal."""

import numpy as np
import pytest
from support.bounds import at_most
from support.cuts import box, shaped
from support.small_cells import run_on

SIDE = 36
"""In cells: so many meet the terminal that each is only weakly coupled to it."""


def layers(linear, side):
    """Flat layers, of 1 µm cells."""
    spans = {"lithium": (0, 1.3), "cathode": (3.4, 5.7), "additive": (5.7, 7)}
    shapes = [box(phase, (low, 0, 0), (high, side, side)) for phase, (low, high) in spans.items()]
    return shaped(
        (7, side, side),
        (7, side, side),
        shapes,
        "Discharge at C/20 for 2 s",
        materials={"additive": {"preset": "carbon_binder", "conductivity": "1e4 S/m"}},
        mechanics={"sides": "rollers"},
        solver={"linear": linear},
        output={"report": False, "fields": "none", "period": "1 s"},
    )


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_wide_cell_has_the_voltage_of_a_narrow_one(ranks, tmp_path):
    narrow = run_on(1, layers("direct", 2), tmp_path / "narrow")["Voltage [V]"]
    wide = run_on(ranks, layers("iterative", SIDE), tmp_path / "wide")["Voltage [V]"]
    at_most("voltage", np.abs(wide - narrow), 2e-6)
