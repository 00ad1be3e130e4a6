"""Parsing delimited text beside pandas.read_csv, and taking the frames of an HDF5 series beside h5py."""

import harness
import h5py
import numpy as np
import pandas as pd

SIDE = 700


def parsing() -> None:
    folder, random, found = harness.folder("text"), np.random.default_rng(1), []
    y, x = (np.mgrid[:SIDE, :SIDE].reshape(2, -1) + 1) * 0.31248
    rows = np.column_stack([x, y, random.normal(size=(x.size, 2)), random.integers(0, 2, x.size)])
    for style in ("%.6f", "%.4e", "%.17g"):
        path = folder / "rows.csv"
        np.savetxt(path, rows, fmt=[style] * 4 + ["%d"], delimiter=",", header="x,y,u,v,valid", comments="")
        for threads, words in ((1, ""), (2, ", on two threads")):
            with pd.option_context("mode.max_threads", threads):  # it ignores OMP_NUM_THREADS
                peer, frame = harness.best_time(lambda: pd.read_csv(path), 5)
            ours = harness.whorl("text.lua", folder, threads, file=path)
            assert abs(ours["sum_u"] - frame["u"].sum()) < 1e-6
            found.append(harness.at_least(f"`{style}`, as a table{words}", peer / ours["table"], 2))
            if threads == 1:
                found.append((f"`{style}`, sorted into a field", peer / ours["field"]))
    harness.section("Files: delimited text", f"""Speed as a multiple of `read_csv`'s in pandas {pd.__version__} with as
        many threads, on 490,000 rows of five columns in three number formats.""", found)


def frames() -> None:
    folder, count = harness.folder("text"), 11200
    ours = harness.whorl("frames.lua", folder, frames=count)["seconds"]

    def with_h5py() -> None:
        with h5py.File(folder / "frames.h5") as file:
            u, v, valid = file["u"], file["v"], file["valid"]
            for i in range(count):
                u[i], v[i], valid[i]

    peer, _ = harness.best_time(with_h5py, 5)
    harness.section("Files: small frames", f"""Opening a series of {count:,} fields of 16 × 16 vectors and taking each
        frame, beside h5py {h5py.__version__} taking the same three arrays.""", [("Seconds", ours, peer)])


if __name__ == "__main__":
    harness.main(parsing, frames)
