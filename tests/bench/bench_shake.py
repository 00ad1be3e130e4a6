"""Shake-the-Box beside OpenLPT, on the same frames."""

import harness

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

SIZE, DEPTH, FRAMES = 256, 100, 20
MM = 0.04  # in a pixel, as in its own examples: some of its thresholds are fixed in mm
SIDES = [(-1, 1), (1, 0.8), (-0.9, -1), (1.1, -1)]  # as in seeded.lua
# Its tolerance in px, the peaks' threshold and the ghosts' threshold. The run that finds most counts.
TUNINGS = [(0.5, 12, 0.1), (0.8, 20, 0.1)]


def rows(values: np.ndarray) -> str:
    return "\n".join(",".join(map(repr, row)) for row in np.atleast_2d(values).tolist())


def camera_file(side: tuple[float, float]) -> str:
    place = MM * SIZE * np.array([1.3 * side[0], 1.3 * side[1], 3.6])
    ahead = -place / np.linalg.norm(place)
    right = np.cross(ahead, [0, 1, 0]) / np.linalg.norm(np.cross(ahead, [0, 1, 0]))
    turn, middle = np.array([right, np.cross(ahead, right), ahead]), (SIZE - 1) / 2
    lens = np.array([[4 * SIZE, 0, middle], [0, 4 * SIZE, middle], [0, 0, 1]])
    parts = [lens, np.zeros(5), Rotation.from_matrix(turn).as_rotvec(), turn, turn.T, -turn @ place, place]
    return "\n#\n".join(["#\nPINHOLE", "None", "None", f"{SIZE},{SIZE}", *map(rows, parts)]) + "\n"


def run_openlpt(out: Path, half: float, tuning: tuple[float, int, float]) -> tuple[float, np.ndarray]:
    """Its CPU seconds, and rows t, x, y, z."""
    tolerance, threshold, ghosts = tuning
    result = out / "openlpt"
    shutil.rmtree(result, ignore_errors=True)
    result.mkdir()
    for k, side in enumerate(SIDES, 1):
        (out / f"cam{k}.txt").write_text(camera_file(side))
        (out / f"images{k}.txt").write_text("".join(f"{path}\n" for path in sorted(out.glob(f"camera{k}_*.tif"))))
    tracer = [4, 4, 14, 0.25, 11, 11, 5, 20, 4, 4, ghosts, tolerance, 2 * tolerance, 1, 2, threshold, 2]
    (out / "tracer.txt").write_text("".join(f"{value}\n" for value in tracer))
    lines = [f"0,{FRAMES - 1}", 1, 1, 4, *(f"{out}/cam{k}.txt,255" for k in range(1, 5)),
             *(f"{out}/images{k}.txt" for k in range(1, 5)), rows(MM * np.array([-half, half, -half, half, -DEPTH / 2, DEPTH / 2])),
             MM, f"{result}/", "Tracer", out / "tracer.txt", "0,-1", result, result]
    (out / "config.txt").write_text("".join(f"{line}\n" for line in lines))
    before = sum(os.times()[2:4])
    subprocess.run([sys.executable, "-c", "import sys, pyopenlpt; pyopenlpt.run(sys.argv[1])", out / "config.txt"],
                   check=True, stdout=subprocess.DEVNULL)
    seconds = sum(os.times()[2:4]) - before
    files = result.glob(f"**/ConvergeTrack/*_{FRAMES - 1}.csv")
    earlier = [path for path in result.glob("**/ConvergeTrack/*.csv") if "Active" not in path.name]
    points = [line.split(",")[1:5] for path in {*files, *earlier} for line in path.read_text().splitlines()[1:]]
    return seconds, np.unique(np.array(points, float), axis=0) / [1, MM, MM, MM]


def score(points: np.ndarray, truth: np.ndarray) -> tuple[float, float, float]:
    """Found and ghosts in %, and the RMS error, within 1 px."""
    apart = [10, 1, 1, 1]
    distance, nearest = cKDTree(truth * apart).query(points * apart)
    near = distance < 1
    return 100 * len(set(nearest[near])) / len(truth), 100 * (1 - near.mean()), np.sqrt(np.mean(distance[near] ** 2))


def columns(path: Path) -> np.ndarray:
    table = np.genfromtxt(path, delimiter=",", names=True)
    return np.column_stack([table[name] for name in "txyz"])


def openlpt() -> None:
    out = harness.folder("shake").resolve()
    ours = harness.whorl("shake.lua", out, size=SIZE, depth=DEPTH, frames=FRAMES)
    truth = columns(out / "truth.csv")
    found, ghosts, error = score(columns(out / "tracks.csv"), truth)
    runs = [run_openlpt(out, ours["half_width"], tuning) for tuning in TUNINGS]
    seconds, points = max(runs, key=lambda run: score(run[1], truth)[0])
    theirs = score(points, truth)
    cost = 1e6 * ours["seconds"] / len(truth)
    harness.section("Tracking: Shake-the-Box", """
        20 rendered frames of 256 × 256 px in four views, at 0.05 particles a pixel, with noise. CPU time on one
        core, from the files to the tracks. Whorl has its defaults, and its time includes fitting the optics. OpenLPT
        has the better of two settings of its tolerances and thresholds.""", [
        ("µs for a particle in a frame; OpenLPT", cost, 1e6 * seconds / len(truth), "≤ 30", cost <= 30),
        ("particles found, %", found, theirs[0]),
        ("ghosts, %", ghosts, theirs[1]),
        ("error, px", error, theirs[2]),
    ])


if __name__ == "__main__":
    harness.main(openlpt)
