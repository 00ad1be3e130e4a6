import gc
import inspect
import os
import signal
import subprocess
import sys
import threading
import warnings
import weakref
from pathlib import Path

import h5py
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
import whorl

X = np.linspace(-50, 50, 21)


def particles(shift):
    """Spots that NumPy draws, moved along x and y."""
    y, x = np.mgrid[:128, :128]
    places = np.random.default_rng(1).uniform(-5, 133, (900, 2)) + shift
    return sum(120 * np.exp(-((x - a) ** 2 + (y - b) ** 2) / 2) for a, b in places).clip(0, 255).astype(np.uint8)


def turning():
    """A solid's turning at 10 rad/s."""
    x, y = np.meshgrid(X, X)
    return whorl.field({"x": X, "y": X, "u": -y / 100, "v": x / 100}, length_unit="mm", units={"u": "m/s", "v": "m/s"})


def test_piv_of_numpy_arrays():
    first, second = particles((0, 0)), particles((2.5, -1))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        data = whorl.piv.correlate(first, second, windows=[32, 32]).to_world(scale=1e-3, pulse=0.01).to_xarray()
    assert float(data.u.median()) == pytest.approx(0.25, abs=0.003)
    assert float(data.v.median()) == pytest.approx(0.1, abs=0.003)
    assert (data.u.dims, data.u.units, data.x.units) == (("y", "x"), "m/s", "m")
    stack = whorl.piv.series(np.stack([first, second, particles((5, -2))]), windows=[32, 32])
    assert [round(float(np.median(field.u)), 1) for field in stack] == [2.5, 2.5]


def test_arrays_come_out_without_a_copy_and_outlive_their_field():
    field = turning()
    u = field["u"]
    u[0, 0] = 7
    assert field.u[0, 0] == 7
    del field
    gc.collect()
    for _ in range(300):
        whorl.zeros([100, 100])
    assert u[0, 0] == 7 and u[-1, 0] == -0.5


def test_arrays_go_in_without_a_copy_and_are_given_back():
    pixels = np.zeros((600, 600), np.float32)
    image, lent = whorl.image(pixels.copy()), weakref.ref(pixels)
    shared = whorl._bridge.helper("image", whorl._bridge.Pixels(pixels), None)
    assert np.shares_memory(np.asarray(shared), pixels) and not np.shares_memory(np.asarray(image), pixels)
    del pixels, shared
    values = np.arange(12.0).reshape(3, 4)
    assert np.shares_memory(whorl.series(1, lambda: values)[0], values)
    for awkward in (values.T, values[::2], values.astype(">f8"), np.broadcast_to(1.0, (2, 2))):
        assert (whorl.array(awkward) == awkward).all()
    for _ in range(40):
        whorl.array(np.ones((600, 600)))
    assert lent() is None and len(whorl._bridge._lent) < 20


def test_stubs_pass_good_calls_and_find_wrong_ones(tmp_path):
    (tmp_path / "user.py").write_text("""import numpy as np
import whorl
field = whorl.piv.correlate(np.zeros((9, 9)), np.zeros((9, 9)), windows=[64, 32]).to_world(scale=1e-4)
whorl.plot(field.derive("vorticity"), color="vorticity").save("a.png")
whorl.piv.correlate(np.zeros((9, 9)), np.zeros((9, 9)), windos=32)
field.to_world(scale="large")
""")
    cache = Path(whorl.__file__).parents[2] / "mypy"
    done = subprocess.run([sys.executable, "-m", "mypy", "--cache-dir", cache, tmp_path / "user.py"],
                          capture_output=True, text=True, check=False)
    assert [line.split(":")[1] for line in done.stdout.splitlines() if ": error" in line] == ["5", "6"], done.stdout


