"""This rank's share of a Jacobian, and the two kinds of bilinear form that add to it."""

from collections.abc import Iterable

import dolfinx.cpp as cpp
import numpy as np
from dolfinx import common, la
from mpi4py import MPI
from petsc4py import PETSc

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
        self.dofs = dofs.astype(PETSc.IntType)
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
        cliques = list(cliques)
        for tangent in tangents:
            if isinstance(tangent, BoundForm):
                cpp.fem.build_sparsity_pattern(pattern, tangent.form._cpp_object)
            else:
                cliques.extend(np.unique(tangent.dofs, axis=0))
        for clique in cliques:
            pattern.insert(clique.astype(np.int32), clique.astype(np.int32))
        pattern.insert_diagonal(np.arange(places.size_local, dtype=np.int32))
        pattern.finalize()
        self._csr = la.matrix_csr(pattern)
        self.indptr, self.columns = self._csr.indptr, self._csr.indices
        self.entries: Floats = self._csr.data
        # The same entries, since only PETSc adds a whole batch of element matrices.
        arrays = (self.indptr.astype(PETSc.IntType), self.columns, self.entries)
        size = (places.size_local,) * 2
        self._petsc = PETSc.Mat().createAIJWithArrays(size, arrays, comm=MPI.COMM_SELF)

    def add(self, tangent: Tangent) -> None:
        if isinstance(tangent, BoundForm):
            tangent.add_to_matrix(self._csr)
            return
        count, width = tangent.dofs.shape
        for members in np.array_split(np.arange(count), 1 + count * width**2 // _ENTRIES_AT_ONCE):
            matrices = tangent.test.matrices(members).mT @ tangent.trial.matrices(members)
            dofs = tangent.dofs[members]
            self._petsc.setValuesRCV(dofs, dofs, matrices.reshape(len(dofs), -1), addv=True)
