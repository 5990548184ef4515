"""Both assembled Jacobians against central differences of their residuals, with open cracks."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from support.bounds import at_most
from support.small_cells import two_particles
from support.traces import bedded_discs, begin, follow

from ssb_dolfinx.solver.algebra.unknowns import SLOTS
from ssb_dolfinx.solver.cell import Outcome
from ssb_dolfinx.solver.records import Drive
from ssb_dolfinx.solver.stepping import Stepper

CURRENT = 10.0


@pytest.fixture(scope="module", params=[2, 3], ids="{}D".format)
def cracked(request):
    """A cell whose cathode is partly cracked, with a contact loss that is still on its slope."""
    interface = {"strength": "15 MPa", "softening": "0.3 GPa/um", "contact_loss_opening": "4 nm"}
    interfaces = {"cathode": {**interface, "contact_loss_width": "2 nm"}}
    step = "Discharge at 1 mA/cm2 for 400 s"
    if request.param == 2:
        case = bedded_discs(step, shift=(0.41, 0.37), interfaces=interfaces)
    else:
        case = two_particles(step, dim=3, interfaces=interfaces, mechanics={"sides": "rollers"})
    preparation, simulation = begin(case)
    found = follow(preparation, simulation)
    assert 0.1 < found.cathode("cracked_fraction")[-1] < 1
    return simulation, simulation.state()


def after_a_step(cracked, drive):
    """The history does not advance, so the openings are off the kink where they left it."""
    simulation, state = cracked
    simulation.restore(state)
    stepper = Stepper(simulation.cell)
    assert stepper.settle(drive).outcome is Outcome.SOLVED
    assert stepper.attempt(drive, 20.0).outcome is Outcome.SOLVED
    return simulation.cell


def misfits(problem, entries, step):
    """For random changes of each field, the misfit in each row over the size of its terms."""
    system, rng = problem.system, np.random.default_rng(0)
    start, slots = system.values.copy(), system.unknowns.keys % SLOTS
    matrix = csr_array((entries.copy(), system.columns, system.indptr))
    for slot in np.unique(slots):
        change = step * rng.uniform(-1, 1, len(start)) * (slots == slot) * ~system.fixed
        change = (start + change) - start
        difference = (problem.residual(start + change) - problem.residual(start - change)) / 2
        size = abs(matrix) @ np.abs(change)
        assert not difference[size == 0].any()
        rows = ~system.fixed & (size > 0)
        yield np.abs(difference - matrix @ change)[rows] / size[rows]


@pytest.mark.parametrize("current", [CURRENT, -CURRENT], ids=["softening", "unloading"])
def test_mechanics(cracked, current):
    mechanics = after_a_step(cracked, Drive("current", current)).mechanics
    opening, largest = mechanics.cracks.separation(), mechanics.cracks.history.largest_opening
    assert (opening[largest > 0] > largest[largest > 0]).mean().round() == (current > 0)
    assert opening.max() > 1e-9
    mechanics.system.forget_steady()
    found = misfits(mechanics, mechanics.jacobian(convex=False), step=1e-14)
    at_most("mechanics", np.concatenate(list(found)), 1e-5)


@pytest.mark.parametrize(
    "drive", [Drive("current", CURRENT), Drive("voltage", 3.8), Drive("power", 30.0)], ids=str
)
def test_electrochemistry(cracked, drive):
    chemistry = after_a_step(cracked, drive).electrochemistry
    contact = chemistry.surfaces.contact
    assert ((contact > 0.1) & (contact < 0.9)).any()
    chemistry.system.forget_steady()
    found = misfits(chemistry, chemistry.system.jacobian(convex=False), step=1e-5)
    at_most("electrochemistry", np.concatenate(list(found)), 1e-5)
