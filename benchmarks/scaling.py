"""How the iterative solver scales in 3D, with the grid and the ranks. Run it on an idle machine."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

from measure import Run, Settings, simulate, survey
from suite import Figure, Part, command_line, conduct, effort

SPHERE = Path(__file__).with_name("sphere.yaml")
# Planes at x = 4 and 12 µm are grid planes of both. The large grid has ten times the unknowns.
SMALL, LARGE = {"domain.cells": [12, 9, 9]}, {"domain.cells": [32, 24, 24]}


def intact(folder: Path) -> Iterator[Figure]:
    """A bonded sphere, from a small grid to a large one."""
    yield from _growth("Intact", folder, {})


def cracked(folder: Path) -> Iterator[Figure]:
    """The same, with an interface so weak that nearly all of it opens."""
    weak = {"interfaces.cathode": {"strength": "2 MPa", "residual_contact": 0.1}}
    yield from _growth("Cracked", folder, weak)


def tiny_cuts(folder: Path) -> Iterator[Figure]:
    """The same as intact, with both layers ending 1e-6 µm past a grid plane."""
    slivers = {
        "geometry.shapes.0.box.max": [4 + 1e-6, 12, 12],
        "geometry.shapes.1.box.min": [12 - 1e-6, 0, 0],
    }
    yield from _growth("Tiny cuts", folder, slivers)


def ranks(folder: Path) -> Iterator[Figure]:
    """The bonded sphere on the large grid, on one rank and on two: briefly, and to its limit."""
    yield from _speed_up("First 300 s", folder / "brief", LARGE, turns=5)
    whole = {**LARGE, "protocol": ["Discharge at 1C until 3.4 V"]}
    yield from _speed_up("Whole discharge", folder / "whole", whole, turns=3)


def volume_of(case: Path) -> Part:
    def volume(folder: Path) -> Iterator[Figure]:
        """A segmented volume through its whole protocol, on two ranks."""
        # Compiles, so that the long run need not be made twice.
        brief = {"protocol": ["Discharge at C/10 for 1 s"], "output.report": False}
        simulate(case, folder / "brief", brief, ranks=2)
        run = simulate(case, folder / "run", {}, ranks=2)
        yield Figure("Volume: whole process", run.cost.seconds / 60, "min", at_most=30)
        yield Figure("Volume: memory", run.cost.megabytes / 1e3, "GB", at_most=12)
        yield _estimate("Volume", survey(case, folder / "check", {}, ranks=2), run)
        yield Figure("Volume: last voltage", run.results["Voltage [V]"][-1], "V")
        balance = abs(run.results["Lithium balance error"]).max()
        yield Figure("Volume: lithium balance error", balance, at_most=1e-7)
        yield from effort("Volume", run)

    return volume


def _growth(name: str, folder: Path, settings: Settings) -> Iterator[Figure]:
    runs = []
    for size, grid in (("small", SMALL), ("large", LARGE)):
        run = simulate(SPHERE, folder / size, {**settings, **grid})
        runs.append(run)
        label = f"{name}, {size}"
        yield Figure(f"{label}: unknowns", run.unknowns)
        yield Figure(f"{label}: cracked fraction", run.results["Cathode cracked fraction"][-1])
        yield Figure(f"{label}: memory", run.cost.megabytes, "MB")
        yield from _costs(label, run)
        yield _estimate(label, survey(SPHERE, folder / "check", {**settings, **grid}), run)
    small, large = runs
    yield Figure(
        f"{name}: growth of the unknowns", large.unknowns / small.unknowns, "times", None, 10
    )
    pairs = zip(_costs("growth", small), _costs(f"{name}, growth", large), strict=True)
    for (before, after), target in zip(pairs, (1.5, 2, 2), strict=True):
        yield Figure(after.name, after.value / before.value, "times", at_most=target)


def _speed_up(name: str, folder: Path, settings: Settings, turns: int) -> Iterator[Figure]:
    # One pair says little where a core's speed drifts by a fifth, as on a virtual machine.
    pairs = [
        [simulate(SPHERE, folder / f"{turn}-{count}", settings, count) for count in (1, 2)]
        for turn in range(turns)
    ]
    for label, runs in zip(("one rank", "two ranks"), zip(*pairs, strict=True), strict=True):
        yield Figure(f"{name}: {label}", median(run.cost.seconds for run in runs), "s")
    gains = [one.cost.seconds / two.cost.seconds for one, two in pairs]
    yield Figure(f"{name}: speed-up", median(gains), "times", at_least=1.6)
    yield Figure(f"{name}: lowest speed-up", min(gains), "times")
    yield Figure(f"{name}: highest speed-up", max(gains), "times")
    steps = median(one.step_seconds / two.step_seconds for one, two in pairs)
    yield Figure(f"{name}: speed-up of a time step", steps, "times")
    yield from effort(f"{name}, last run", pairs[-1][1])


def _costs(name: str, run: Run) -> Iterator[Figure]:
    krylov = run.count("krylov_iterations") / run.count("newton_iterations")
    yield Figure(f"{name}: Krylov iterations per Newton iteration", krylov)
    yield Figure(f"{name}: time per step and unknown", 1e6 * run.step_seconds / run.unknowns, "µs")
    yield Figure(f"{name}: memory per unknown", 1e3 * run.cost.megabytes / run.unknowns, "kB")


def _estimate(name: str, found: dict[str, float], run: Run) -> Figure:
    ratio = found["estimated_memory"] / 1e6 / run.cost.megabytes
    side = "over" if ratio > 1 else "under"
    return Figure(f"{name}: `ssb check` {side}states memory", max(ratio, 1 / ratio), "times", 2)


PARTS = (intact, cracked, tiny_cuts, ranks)

if __name__ == "__main__":
    parser = command_line(__doc__, PARTS)
    parser.add_argument(
        "--volume",
        dest="parts",
        action="append",
        type=lambda text: volume_of(Path(text)),
        metavar="CASE",
        help="A 3D case of your own through its whole protocol, on two ranks. Only if named.",
    )
    asked = parser.parse_args()
    conduct(asked.parts or PARTS, asked.output)
