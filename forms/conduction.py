"""Conservation of charge. `conductivity` is the tensor κ J C⁻¹ of the reference configuration."""

from functools import cache

import ufl
from ssb_dolfinx.forms.element import Q1, Term
from ssb_dolfinx.forms.kinetics import positive


@cache
def ohmic(dim: int) -> Term:
    """∫ Grad w · κ Grad φ: for electrons, and for the ions of a single-ion conductor."""
    cell = Q1(dim)
    _, grad_phi = cell.field(cell.value("unknown", cell.nodes))
    _, grad_w = cell.field(cell.test(cell.nodes))
    return cell.equation(ufl.dot(cell.value("conductivity", dim, dim) * grad_phi, grad_w))


@cache
def ionic(dim: int) -> Term:
    """∫ Grad w · κ (Grad φe − (2RT/𝔽)(1 − t₊) Grad ln ce), in the unknowns φe and ce."""
    cell = Q1(dim)
    unknown = cell.value("unknown", 2 * cell.nodes)
    (_, grad_phi), (ce, grad_ce) = cell.field(unknown, 0), cell.field(unknown, 1)
    _, grad_w = cell.field(cell.test(cell.nodes))
    drive = grad_phi - cell.value("diffusion_potential") / positive(ce) * grad_ce
    return cell.equation(ufl.dot(cell.value("conductivity", dim, dim) * drive, grad_w))


@cache
def contact(dim: int) -> Term:
    """Nitsche's terms that make φp continuous between two conductors."""
    cell = Q1(dim, surface=True)
    unknown, test = cell.value("unknown", 2 * cell.nodes), cell.test(2 * cell.nodes)
    normal, share = cell.at_points("normal", dim), cell.value("share", 2)
    conductivity = [cell.value(f"conductivity_{side}", dim, dim) for side in range(2)]
    # Subtracting node by node keeps the digits of a tiny jump between potentials of some volts.
    jump, test_jump = (
        cell.field([f[cell.nodes + a] - f[a] for a in range(cell.nodes)])[0]
        for f in (unknown, test)
    )
    mean, test_mean = (
        sum(share[i] * ufl.dot(conductivity[i] * cell.field(f, i)[1], normal) for i in range(2))
        for f in (unknown, test)
    )
    return cell.exchange([mean + cell.value("penalty") * jump, jump], [test_jump, test_mean])
