"""Warnings about a cell's present state."""

from collections.abc import Iterator

import numpy as np

from ssb_dolfinx.arrays import Floats
from ssb_dolfinx.fem.space import SMALL_CUT
from ssb_dolfinx.model.chemistry.surfaces import NO_CONTACT
from ssb_dolfinx.phases import Phase
from ssb_dolfinx.records import Ending
from ssb_dolfinx.stepping.cell import Cell

_OUT_OF_RANGE = 1e-3
_ELASTIC = 0.05
_UNRESOLVED = 0.25
"""Blurring takes this share out of a reacting strip that is a cell and a half wide."""


def warnings(cell: Cell, ending: Ending | None = None) -> Iterator[str]:
    """Collective. The `ending` is that of a step, if one has just ended."""
    if ending in (Ending.WALLS_MET, Ending.TORN):
        yield (
            f"a step ended because {ending}. That is a limit of the model and not of the cell, "
            "and cuts the step's capacity; cycle the particles less deeply, or leave them more room"
        )
    yield from _extrapolations(cell)
    for each in cell.components:
        yield from each.warnings()
    if cell.mechanics and _is_overstrained(cell, cell.mechanics.elasticity.young):
        yield (
            f"in places the solid is strained by over {_ELASTIC:.0%}, where no real one stays "
            "elastic, so its stresses are too high, and so is their effect on the voltage"
        )
    if cell.case.physics.fracture:
        yield from _unresolved_contacts(cell)


def _is_overstrained(cell: Cell, moduli: Floats) -> bool:
    """Small pieces are left out, since the stress in one can be anything."""
    is_large = cell.domain.pieces.volume >= SMALL_CUT
    if cell.mechanics and cell.case.has_flowing_particles:  # What yields may bear any pressure.
        is_large &= np.isin(np.arange(len(is_large)), cell.mechanics.elasticity.pieces)
    stress = np.abs(cell.stresses.cauchy[is_large]).max(axis=(1, 2))
    return cell.domain.total(stress > _ELASTIC * moduli[is_large]) > 0


def _unresolved_contacts(cell: Cell) -> Iterator[str]:
    surfaces = cell.electrochemistry.surfaces
    if not cell.domain.total(surfaces.contact < 1 - _UNRESOLVED):
        return
    excess = (surfaces.contact - surfaces.smoother.smoothed(surfaces.contact)).clip(0)
    for phase, (contact, sharp) in surfaces.wired_means(surfaces.contact, excess).items():
        if phase == Phase.LITHIUM:
            continue
        if sharp > _UNRESOLVED * contact if contact > NO_CONTACT else _has_tips(cell, phase):
            yield (
                f"cracks left the {phase.key} reacting mostly on strips no wider than a cell or "
                "two, so its voltage and capacity from then on depend on the grid; `ssb converge` "
                "shows how much, and a larger residual_contact or contact_loss_opening helps"
            )


def _has_tips(cell: Cell, phase: Phase) -> bool:
    """Whether its interface ends at a third solid, where any crack narrows to nothing."""
    domain = cell.domain
    bonded = domain.patches.pieces[~domain.joins((phase,), (Phase.ELECTROLYTE,))]
    sides = domain.between((phase,), (Phase.ELECTROLYTE,)).pieces
    return domain.total(np.isin(sides, bonded).all(axis=1)) > 0


def _extrapolations(cell: Cell) -> Iterator[str]:
    """Warnings for open-circuit potentials that are being used beyond their data."""
    surfaces = cell.electrochemistry.surfaces
    x = surfaces.present.x.clip(0, 1)
    for region, rows in surfaces.regions:
        curve = cell.case.materials.of_region(region).curve
        means = surfaces.wired_means(np.abs(x - x.clip(*curve.range)), weight=1.0 * rows[:, None])
        if any(mean > _OUT_OF_RANGE for (mean,) in means.values()):
            low, high = curve.range
            yield (
                f"{region.title}'s surface left the range of its ocv, {low:.4g} to {high:.4g}, "
                "beyond which the potential is extended in a straight line"
            )
