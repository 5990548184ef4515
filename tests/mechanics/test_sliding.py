"""The mixed-mode law: δ² = δn² + β² δt², and the traction T(δ) / δ · (δn N + β² δt)."""

import numpy as np
import pytest
from mpi4py import MPI
from support.blocks import FINAL_OPENING, STRENGTH, blocks, hold
from support.bounds import at_least, at_most
from support.cuts import ball, box, shaped
from support.layer_stack import EVERY_BRANCH, cohesive_response, stack
from support.small_cells import WEAK, simulate, two_particles
from support.solids import mechanics_of, notch, on_the_edge, place

from ssb_dolfinx import cutcell, geometry
from ssb_dolfinx.case import parse_case
from ssb_dolfinx.model.solid import bonds
from ssb_dolfinx.model.solid.cracks import Stiffness
from ssb_dolfinx.phases import Phase


def direction(degrees):
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("beta", [0.5, 1.5])
def test_a_crack_starts_on_the_ellipse_of_strength(dim, beta):
    """⟨Tn⟩² + Tt² / β² = f_t², so that compression neither helps nor hinders a shear crack."""
    solid, domain = blocks(dim, sliding=True, shear_ratio=beta)
    onsets = [direction(angle) * [1, beta] for angle in (0, 40, 90)] + [np.array([-2, -beta])]
    for traction in STRENGTH * np.array(onsets):
        assert hold(solid, domain, 0.99 * traction) < 0.002 * STRENGTH
        assert not solid.cracks.separation().any()
        hold(solid, domain, 1.01 * traction)
        assert solid.cracks.separation().any(axis=1).mean() > 0.5


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("beta", "angle"), [(0.5, 40), (1.5, 60), (1.0, 90)])
def test_one_effective_opening_softens_and_unloads_both_modes(dim, beta, angle, record_property):
    solid, domain = blocks(dim, sliding=True, shear_ratio=beta)
    jump = 0.4 * FINAL_OPENING * direction(angle) / [1, beta]
    traction = 0.6 * STRENGTH * direction(angle) * [1, beta]
    softened = hold(solid, domain, traction, jump)
    solid.commit()
    unloaded = hold(solid, domain, traction / 2, jump / 2)
    record_property("measured", [softened / STRENGTH, unloaded / STRENGTH])
    assert max(softened, unloaded) < 0.002 * STRENGTH


@pytest.mark.parametrize("dim", [2, 3])
def test_a_separated_interface_carries_compression_and_no_shear(dim, record_property):
    solid, domain = blocks(dim, sliding=True)
    hold(solid, domain, (0, 0), (2 * FINAL_OPENING, 0))
    solid.commit()
    slip = 0.3 * FINAL_OPENING
    apart = hold(solid, domain, (0, 0), (slip, slip))
    pressed = hold(solid, domain, (-STRENGTH, 0), (0, slip))
    record_property("measured", [apart / STRENGTH, pressed / STRENGTH])
    assert max(apart, pressed) < 0.002 * STRENGTH


def test_without_sliding_shear_starts_no_crack_and_crosses_an_open_one():
    solid, domain = blocks(2)
    assert hold(solid, domain, (0, 3 * STRENGTH)) < 0.006 * STRENGTH
    assert not solid.cracks.separation().any()
    assert hold(solid, domain, (0, STRENGTH), (2 * FINAL_OPENING, 0)) < 0.002 * STRENGTH


