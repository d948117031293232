r"""The determinant of A = I - lambda W and the traces of its inverse, with no dense matrix.

The usual routes, W's eigenvalues or A's inverse, take n squared in memory. Here each trace is the
derivative of a log-determinant, and each log-determinant comes from one sparse factorisation.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import SuperLU, eigsh, splu

from .neighbours import Neighbours


class SpatialFilter:
    """A = I - lambda W, for any lambda."""

    def __init__(self, neighbours: Neighbours) -> None:
        self._w = neighbours.w
        self._identity = sparse.eye_array(len(neighbours.ids), format="csc")
        # W is similar to this symmetric matrix, so A has positive pivots and needs no exchanges.
        scale = sparse.diags_array(np.maximum(neighbours.counts, 1) ** -0.5)
        symmetric = (scale @ neighbours.touch @ scale).tocsc()
        # The order that keeps the factors sparse is the same for every lambda: find it once.
        self._banded = csgraph.reverse_cuthill_mckee(neighbours.touch, symmetric_mode=True)
        symmetric = symmetric[self._banded][:, self._banded]
        order = np.argsort(_factor(self._identity - symmetric / 2, reorder=True).perm_c)
        self._symmetric = symmetric[order][:, order]
        # So is the pattern of A. On a small map, building it anew would cost more than its factors.
        self._pattern = (self._identity + self._symmetric).tocsc()
        self._pattern.sort_indices()
        columns = np.repeat(np.arange(len(order)), np.diff(self._pattern.indptr))
        self._on_diagonal = self._pattern.indices == columns

    def log_det(self, lam: complex) -> complex:
        """ln|A|."""
        cells = np.where(self._on_diagonal, 1, -lam * self._pattern.data)
        a = sparse.csc_array((cells, self._pattern.indices, self._pattern.indptr))
        return np.log(_factor(a).U.diagonal()).sum()

    def lowest(self) -> float:
        """The least lambda for which A is invertible: 1 over W's least eigenvalue, at most -1."""
        start = np.cos(np.arange(self._w.shape[0]))  # Fixed, so that results repeat.
        return 1 / eigsh(self._symmetric, k=1, which="SA", v0=start, tol=1e-10)[0][0]

    def information(self, lam: float, weights: np.ndarray, room: float) -> float:
        r"""Expected information on lambda, with the variance estimated too.

        .. math:: \operatorname{tr}(GG) + \operatorname{tr}(H'H) - 2 \operatorname{tr}(G)^2 / n,
                  \qquad G = W A^{-1}, \quad H = D^{1/2} G D^{-1/2}

        D holds the `weights`, and `room` is at most the distance from `lam` to a singular A.
        Derivatives are taken by a complex step (Squire and Trapp 1998, SIAM Review 40, 110-112).
        """
        # ln|A(lam + ih)| = ln|A| - ih tr(G) + h^2 tr(GG) / 2 + O(h^3)
        h = 1e-3 * room
        change = self.log_det(lam + 1j * h) - self.log_det(lam)
        trace_g, trace_gg = -change.imag / h, 2 * change.real / h**2

        # With V = D^(1/2) W D^(-1/2) and B = I - lam V, tr(H'H) = d/dt ln|B'B + t V'V| at t = 0.
        root = np.sqrt(weights)
        v = sparse.diags_array(root) @ self._w @ sparse.diags_array(1 / root)
        v = v[self._banded][:, self._banded]
        b, t = self._identity - lam * v, 1e-30
        pivots = _factor(b.T @ b + 1j * t * (v.T @ v), reorder=True).U.diagonal()
        trace_hh = (pivots.imag / pivots.real).sum() / t
        return float(trace_gg + trace_hh - 2 * trace_g**2 / len(weights))


def _factor(matrix: sparse.sparray, *, reorder: bool = False) -> SuperLU:
    return splu(
        matrix.tocsc(),
        permc_spec="MMD_AT_PLUS_A" if reorder else "NATURAL",
        diag_pivot_thresh=0,
        relax=1,  # The defaults suit denser factors than a map gives, and take longer here.
        panel_size=4,
        options={"SymmetricMode": True},
    )
