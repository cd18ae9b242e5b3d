"""A capytaine sweep of six motions over ten frequencies, by sixlr's engine and by the dense one.

Run: python benchmarks/seakeeping.py

The dense engine's cost does not depend on the frequency, so it runs only some, and is scaled.
"""

import argparse
import sys
import time
from pathlib import Path

import capytaine
import measure
import numpy as np
from measure import Array

from sixlr.hosts.capytaine import Engine

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "examples"))
from barge import barge, sweep

OMEGAS = np.linspace(0.2, 2, 10)
NEGLIGIBLE = 1e-3  # Of the geometric mean of the two motions' own |A + iB/ω|.


def run(cells: int, omegas: Array, is_dense: bool) -> tuple[int, float, float, Array]:
    """Return the panels, the CPU seconds, the peak bytes, and A + iB/ω at each frequency."""
    capytaine.set_logging("ERROR")
    body, engine = barge(cells), capytaine.DefaultMatrixEngine() if is_dense else Engine()
    resident, start = measure.reset_peak(), time.process_time()
    results = sweep(body, list(omegas), engine)
    seconds, peak = time.process_time() - start, measure.peak_bytes() - resident
    forces = results.added_mass + 1j * results.radiation_damping / results.omega
    return body.mesh.nb_faces, seconds, peak, forces.transpose("omega", ...).values


def worst_error(forces: Array, exact: Array) -> float:
    """Return the largest relative error of an added mass or a damping that is not negligible."""
    own = np.sqrt(abs(np.diagonal(exact, axis1=1, axis2=2)))
    found, true = np.array([forces.real, forces.imag]), np.array([exact.real, exact.imag])
    counts = abs(true) > NEGLIGIBLE * own[:, :, None] * own[:, None]
    return float(abs(found[counts] / true[counts] - 1).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, nargs="+", default=[26, 35, 44, 62])
    parser.add_argument("--dense-every", type=int, default=3, help="1 runs all its frequencies")
    parser.add_argument("--dense-panels", type=int, default=12_000, help="the most that it gets")
    options = parser.parse_args()
    some = slice(1, None, options.dense_every) if options.dense_every > 1 else slice(None)

    titles = "CPU time", "Dense", "Speed-up", "Peak MB", "Dense MB", "Memory saved", "Worst error"
    print(measure.table_header("Panels", *titles))
    for cells in options.cells:
        n, seconds, peak, forces = measure.isolated(1, run, cells, OMEGAS, False)
        row = [f"{n:,}", measure.duration(seconds), "", "", measure.megabytes(peak), "", "", ""]
        if n <= options.dense_panels:
            _, dense, dense_peak, exact = measure.isolated(1, run, cells, OMEGAS[some], True)
            dense *= len(OMEGAS) / len(exact)
            row[2:4] = measure.duration(dense), measure.times(dense / seconds)
            row[5:7] = measure.megabytes(dense_peak), measure.times(dense_peak / peak)
            row[7] = f"{worst_error(forces[some], exact):.2%}"
        print(measure.table_row(row), flush=True)


if __name__ == "__main__":
    main()