def test_the_notebook_goes_from_images_to_pressure(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(whorl.__file__).parents[1]))
    book = nbformat.read(Path(__file__).parents[2] / "examples/python/images_to_pressure.ipynb", 4)
    nbclient.NotebookClient(book, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in book.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 3
    assert not [output for output in outputs if output.get("name") == "stderr"]
    assert float(outputs[-1].text.split()[-2]) < 5


def test_xarray_and_pandas_go_back():
    data = turning().to_xarray().transpose("x", "y").isel(y=slice(None, None, -1))
    pressure = whorl.pressure.solve(data, rho=998, steady=True)
    assert (pressure.p[10, 20] - pressure.p[10, 10], pressure.unit("p")) == (pytest.approx(124.75), "Pa")
    run = whorl.series(3, lambda _: turning(), interval=0.5, time_unit="s").to_xarray()
    assert (list(run.t), run.u.shape) == ([0, 0.5, 1], (3, 21, 21))
    assert whorl.pressure.solve(run, rho=998).p == pytest.approx(pressure.p, abs=1e-6)
    rows = turning().sample(pd.DataFrame({"x": [10.0], "y": [20.0]})).to_pandas()
    assert (rows.u[0], rows.attrs["units"]["u"]) == (pytest.approx(-0.2), "m/s")


def test_series_stay_lazy():
    asked = []
    series = whorl.series(1000, lambda frame: asked.append(frame) or turning())
    assert len(series[10:100:10].derive("vorticity")) == 9 and asked == []
    assert series[-1].derive("vorticity").vorticity.mean() == pytest.approx(20)
    assert asked == [1000]


def test_callbacks_errors_and_warnings():
    assert whorl.field(x=X, y=X, u=lambda x, y: x * y).u[0, 0] == 2500
    with pytest.raises(ZeroDivisionError):
        whorl.field(x=X, y=X, u=lambda x: 1 / x)
    with pytest.raises(whorl.WhorlError, match="unknown option 'rhoo'"):
        whorl.pressure.solve(turning(), rhoo=1)
    with pytest.raises(TypeError, match="object"):
        whorl.pressure.solve(object())
    with pytest.warns(whorl.WhorlWarning, match="count in frames"):
        whorl.modal.dmd(whorl.series(9, lambda frame: whorl.field(x=X, y=X, u=0.9**frame)))
    assert len(turning().profile(from_=[0, 0], to=[10, 0], points=3)) == 3


def test_signatures_and_help_come_from_the_declarations():
    assert {"a", "b", "windows", "overlap"} <= set(inspect.signature(whorl.piv.correlate).parameters)
    assert "cross-correlation" in whorl.piv.correlate.__doc__
    assert all(getattr(whorl, name) is not None for name in dir(whorl))


def test_ctrl_c_stops_a_long_call_while_other_threads_run():
    solver = whorl.les.new(size=[32, 32], nu=0.01, dt=0.01)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        solver.step(10**7)
    assert turning().size == [21, 21]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_files_beside_h5py_and_figures(tmp_path):
    with h5py.File(whorl.write(tmp_path / "field.h5", turning())) as file:
        assert file["u"][0, 0] == 0.5
    assert whorl.plot(turning(), color="speed")._repr_png_().startswith(b"\x89PNG")
    assert whorl.plot.line(X, X**2)._repr_png_().startswith(b"\x89PNG")


def test_recipes_and_the_command(tmp_path):
    for frame, shift in enumerate([(0, 0), (2, 0)]):
        whorl.write(tmp_path / f"it's {frame}.tif", whorl.image(particles(shift), bits=8))
    summary = whorl.run("piv", images=tmp_path / "it's *.tif", windows=[32, 32], out=tmp_path / "out")
    assert summary["mean_u"] == pytest.approx(2, abs=0.05)
    with pytest.raises(whorl.WhorlError, match="unknown parameter 'window'"):
        whorl.run("piv", window=3, out=tmp_path / "out")
    assert subprocess.check_output([sys.executable, "-m", "whorl", "-e", "print(#whorl.zeros(3))"]) == b"3\n"
