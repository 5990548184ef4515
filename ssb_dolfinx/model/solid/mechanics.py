"""Equilibrium of the solid for a given swelling, with cracks that may run."""

import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from ssb_dolfinx.arrays import Floats
from ssb_dolfinx.fem.coarsening import hierarchy
from ssb_dolfinx.fem.numbering import Gauge
from ssb_dolfinx.fem.system import Change, System
from ssb_dolfinx.linalg import preconditioners
from ssb_dolfinx.linalg.krylov import CG, LinearSolver, Tangent, Work
from ssb_dolfinx.linalg.multigrid import Multigrid
from ssb_dolfinx.linalg.newton import Newton
from ssb_dolfinx.model.batches import Batch
from ssb_dolfinx.model.component import INSTANT, Lapse, SolidComponent
from ssb_dolfinx.model.exchange import Expansion, Stresses, may_crack
from ssb_dolfinx.model.solid.bonds import Bonds
from ssb_dolfinx.model.solid.cracks import Cracks, Stiffness
from ssb_dolfinx.model.solid.elasticity import Elasticity
from ssb_dolfinx.model.solid.embedded import EmbeddedCracks
from ssb_dolfinx.model.solid.kept_stiffness import KeptStiffness
from ssb_dolfinx.model.solid.plate import Frame, Plate
from ssb_dolfinx.model.solid.supports import Displacements, adrift, rigid_motions, sides_of_cracks
from ssb_dolfinx.phases import SOLIDS

_CRACKS: dict[str, Callable[[Batch, Displacements, Elasticity], Cracks]] = {
    "cutfem": Bonds,
    "embedded": EmbeddedCracks,
}
_MOST_ITERATIONS = 400
_LONGEST_STEP = 0.2
"""In cells. A longer one could turn a cell inside out, where the energy falls again."""
_SAFE = 0.5
"""The share of the tolerance that an error which is only estimated may have."""
_PATIENCE, _CALM = 16, 3
"""A loose grain may never come to rest. After so many iterations, it is left where it is if so many
in a row have had next to no energy to gain."""
_STALLED, _SHORT, _MOST_STEADYING = 64, 0.1, 1e3
"""After so many, a shorter share of a step shows that the tangent is too soft for that grain. The
convex one then holds it, by up to this factor more, so that the rest can take whole steps."""
_SPRING = {"adrift": 1e-6, "held": 1e-13}
"""Ties each node to its place, as a share of its stiffness, so that no island is singular."""


@dataclass(frozen=True)
class _Forcing:
    """The forcing terms of an inexact Newton method. They set the cost, and not the answer."""

    reduction: float
    """Of a linear residual."""
    loose_reduction: float
    """What is enough while a crack is still advancing."""
    floor: float
    """A linear residual that is as good as zero, as a share of Newton's tolerance."""
    stale_stretch: float
    """The change of swelling after which the elastic Jacobian is assembled again."""


# An old factorisation is too stiff where a crack has opened, and hides the error there.
_DIRECT = _Forcing(reduction=4e-3, loose_reduction=5e-2, floor=5e-3, stale_stretch=1e-3)
_ITERATIVE = _Forcing(reduction=5e-2, loose_reduction=0.1, floor=0.1, stale_stretch=4e-3)


