"""Other PIV programs at 64/32/32 px with half overlap. Each is set up once, and gives the call that is timed."""

import json
from importlib.util import find_spec
from pathlib import Path
from typing import Callable

import numpy as np

Vectors = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # x, y, u, v, with y down from the first pixel's centre


def pivtools(a: np.ndarray, b: np.ndarray, out: Path) -> Callable[[], Vectors]:
    """Its three-point Gaussian fit, which is its fastest."""
    from pivtools_cli.piv.piv_backend.factory import make_correlator_backend
    from pivtools_core.config import Config

    path = out / "pivtools.yaml"
    path.write_text(json.dumps({
        "processing": {"backend": "cpu", "omp_threads": 1}, "images": {},
        "logging": {"file": str(out / "pivtools.log"), "console": False},
        "instantaneous_piv": {
            "window_size": [[64, 64], [32, 32], [32, 32]], "overlap": [50, 50, 50], "runs": [3],
            "window_type": "gaussian", "num_peaks": 1, "peak_finder": "gauss3", "peak_fit_impl": "batch",
            "secondary_peak": False, "predictor_smoothing": True, "image_warp_interpolation": "cubic",
        },
    }))
    config = Config(str(path))
    config._detected_image_shape = a.shape
    correlator, pair = make_correlator_backend(config), np.array([[a, b]], np.float32)

    def run() -> Vectors:
        result = correlator.correlate_batch(pair, config)
        last = (result[0] if isinstance(result, list) else result).passes[-1]
        x, y = np.meshgrid(last.win_ctrs_x, last.win_ctrs_y)
        return x, y, last.ux_mat, last.uy_mat
    return run


def pairs(a: np.ndarray, b: np.ndarray, out: Path) -> Callable[[], Vectors]:
    """Its default interpolation and weights."""
    from PaIRS_UniNa import PaIRS_PIV

    piv = PaIRS_PIV.PIV()
    piv.DefaultValues()
    pixel = np.float64 if PaIRS_PIV.SizeOfReal() == 8 else np.float32
    piv.Inp.FlagNumThreads, piv.Inp.FlagLog, piv.Inp.NIterazioni = 1, 0, 1
    piv.Inp.ImgH, piv.Inp.ImgW = a.shape
    piv.Inp.RisX, piv.Inp.RisY, piv.Inp.dt = 1.0, 1.0, 10000.0  # results in px
    piv.SetVect([np.array(sizes, np.intc) for sizes in ([64, 32], [32, 16], [64, 32], [32, 16])])
    defaults = (-4, piv.Inp.FlagCalcVel, piv.Inp.FlagWindowing, piv.Inp.SemiDimCalcVel,
                piv.Inp.FlagDirectCorr)
    piv.SetWindowingVect([np.array([value], np.intc) for value in defaults])
    piv.Inp.numInitIt = 2

    class Silent(PaIRS_PIV.PyFunOutPIV):
        def FunOut(self, *_: object) -> int:
            return 0
    progress = Silent()

    def run() -> Vectors:
        piv.SetImg([a.astype(pixel), b.astype(pixel)])
        piv.PIV_Run(PaIRS_PIV.GetPyFunction(progress))
        return piv.x - 0.5, piv.y - 0.5, piv.u, piv.v
    return run


def fluidimage(a: np.ndarray, b: np.ndarray, out: Path) -> Callable[[], Vectors]:
    """It halves its windows, and shifts them without deforming, so it has two passes."""
    from fluidimage.data_objects.piv import ArrayCouple
    from fluidimage.piv import Work

    params = Work.create_default_params()
    params.piv0.shape_crop_im0, params.piv0.grid.overlap = 64, 0.5
    params.multipass.number, params.multipass.use_tps = 2, False
    work = Work(params)

    def run() -> Vectors:
        last = work.calcul(ArrayCouple(names=("a", "b"), arrays=(a, b))).passes[-1]
        return last.xs, last.ys, last.deltaxs, last.deltays
    return run


def openpiv(a: np.ndarray, b: np.ndarray, out: Path) -> Callable[[], Vectors]:
    """`windef`. It turns y up."""
    from openpiv import windef

    settings = windef.PIVSettings()
    settings.windowsizes, settings.overlap, settings.num_iterations = (64, 32, 32), (32, 16, 16), 3

    def run() -> Vectors:
        x, y, u, v, _ = windef.simple_multipass(a, b, settings)
        return x, y[::-1], u, -v
    return run


PEERS = {"pivtools": pivtools, "PaIRS-UniNa": pairs, "fluidimage": fluidimage, "openpiv": openpiv}
if not find_spec("pivtools_core"):  # it needs Python 3.12
    del PEERS["pivtools"]