def test_the_convex_tangent_of_a_body_that_comes_loose_is_positive(monkeypatch):
    """The kept matrix still has the pressure that was on it, under which it would tip over."""

    def least_stiffness():
        shapes = [box("pore", (2.3, -1), (9.6, 9)), ball("cathode", (5.95, 4.1), 3.75)]
        held = {"sides": "rollers", "stack_pressure": "1 MPa"}
        law = {"cathode": {"sliding": True}}
        case = parse_case(shaped((12, 8), (12, 8), shapes, interfaces=law, mechanics=held))
        domain = cutcell.cut(geometry.build(case), MPI.COMM_SELF)
        solid = mechanics_of(case, domain)
        assert solid.solve()
        notch(solid, 1e-6)
        solid.start_afresh()
        solid.fill(Stiffness.BONDED)
        shrunk = 1 - 1e-3 * (domain.pieces.phase == Phase.CATHODE)
        place(solid, solid.values, shrunk)
        solid.fill(Stiffness.CONVEX)
        free = ~solid.system.fixed
        matrix = solid.system.matrix.to_scipy().toarray()[free][:, free]
        scale = np.diag(matrix) ** -0.5
        return np.linalg.eigvalsh(scale * matrix * scale[:, None])[0]

    assert least_stiffness() > 0
    monkeypatch.setattr(bonds, "STEADYING", 0.0)
    assert least_stiffness() < 0


def test_a_loose_body_that_has_turned_feels_no_moment(monkeypatch):
    """Whatever stress it holds. Any moment would turn it further, and push its neighbours away."""

    def moment():
        shapes, law = [ball("cathode", (5.95, 4.1), 3.3)], {"cathode": {"sliding": True}}
        case = parse_case(shaped((12, 8), (12, 8), shapes, interfaces=law))
        domain = cutcell.cut(geometry.build(case), MPI.COMM_SELF)
        solid, is_body = mechanics_of(case, domain), domain.pieces.phase == Phase.CATHODE
        notch(solid, 1e-6)
        dofs = np.unique(solid.layout.dofs[is_body]).reshape(-1, 2)
        arms = 1e-6 * (on_the_edge(domain, solid.layout.unknowns)[1][dofs[:, 0]] - (5.95, 4.1))
        turned = 0.99 * arms @ np.array([direction(10), direction(100)])
        values = solid.values
        values[dofs] = turned - arms
        uneven = np.random.default_rng(0).uniform(0.989, 0.993, len(is_body))
        place(solid, values, np.where(is_body, uneven, 1))
        forces = solid.residual(values)[dofs]
        moments = turned[:, 0] * forces[:, 1] - turned[:, 1] * forces[:, 0]
        return abs(moments.sum()) / np.abs(moments).sum()

    at_most("moment, which the tether leaves", moment(), 1e-4)
    monkeypatch.setattr(bonds, "TurnedResponse", bonds.Response)
    at_least("by Hooke's law", moment(), 1e-3)


def test_pure_opening_is_unchanged(record_property):
    period = {"period": "250 s"}
    plain = simulate(stack(*EVERY_BRANCH, output=period))
    law = {"sliding": True, "shear_ratio": 0.7}
    sliding = simulate(stack(*EVERY_BRANCH, interface=law, output=period))
    record_property("measured", np.abs(sliding.mean_traction - plain.mean_traction).max())
    assert sliding.mean_traction == pytest.approx(plain.mean_traction, abs=1e4)
    # Newton's method stops at steps of 0.04 nm here.
    assert sliding.mean_opening == pytest.approx(plain.mean_opening, abs=4e-11)
    assert sliding.voltage == pytest.approx(plain.voltage, abs=1e-5)
    assert sliding.mean_traction == pytest.approx(cohesive_response(sliding.charge)[0], abs=1e6)


@pytest.mark.slow
def test_a_sliding_particle_cracks_no_later_and_finishes_its_cycle(record_property):
    """The effective traction is never below the normal one."""
    protocol = "Discharge at 1C for 2400 s", "Charge at 1C for 2000 s"
    onsets = []
    for sliding in (False, True):
        law = {"cathode": WEAK | {"sliding": sliding}}
        rows = simulate(two_particles(*protocol, interfaces=law, output={"period": "100 s"}))
        onsets.append(rows.time[rows.cracked_fraction > 0][0])
        assert rows.time[-1] == 4400
        assert rows.balance_error.max() <= 1e-8
    record_property("measured", onsets)
    assert onsets[1] <= onsets[0]
