"""fit_spatial_error beside spreg's ML_Error, and at ten times the size.

The map is the Delaunay triangulation of random points, with its rows in no spatial order: about six
neighbours each, like Japan's 1,900 municipalities. Both programs give standard errors. spreg has no
weights, so the comparison is unweighted. Ours is timed from the formula and the table of pairs;
spreg gets its arrays and its W ready made.
"""

import contextlib
import io
import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import psutil
from measure import seconds, show
from scipy import sparse, spatial
from scipy.sparse.linalg import spsolve

from cohortlab.methods.spatial.neighbours import Neighbours
from cohortlab.methods.spatial.spatial_error import fit_spatial_error

FORMULA = "y ~ x1 + x2 + x3"


def invented_map(n: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    rng = np.random.default_rng(n)
    corners = spatial.Delaunay(rng.random((n, 2))).simplices
    sides = np.unique(np.sort(corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    ids = np.array([f"{i + 1:05}" for i in range(n)])
    pairs = pd.DataFrame(ids[sides], columns=["id", "neighbour"])
    data = pd.DataFrame(rng.normal(size=(n, 3)), columns=["x1", "x2", "x3"])
    data = data.assign(id=ids, women=rng.lognormal(9, 1, n))
    a = sparse.eye_array(n) - 0.5 * Neighbours.from_pairs(ids, pairs).w
    u = spsolve(a.tocsc(), rng.normal(size=n) * 100 / np.sqrt(data["women"].to_numpy()))
    return data.assign(y=1 + data["x1"] - data["x2"] + u), pairs


def ours(n: int, weights: str | None) -> dict[str, object]:
    work = partial(fit_spatial_error, FORMULA, *invented_map(n), weights=weights)
    fit = work()
    return {"seconds": seconds(work, 7), "lambda": fit.lam, "se": fit.lam_se, "MiB": peak_mib()}


def peer(n: int, method: str) -> dict[str, object]:
    from libpysal.weights import WSP
    from spreg import ML_Error

    data, pairs = invented_map(n)
    w = WSP(sparse.csr_matrix(Neighbours.from_pairs(data["id"], pairs).touch)).to_W()
    w.transform = "r"
    y, x = data[["y"]].to_numpy(), data[["x1", "x2", "x3"]].to_numpy()
    fits = []
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        time = seconds(lambda: fits.append(ML_Error(y, x, w, method=method)), 2)
    lam, se = float(fits[0].lam), float(fits[0].std_err[-1])
    return {"seconds": time, "lambda": lam, "se": se, "MiB": peak_mib()}


def peak_mib() -> float:
    """The whole process's peak, since tracemalloc cannot see the sparse factors."""
    try:
        import resource
    except ImportError:
        return psutil.Process().memory_info().peak_wset / 2**20
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (20 if psutil.MACOS else 10)


def main() -> None:
    cases = {
        ("cohortlab", 1_900): (ours, None),
        ("cohortlab, weighted", 1_900): (ours, "women"),
        ("cohortlab, weighted", 19_000): (ours, "women"),
        **{(f"spreg, {method}", 1_900): (peer, method) for method in ("ord", "LU", "full")},
    }
    results = {}
    for (name, n), (run, option) in cases.items():
        # A fresh process for each, so that each peak is its own.
        pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        with pool, contextlib.suppress(ModuleNotFoundError):
            results[name, n] = pool.submit(run, n, option).result()
    rows = [{"program": name, "areas": n, **result} for (name, n), result in results.items()]
    show("Spatial error model with standard errors (MiB: the whole process)", rows)

    time = {case: result["seconds"] for case, result in results.items()}
    growth = time["cohortlab, weighted", 19_000] / time["cohortlab, weighted", 1_900]
    print(f"Ten times the areas take {growth:.1f} times as long (goal: at most 20).")
    if peers := [t for (name, _), t in time.items() if name.startswith("spreg")]:
        lead = min(peers) / time["cohortlab", 1_900]
        print(f"{lead:.1f} times as fast as spreg's fastest method (goal: at least 5).")
    else:
        print("spreg is not installed, so there is no comparison.")


if __name__ == "__main__":
    main()
