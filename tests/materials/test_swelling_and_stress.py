"""A swelling and a modulus in x, the shift of the potential and the frame, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from support.cuts import box
from support.flat_layers import FARADAY, GAS
from support.half_cells import GAP, SITES, THICKNESS, UNCOUPLED, half_cell, slab, surface
from support.half_cells import overpotential as kinetic_loss
from support.small_cells import begin, follow, simulate

from ssb_dolfinx.model.chemistry.mobility import Mobility
from ssb_dolfinx.phases import Phase

CHARGE = "Charge at 5 A/m2 for 2400 s"
CURVED = {"volume_change": "-6*exp(-6*(x - 0.2)) %", "youngs_modulus": "60 + 80*x GPa"}
SHIFTED = UNCOUPLED | {"stress_shifts_potential": True}


def stretch(x):
    return np.cbrt((1 - 0.06 * np.exp(-6 * (x - 0.2))) / (1 - 0.06 * np.exp(-4.2)))


def energy(young, along, free=1.0):
    """St Venant and Kirchhoff's, of a layer on rollers, with ν = 0.3."""
    strains = (np.array([along, 1, 1]) ** 2 / free**2 - 1) / 2
    return young / 2.6 * (0.75 * strains.sum() ** 2 + (strains**2).sum())


def clamped(x):
    """The least energy per area of both layers, and the electrolyte's stretch."""

    def total(gap):
        layer = 1 - (gap - 1) * GAP / THICKNESS
        return GAP * energy(20e9, gap) + THICKNESS * energy(1e9 * (60 + 80 * x), layer, stretch(x))

    least = minimize_scalar(total, bracket=(0.99, 1.01), tol=1e-12)
    return least.fun, least.x


@pytest.mark.parametrize("method", ["cutfem", pytest.param("embedded", marks=pytest.mark.slow)])
def test_the_stress_and_the_potential_are_derivatives_of_the_energy(method):
    rows = simulate(slab(CHARGE, cathode=CURVED, physics=SHIFTED, method=method, cells=63))
    x = rows.stoichiometry
    gaps = [clamped(each)[1] for each in x]
    stress = [(energy(20e9, gap + 1e-6) - energy(20e9, gap - 1e-6)) / 2e-6 for gap in gaps]
    np.testing.assert_allclose(rows.stack_stress, stress, rtol=2e-3, atol=1e5)
    slopes = np.array([(clamped(each + 1e-5)[0] - clamped(each - 1e-5)[0]) / 2e-5 for each in x])
    shift = slopes / (THICKNESS * SITES * FARADAY)
    assert np.abs(shift).max() > 0.03
    np.testing.assert_allclose(rows.voltage, 4.4 - 0.9 * x - shift + kinetic_loss(5, 2), atol=2e-4)


def test_a_curved_swelling_drives_lithium_by_the_derivative_of_its_energy():
    """Under no pressure the layer's ψ is a function of x, and D grows by x (1 − x) ψ″ / c RT."""
    grid = np.linspace(0.1, 0.95, 341)
    psi = [
        minimize_scalar(
            lambda f, x=x: energy(1e9 * (60 + 80 * x), f, stretch(x)), (0.9, 1), tol=1e-10
        )
        for x in grid
    ]
    bend = np.gradient(np.gradient([each.fun for each in psi], grid), grid)
    factor = (1 + grid * (1 - grid) * bend / (SITES * GAS * 298.15)) / [e.x**2 for e in psi]
    assert factor.max() > 5
    times, errors = np.arange(400, 2001, 400), []
    x = surface(times, 5, 0.9, lambda x: 4e-15 * np.interp(x, grid, factor), dim=1)
    for cells in (24, 96):
        data = slab(
            CHARGE.replace("2400", "2000"),
            cells=cells,
            cathode=CURVED | {"diffusivity": "4e-15 m2/s"},
            physics=UNCOUPLED,
            mechanics={"stack_pressure": "0 MPa"},
            solver={"tolerance": 5e-5},
        )
        errors.append(np.abs(simulate(data).voltage[1:] - 4.4 + 0.9 * x - kinetic_loss(5, 2)).max())
    assert errors[1] < min(5e-4, errors[0] / 4), errors


def test_a_particle_at_rest_under_pressure_draws_no_current():
    """The stress differs around it, so lithium first moves through the electrolyte."""
    shapes = [box("pore", (5.6, 0), (9, 4)), box("cathode", (2.1, 0), (9, 1.9))]
    cathode = {"volume_change": "4 %", "diffusivity": "1e-13 m2/s", "initial_stoichiometry": 0.5}
    data = half_cell(
        (9, 4),
        (27, 12),
        shapes,
        "Rest for 1 ms",
        "Rest for 5 hours",
        cathode=cathode,
        physics=SHIFTED,
        output={},
        solver={"tolerance": 2e-5},
        mechanics={"stack_pressure": "200 MPa"},
    )
    simulation, conditions = begin(data)
    surfaces, flowing = simulation.cell.electrochemistry.surfaces, []
    for condition in conditions:
        follow(simulation, [condition])
        currents = np.abs(surfaces.currents()[0])
        flowing.append(np.average(currents, weights=surfaces.patches.rule.weights))
    assert flowing[0] > 0.01
    assert flowing[1] < 1e-3  # A/m², or 13 µV. With the mobility x (1 − x), 0.3 flow for ever.


def test_across_a_step_of_the_potential_the_mobility_is_that_of_its_chord():
    """Only so is the flux through a piece zero when U − μm / 𝔽 is the same at both of its ends."""
    staged = {"ocv": "4.4 - 0.02*x - 0.1*tanh(50*(x - 0.6))"}
    simulation, _ = begin(slab("Rest for 1 s", cathode=staged, physics=SHIFTED))
    members = simulation.cell.pieces[simulation.cell.domain.select(Phase.CATHODE)]
    low, high = np.linspace(0.3, 0.59, len(members)), np.linspace(0.61, 0.7, len(members))
    fall = 0.02 * (high - low) + 0.1 * (np.tanh(50 * (high - 0.6)) - np.tanh(50 * (low - 0.6)))
    exact = GAS * 298.15 / FARADAY * (high - low) / fall
    np.testing.assert_allclose(Mobility(members).mean(low, high), exact, 1e-5)


@pytest.mark.parametrize("pressure", [None, 30e6])
def test_a_frame_shares_the_swelling_with_the_cell(pressure):
    held = {"stack_stiffness": "2000 MPa/um", "stack_pressure": pressure and f"{pressure} Pa"}
    rows = simulate(
        slab(CHARGE, cathode={"volume_change": "0.3 %"}, physics=UNCOUPLED, mechanics=held)
    )
    free = 1.3 / 0.7 * THICKNESS * (1.003 ** (1 / 3) - 1) * (rows.stoichiometry - 0.9) / 0.7
    compliance = (GAP / 20e9 + THICKNESS / 100e9) * 1.3 * 0.4 / 0.7
    swing = -free / (compliance + 1 / 2e15)
    np.testing.assert_allclose(rows.stack_stress + (pressure or 0), swing, rtol=5e-3, atol=1e3)
    moved = rows.thickness_change - rows.thickness_change[0]
    np.testing.assert_allclose(moved, -swing / 2e15, rtol=5e-3, atol=1e-12)
