"""This rank's share of a Jacobian, and the two kinds of bilinear form that add to it."""

from collections.abc import Iterable

import dolfinx.cpp as cpp
import numpy as np
from dolfinx import common, la
from mpi4py import MPI

from ssb_dolfinx.arrays import Floats, Ints
from ssb_dolfinx.forms.element import Product
from ssb_dolfinx.solver.algebra.kernel import BoundExpression, BoundForm, Kernel

_ENTRIES_AT_ONCE = 2**17
"""Of element matrices: few enough to stay in the processor's cache until they are added."""


class BoundProduct:
    """A `Product` of a kernel, whose arguments are at `dofs`, one row a member."""

    def __init__(
        self, kernel: Kernel, product: Product, places: common.IndexMap, dofs: Ints
    ) -> None:
        self.kernel, self.dofs = kernel, dofs
        self.test = BoundExpression(kernel, product.test, product.points, places, dofs)
        self.trial = BoundExpression(kernel, product.trial, product.points, places, dofs)


type Tangent = BoundForm | BoundProduct


class LocalMatrix:
    """Compressed rows, over a rank's own unknowns and its ghosts."""

    def __init__(
        self, places: common.IndexMap, tangents: Iterable[Tangent], cliques: Iterable[Ints]
    ) -> None:
        """It has room for the `tangents`, the diagonal, and all pairs within each of `cliques`."""
        pattern = cpp.la.SparsityPattern(MPI.COMM_SELF, [places, places], [1, 1])
        cliques, batches = list(cliques), {}
        for tangent in tangents:
            if isinstance(tangent, BoundForm):
                cpp.fem.build_sparsity_pattern(pattern, tangent.form._cpp_object)
            else:
                batches[tangent.kernel] = tangent.dofs
                cliques.extend(np.unique(tangent.dofs, axis=0))
        for clique in cliques:
            pattern.insert(clique.astype(np.int32), clique.astype(np.int32))
        pattern.insert_diagonal(np.arange(places.size_local, dtype=np.int32))
        pattern.finalize()
        self._csr = la.matrix_csr(pattern)
        self.indptr, self.columns = self._csr.indptr, self._csr.indices
        self.entries: Floats = self._csr.data
        # Finding the place of an entry takes longer than computing it, so that is done once.
        self._offsets = {kernel: self._locate(dofs) for kernel, dofs in batches.items()}

    @property
    def pairs(self) -> Ints:
        """For each entry, its row times the number of rows, plus its column. They ascend."""
        size = len(self.indptr) - 1
        return np.repeat(size * np.arange(size), np.diff(self.indptr)) + self.columns

    def add(self, tangent: Tangent) -> None:
        if isinstance(tangent, BoundForm):
            tangent.add_to_matrix(self._csr)
            return
        offsets = self._offsets[tangent.kernel]
        for members in _chunks(tangent.dofs):
            matrices = tangent.test.matrices(members).mT @ tangent.trial.matrices(members)
            places = self.indptr[tangent.dofs[members], None] + offsets[members]
            np.add.at(self.entries, places.ravel(), matrices.ravel())

    def _locate(self, dofs: Ints) -> Ints:
        """Where each entry of each member's matrix lies within its row."""
        pairs, size = self.pairs, len(self.indptr) - 1
        kind = np.min_scalar_type(np.diff(self.indptr)[dofs].max())
        offsets = np.empty((*dofs.shape, dofs.shape[1]), dtype=kind)
        for members in _chunks(dofs):
            rows = dofs[members, :, None].astype(np.int64)
            offsets[members] = np.searchsorted(pairs, size * rows + rows.mT) - self.indptr[rows]
        return offsets


def _chunks(dofs: Ints) -> list[Ints]:
    count, width = dofs.shape
    return np.array_split(np.arange(count), 1 + count * width**2 // _ENTRIES_AT_ONCE)