class Mechanics:
    """A `Problem` whose solution is a local minimum of the energy.

    Where the softening of the interface makes the tangent indefinite, a crack is running. The
    step is then what conjugate gradients had reached, or else that of the convex tangent, and
    goes as far as the energy falls.
    """

    def __init__(
        self,
        every: Batch,
        layout: Displacements,
        features: Sequence[Callable[["Mechanics"], SolidComponent]],
        work: Work,
        *,
        is_direct: bool,
    ) -> None:
        self.pieces, self.layout, self._work = every, layout, work
        case, space, domain, unknowns = every.case, every.space, every.domain, layout.unknowns
        self._forcing = _DIRECT if is_direct else _ITERATIVE
        self.elasticity = Elasticity(every, layout, self._forcing.stale_stretch)
        self.plate = Plate(every, layout)
        self.cracks = _CRACKS[case.method](every, layout, self.elasticity)
        self.components: list[SolidComponent] = [self.elasticity, self.plate, self.cracks]
        self.components += [feature(weakref.proxy(self)) for feature in features]

        size = float(space.spacing.max())
        young = self.elasticity.young
        solids = domain.select(*SOLIDS)
        owners = {block: each for each in self.components for block in each.blocks()}
        self.system = System(unknowns, [*owners], layout.fixed, unknowns.largest(young) / size**2)
        self._fast = [each for block, each in owners.items() if block.stiffness is Change.FAST]
        self._stiffness = KeptStiffness(self.system)
        self.sources: Floats | float = 0.0
        """A load on each of this rank's rows, for manufactured solutions."""
        spring = np.where(adrift(domain), _SPRING["adrift"], _SPRING["held"]) * young / size**2
        spring = (spring * domain.support)[solids, None]
        self._springs = unknowns.sum_at(layout.dofs[solids], spring)[: unknowns.owned]
        by_axis = np.stack([layout.dofs[solids, axis :: space.dim] for axis in range(space.dim)])
        self._gauge = Gauge(space, solids, unknowns, by_axis)
        self._heeds_peaks = is_direct or case.has_moving_metal
        """An old factorisation understates them, and a foil creeps by what they leave."""
        self._reach, self._tolerance = _LONGEST_STEP * size, 0.1 * case.solver.tolerance * size
        self._quantum = unknowns.largest(young) * (self._tolerance / size) ** 2
        """The energy of an error of the tolerance at one node."""
        self._is_boundary = domain.is_boundary[may_crack(domain)]
        self._has_exact_tangent = all(each.has_exact_tangent for each in self.components)
        self._is_linear = self._has_exact_tangent and not case.physics.fracture

        self._is_low_rank: bool = False
        self.linear = self._linear_solver(is_direct)
        self._newton = Newton(self, _MOST_ITERATIONS, self.linear)
        self._is_stale, self._is_advancing, self._is_running = True, False, False
        self._is_fast_stale = False
        self._idle = 0
        """Iterations of this solve that no new crack accounts for."""
        self._calm = 0
        self._last_size = 0.0
        """Of the step before, if that was Newton's own and no crack has advanced since."""
        self.slack = 1.0
        """A factor on the tolerance."""
        self.has_run = False
        """Whether a crack has been unstable since the last `rewind`."""
        self.rewind(INSTANT)
        self.move_to(self.system.values)

    @property
    def values(self) -> Floats:
        return self.system.values.copy()

    def rewind(self, lapse: Lapse) -> None:
        """Before `place`: forget all since the last `commit`, and let this time pass instead."""
        self.has_run = False
        for each in self.components:
            each.rewind(lapse)

    def place(self, values: Floats, expansion: Expansion) -> None:
        for each in self.components:
            each.swell(expansion)
        self.plate.hold(values := values.copy())
        self.move_to(values)

    def move_to(self, values: Floats) -> None:
        self.system.move_to(values)
        for each in self.components:
            each.moved(self.system.values)

    def commit(self) -> None:
        """Take the present state for the past of all that follows."""
        for each in reversed(self.components):  # Features read the cracks as they were.
            each.commit()

    def error(self) -> float:
        return max(each.error() for each in self.components)

    def lock_frame(self, stiffness: float, *, pulls: bool) -> None:
        """From now on, the pressure rises by `stiffness` times the cell's further thickening."""
        thickening = self.plate.thickening(self.system.values)
        self.plate.frame = Frame(self.plate.frame.pressure, stiffness, thickening, pulls)
        self.start_afresh()

    @contextmanager
    def with_room(self, room: float) -> Iterator[None]:
        """See `SolidComponent.room`."""
        try:
            for each in self.components:
                each.room = room
            yield
        finally:
            for each in self.components:
                each.room = 1.0

    def start_afresh(self) -> None:
        """The kept matrix and its preconditioner are of no more use."""
        self._is_stale = True
        self.linear.expire()

    def expect_other_cracks(self) -> None:
        """Only a factorisation of the bonded solid is of use for those too."""
        if not self._is_low_rank:
            self.start_afresh()

    def solve(self) -> bool:
        """Once more, if the frame has let go of the cell or has taken it up again."""
        converged = self._descend()
        if converged and self.plate.changes_contact(self.system.values):
            self.start_afresh()
            return self._descend()
        return converged

    def stresses(self) -> Stresses:
        dim, stretch = self.pieces.space.dim, self.elasticity.stretch
        state = np.zeros((len(self.pieces), 8 + dim * dim + len(stretch)))
        for each in self.components:
            each.add_stresses(state)
        means = Stresses.of(state, dim)
        sites, pressure = self.cracks.faces(means[0]), partial(self.plate.pressure, self.system)
        more = {name: value for each in self.components for name, value in each.hand_over().items()}
        return Stresses(*means, stretch, sites, self._is_boundary, pressure, **more)

    def stack_stress(self) -> float:
        return self.plate.stress(self.system)

    def residual(self, values: Floats) -> Floats:
        system = self.system
        if (local := system.elsewhere(values)) is not None:
            self.move_to(local)
        system.diagonal[:], system.load[:] = self._springs, self.sources
        self.plate.load(system)
        return system.residual()

    def fill(self, stiffness: Stiffness) -> bool:
        """See `Fill`."""
        if is_fresh := self._is_stale or self._is_fast_stale:
            for each in self.components if self._is_stale else self._fast:
                each.linearise()
            (self._stiffness.assemble if self._is_stale else self._stiffness.renew)()
        self._is_stale = self._is_fast_stale = False
        return self.pieces.domain.total(self.cracks.soften(self.system, stiffness) or is_fresh) > 0

    def tangent(self) -> Tangent:
        outdated = [each for each in self.components if each.outdates_tangent()]
        self._is_stale |= any(each not in self._fast for each in outdated)
        self._is_fast_stale |= bool(outdated)
        weights = self.cracks.weights() if self._is_low_rank else []
        if self._is_low_rank and not weights:
            self._is_low_rank = False
            self.linear.expire()
        forcing = self._forcing
        self.linear.aim_for(forcing.loose_reduction if self._is_advancing else forcing.reduction)
        exact, convex, bonded = (partial(self.fill, each) for each in Stiffness)
        self._weights = weights
        if self.cracks.steadying > 1 and not weights:
            return Tangent(convex)
        return Tangent(
            exact, bonded if weights else convex, weights, bool(weights) or self._is_linear
        )

    def direction(self, step: Floats | None, residual: Floats) -> Floats | None:
        """Newton's step if the energy falls along it, and else that of the convex tangent."""
        descends = step is not None and self.system.unknowns.dot(step, residual) >= 0
        self._is_running = self.linear.is_indefinite or not descends
        self.has_run |= self._is_running
        if descends:
            return step
        bonded = partial(self.fill, Stiffness.BONDED) if self._weights else None
        convex = Tangent(partial(self.fill, Stiffness.CONVEX), bonded, self._weights[1:])
        if (step := self.linear.solve(convex, residual)) is None:
            return None
        # Where a solid buckles even that is indefinite, and the energy falls the other way.
        return step if self.system.unknowns.dot(step, residual) >= 0 else -step

    def search(
        self, step: Floats | None, residual: Floats, iteration: int
    ) -> tuple[Floats | None, bool]:
        unknowns = self.system.unknowns
        if (step := self.direction(step, residual)) is None or unknowns.largest(step) == np.inf:
            return None, False
        with self._work.timed("assembly"):
            share, is_last = self._take(step, residual)
        if self._idle >= _STALLED and not _SHORT <= share <= 1:
            factor = 0.5 if share > 1 else 2
            self.cracks.steadying = min(max(factor * self.cracks.steadying, 1), _MOST_STEADYING)
        return share * step if share else None, is_last

    def _take(self, step: Floats, residual: Floats) -> tuple[float, bool]:
        """The share of the step that it has moved by, and whether that is the last."""
        unknowns = self.system.unknowns
        start = self.system.values[: unknowns.owned].copy()
        (peak, size), tolerance = self._gauge(step), self.slack * self._tolerance
        size = peak if self._heeds_peaks else size
        is_small, was_shut = size <= tolerance * (0.01 if self._is_running else 1), self._is_shut()
        initial = unknowns.dot(step, residual)

        def descent(share: float) -> float:
            return unknowns.dot(step, self.residual(start - share * step)) / initial

        share = 1.0 if is_small else _line_search(descent, self._reach / peak)
        self.residual(start - share * step)
        is_small |= self._has_calmed(initial)
        # However exact the linear solve was, the kept tangent is not.
        left = size * max(self.linear.reduction, self._forcing.reduction)
        is_plain = share == 1 and self._has_exact_tangent
        is_settled = is_plain and left <= 0.2 * tolerance
        # What is left is the sum of a geometric series, or of a linear problem's next step.
        is_done = is_small or (
            is_plain
            and not self._is_running
            and (
                (is_settled and was_shut and self._is_shut())
                or size * size <= _SAFE * tolerance * (self._last_size - 3 * size)
            )
        )
        advances = [each.follow(is_settled or is_done) for each in self.components]
        if has_advanced := any(unknowns.comm.allgather(any(advances))):
            self.system.forget()
        is_last = is_done and not (has_advanced or self._is_advancing)
        self._last_size = size * (is_plain and not has_advanced)
        self._is_advancing = not is_small and (has_advanced or self._is_running or share != 1)
        self._idle += not has_advanced
        self._is_stale |= self._idle % 8 == 7 and not has_advanced
        return share, is_last

    def _has_calmed(self, gain: float) -> bool:
        """Note the energy that a step set out to gain. What counts as none grows with the wait."""
        faint = self._quantum * min(self._idle / (2 * _PATIENCE), 2) ** 4
        self._calm = self._calm + 1 if self._idle >= _PATIENCE and gain <= faint else 0
        return self._calm >= _CALM

    def _is_shut(self) -> bool:
        """Whether no crack is open, so that the solid is all but linear."""
        return not self.pieces.case.physics.fracture or not self.pieces.domain.total(
            self.cracks.separation()
        )

    def _descend(self) -> bool:
        self._is_stale |= self.elasticity.has_drifted()
        self._is_advancing, self._idle, self._last_size = False, 0, 0.0
        self.cracks.steadying = 1.0
        for each in self.components:
            each.begin()
        converged = self._newton.solve(self.system.values[: self.system.unknowns.owned])
        if not converged or any(each.has_failed() for each in self.components):
            self.start_afresh()  # What was built at a wild iterate would spoil every further try.
            return False
        return True

    def _linear_solver(self, is_direct: bool) -> LinearSolver:
        space, matrix, low_rank = self.pieces.space, self.system.matrix, None
        chosen = self._work.options.chosen("mechanics")
        preconditioner: preconditioners.Preconditioner
        if is_direct:
            preconditioner = preconditioners.direct(matrix, space.dim, chosen, is_symmetric=True)
            low_rank = None if "pc_type" in chosen or "ksp_type" in chosen else self.cracks.low_rank
        elif preconditioners.replaces_multigrid(chosen):
            preconditioner = preconditioners.aggregation(
                matrix, rigid_motions(space.domain, self.layout)
            )
        else:
            labels = sides_of_cracks(space.domain, self.layout)
            levels = hierarchy(space, matrix, labels, to_constants=False)
            preconditioner = Multigrid(matrix, levels, chosen, is_symmetric=True)
        self._is_low_rank = low_rank is not None
        tolerances = (self._forcing.reduction, self._forcing.floor * self._tolerance)
        return LinearSolver(
            "mechanics", matrix, CG, preconditioner, tolerances, self._work, low_rank=low_rank
        )


def _line_search(descent: Callable[[float], float], limit: float) -> float:
    """A share of the step, up to `limit`, near which the energy stops falling.

    `descent` is the rate of that fall, over its rate at the start.
    """
    low, at_low, share = 0.0, 1.0, min(1.0, limit)
    while (at_share := descent(share)) > 0.5 and 2 * share <= min(64, limit):
        low, at_low, share = share, at_share, 2 * share
    high, at_high = share, at_share
    for _ in range(8):
        if at_share >= -0.5 and (at_share <= 0.5 or at_high > 0):
            break
        secant = at_low / (at_low - at_high) if np.isfinite(at_high) else 0.0
        share = low + (high - low) * float(np.clip(secant, 0.25, 0.75))
        if (at_share := descent(share)) > 0:
            low, at_low = share, at_share
        else:
            high, at_high = share, at_share
    return share
