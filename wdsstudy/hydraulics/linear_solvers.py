"""Three ways to solve Newton's equations for the heads: dense, sparse, and by conjugate gradients."""

from typing import Any, Literal

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import LinearOperator, cg, splu

from wdsstudy._arrays import Floats

Linear = Literal["dense", "sparse", "krylov"]
Preconditioner = Literal["none", "jacobi", "tree"]


def solve_heads(
    matrix: sparse.csr_array, right: Floats, linear: Linear, preconditioner: Preconditioner, allowed: float
) -> tuple[Floats, int]:
    """x with matrix @ x = right, and the Krylov iterations taken to leave a residual under `allowed`."""
    if not len(right):
        return right, 0
    if linear == "dense":
        factors = linalg.cho_factor(matrix.toarray(order="F"), overwrite_a=True, check_finite=False)
        return linalg.cho_solve(factors, right, check_finite=False), 0
    if linear == "sparse":
        return _factorised(matrix).solve(right), 0
    if np.linalg.norm(right) <= allowed:
        return np.zeros_like(right), 0
    count = 0

    def counted(_: Floats) -> None:
        nonlocal count
        count += 1

    nearly_inverse = None
    if preconditioner == "jacobi":
        nearly_inverse = sparse.diags_array(1 / matrix.diagonal())
    elif preconditioner == "tree":
        nearly_inverse = LinearOperator(matrix.shape, _factorised(_on_tree(matrix)).solve, dtype=float)
    return cg(matrix, right, rtol=1e-14, atol=allowed, M=nearly_inverse, callback=counted)[0], count


def _factorised(matrix: sparse.sparray) -> Any:
    """Positive definite, so no pivoting is needed, and a minimum-degree order keeps the factors sparse."""
    symmetric = {"SymmetricMode": True}
    return splu(
        matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=1, options=symmetric
    )


def _on_tree(matrix: sparse.csr_array) -> sparse.sparray:
    """The matrix of the network's best-conducting spanning tree, which factorises with no fill."""
    tree = minimum_spanning_tree(sparse.triu(matrix, 1))  # the entries are minus the conductances
    tree = sparse.csr_array(tree + tree.T)
    ones = np.ones(matrix.shape[0])
    to_sources = np.maximum(matrix @ ones, 1e-14 * matrix.diagonal())
    return tree + sparse.diags_array(to_sources - tree @ ones)
