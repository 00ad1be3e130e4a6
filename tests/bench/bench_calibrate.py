"""Finding plates and calibrating a lens beside OpenCV, on other people's pictures.

WHORL_PLATES names a folder with three others, whose pictures are not part of Whorl:
  pivlab  Example_data/worst_case_distortion/Board*.jpg of the repository Shrediquette/PIVlab
  opencv  samples/data/left??.jpg of opencv/opencv, which Debian has in opencv-doc
  dice    tests/component/images/CalB-sys2-*_0.jpeg of dicengine/dice
"""

import harness

import os
import sys
import time
from pathlib import Path
from typing import Callable

import cv2
import numpy as np

Found = tuple[np.ndarray, np.ndarray]  # places on the plate, and pixels
Finder = Callable[[np.ndarray, int], Found]


def charuco() -> Finder:
    board = cv2.aruco.CharucoBoard((11, 8), 8, 6, cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_1000))
    board.setLegacyPattern(True)
    parameters = cv2.aruco.CharucoParameters()
    parameters.minMarkers, parameters.tryRefineMarkers = 1, True
    detector = cv2.aruco.CharucoDetector(board, parameters)

    def find(image: np.ndarray, _: int) -> Found:
        corners, ids = detector.detectBoard(image)[:2]
        return np.array(board.getChessboardCorners())[ids.ravel()], corners

    return find


def chessboard(image: np.ndarray, _: int) -> Found:
    """The older finder, with the window that suits these pictures best: the newer one misses some."""
    corners = cv2.findChessboardCorners(image, (9, 6))[1]
    corners = cv2.cornerSubPix(image, corners, (7, 7), (-1, -1), (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 50, 1e-3))
    return np.array([(n % 9, n // 9, 0) for n in range(54)]), corners


def dots(points_file: Path) -> Finder:
    """findCirclesGrid needs the whole plate in view, so its blobs get the numbers of Whorl's nearest marks."""
    marks = np.genfromtxt(points_file, delimiter=",", names=True)
    parameters = cv2.SimpleBlobDetector_Params()
    parameters.minArea, parameters.maxArea = 2000, 20000
    detector = cv2.SimpleBlobDetector_create(parameters)

    def find(image: np.ndarray, number: int) -> Found:
        own, blobs = marks[marks["image"] == number], np.array([blob.pt for blob in detector.detect(image)])
        distances = np.hypot(blobs[:, :1] - own["x"], blobs[:, 1:] - own["y"])
        near = distances.min(axis=1) < 10
        nearest = own[distances.argmin(axis=1)[near]]
        return np.column_stack([nearest["i"], nearest["j"], 0 * nearest["i"]]), blobs[near]

    return find


def compare(title: str, pattern: Path, finder: Callable[[Path], Finder]) -> list[tuple]:
    paths, out = sorted(pattern.parent.glob(pattern.name)), harness.folder("calibrate") / pattern.parent.name
    ours = harness.whorl("calibrate.lua", out, images=pattern, first=paths[0])
    find, images = finder(out / "points.csv"), [cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) for path in paths]
    found = [find(image, number) for number, image in enumerate(images, 1)]
    places, pixels = ([part[k].astype(np.float32).reshape(-1, 3 - k) for part in found] for k in (0, 1))
    rms = min(cv2.calibrateCamera(places, pixels, images[0].shape[::-1], None, None, flags=flags)[0] for flags in (0, cv2.CALIB_RATIONAL_MODEL))
    times = []
    for _ in range(5):
        started = time.process_time()
        find(images[0], 1)
        times.append(time.process_time() - started)
    count = sum(map(len, pixels))
    rows = [
        (f"{title}: points", round(ours["points"]), count, "no fewer", ours["points"] >= count),
        (f"{title}: reprojection error, px", ours["rms"], rms, "no greater", ours["rms"] <= rms),
        (f"{title}: finding one plate, s", ours["find_seconds"], min(times)),
    ]
    return rows + ([harness.at_most("5 megapixels, from the file to a camera, s", ours["seconds"], 1)] if images[0].size > 5e6 else [])


def real() -> None:
    if "WHORL_PLATES" not in os.environ:
        print("bench_calibrate.py: skipped, since WHORL_PLATES is not set", file=sys.stderr)
        return
    root = Path(os.environ["WHORL_PLATES"])
    cv2.setNumThreads(1)
    harness.section("Calibration: real plates", f"""
        PIVlab's 12 pictures of a ChArUco board through a fisheye and an aquarium's wall, OpenCV's 13 of a checkerboard,
        and DICe's 14 of a dot plate at 5 megapixels. OpenCV {cv2.__version__} is told the kind of plate, its size and its
        codes, and gets the better of its 5- and 8-term lenses. Whorl is told nothing, and tries every kind on each picture.
        Its points are those that it keeps. Times are of one core.""",
        compare("ChArUco", root / "pivlab/Board*.jpg", lambda _: charuco())
        + compare("checkerboard", root / "opencv/left??.jpg", lambda _: chessboard)
        + compare("dots", root / "dice/CalB-sys2-*_0.jpeg", dots))


if __name__ == "__main__":
    harness.main(real)
