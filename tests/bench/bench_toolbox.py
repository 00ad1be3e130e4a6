"""The toolbox beside SciPy, on one thread."""

import os
import subprocess
import time
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", WHORL_THREADS="1")

import numpy as np  # noqa: E402
import scipy  # noqa: E402
from scipy import fft, linalg, sparse  # noqa: E402
from scipy.sparse.linalg import cg, splu  # noqa: E402


def least(call):
    times = []
    while sum(times) < 0.3:
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def peers(n, rank):
    a = np.random.default_rng(1).standard_normal((n,) * rank)
    c, line = fft.fftn(a), sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n))
    matrix = line
    for _ in range(rank - 1):
        matrix = sparse.kronsum(matrix, line, format="csr")
    columns, divisors = matrix.tocsc(), 1 + a * a
    return {
        "forward": ("complex FFT", lambda: fft.fftn(c)),
        "real": ("real FFT", lambda: fft.rfftn(a)),
        "cosine": ("cosine transform", lambda: fft.dctn(a)),
        "poisson": ("Poisson solve", lambda: fft.idctn(fft.dctn(a) / divisors, overwrite_x=True)),
        "times": ("sparse product", lambda: matrix @ a.ravel()),
        "factor": ("sparse factor", lambda: splu(columns, "MMD_AT_PLUS_A", options={"SymmetricMode": True})),
        "iterate": ("conjugate gradients", lambda: cg(matrix, a.ravel(), rtol=1e-8)),
        "svd": ("SVD", lambda: linalg.svd(a, full_matrices=False)),
        "solve": ("dense solve", lambda: linalg.solve(a, a)),
    }


print(f"## The toolbox\n\nThe least CPU time on one thread, beside SciPy {scipy.__version__}.\n")
print("| Call | Size | Whorl, ms | SciPy, ms | Ratio |\n| --- | --- | --- | --- | --- |")
for n, rank, size in (256, 2, "256²"), (128, 3, "128³"):
    whorl = Path(os.environ.get("WHORL_BUILD", "build")) / "whorl"
    said = subprocess.check_output([whorl, Path(__file__).with_name("toolbox.lua"), str(n), str(rank)], text=True)
    ours = dict(line.split() for line in said.splitlines())
    for key, (name, call) in peers(n, rank).items():
        if key in ours:
            own, theirs = float(ours[key]), least(call)
            print(f"| {name} | {size} | {1e3 * own:.3g} | {1e3 * theirs:.3g} | {theirs / own:.2f} |")
