"""POD, fuzzy clusters, DMD and spectral POD beside NumPy, modred, MODULO, scikit-fuzzy, PyDMD and PySPOD."""

import harness
from harness import at_least, at_most

import contextlib
import io

import h5py
import modred
import numpy as np
import skfuzzy
from modulo_vki import ModuloVKI
from pydmd import BOPDMD, DMD
from pyspod.spod.standard import Standard

out = harness.folder("modal")


def save(name: str, rows: np.ndarray) -> None:
    with h5py.File(out / f"{name}.h5", "w") as file:
        file["x"], file["y"], file["u"] = np.arange(rows.shape[1]), np.arange(rows.shape[0]), rows


def load(name: str) -> np.ndarray:
    with h5py.File(out / f"{name}_whorl.h5") as file:
        return file["u"][:]


def thesis_size() -> None:
    random = np.random.default_rng(1)
    snapshots = random.normal(size=(11200, 1122)) * np.arange(1, 1123) ** -0.7 @ np.linalg.qr(random.normal(size=(1122, 1122)))[0]
    centred = snapshots - snapshots.mean(0)
    svd_seconds, (left, singular, modes) = harness.best_time(lambda: np.linalg.svd(centred, full_matrices=False), 1)
    # Both peers take the smaller side as their snapshots here, which is their faster way round.
    modred_seconds, _ = harness.best_time(lambda: modred.compute_POD_arrays_snaps_method(centred, list(range(30))), 2)
    with contextlib.redirect_stdout(io.StringIO()):
        modulo_seconds, _ = harness.best_time(lambda: ModuloVKI(data=centred, n_Modes=30, dtype="float64", FOLDER_OUT=str(out)).POD(), 2)

    samples = left[:, :30] * singular[:30]
    first = random.dirichlet(np.full(17, 0.1), len(samples)).T
    start = first**1.12 @ samples / (first**1.12).sum(1, keepdims=True)
    fuzzy_seconds, peer = harness.best_time(lambda: skfuzzy.cmeans(samples.T, 17, 1.12, 0, 201, init=first), 1)

    for name, rows in (("snapshots", snapshots), ("samples", samples), ("start", start)):
        save(name, rows)
    ours = harness.whorl("modal.lua", out, task="thesis")
    shares = singular[:30] ** 2 / (singular**2).sum()
    found = load("modes")
    found *= np.sign((found * modes[:30]).sum(1, keepdims=True))
    pod, each = ours["pod_seconds"], fuzzy_seconds / peer[5]
    harness.section("Structures: POD and clusters", """11,200 snapshots of 1,122 values, 30 modes, 17 clusters and
        fuzziness 1.12. Both c-means start from the same centres. POD and MODULO both spend most of their time
        on one covariance product; Whorl's eigenvalue solver is then direct, which costs more. C-means is bound by two
        products and a power for each membership, all in double precision.""", [
        ("POD, s; NumPy's economy SVD", pod, svd_seconds),
        at_least("speed, times the SVD's", svd_seconds / pod, 5),
        ("POD, s; modred", pod, modred_seconds, "faster", pod < modred_seconds),
        ("POD, s; MODULO", pod, modulo_seconds, "faster", pod < modulo_seconds),
        at_most("energies against the SVD", abs(ours["energy"] / shares - 1).max(), 1e-8),
        at_most("modes against the SVD", abs(found - modes[:30]).max(), 1e-8),
        at_most("energies of the randomised route", abs(ours["randomised"] / shares - 1).max(), 1e-3),
        ("c-means, ms an iteration; scikit-fuzzy", ours["iteration_seconds"] * 1e3, each * 1e3),
        at_least("speed, times scikit-fuzzy's", each / ours["iteration_seconds"], 20),
        ("memberships against scikit-fuzzy's", abs(load("membership") - peer[1].T).max()),
    ])


def spectral() -> None:
    random = np.random.default_rng(1)
    t, x = np.arange(512)[:, None], np.linspace(0, 6, 200)
    waves = sum(np.exp(-k * t / 900) * np.cos(k * x - 0.37 * k * t) for k in (1, 2, 3, 4)) + 0.1 * random.normal(size=(512, 200))
    save("waves", waves)
    ours = harness.whorl("modal.lua", out, task="spectral")
    rates = np.log(DMD(svd_rank=8).fit(waves.T).eigs)
    found, exact = (np.array(ours[key + "growth_rate"]) + 2j * np.pi * np.array(ours[key + "frequency"]) for key in ("", "exact_"))
    truth = np.array([-k / 900 + 0.37j * k for k in (1, 2, 3, 4)])
    optimised = BOPDMD(svd_rank=8).fit(waves.T, t[:, 0]).eigs
    settings = {"time_step": 1, "n_space_dims": 1, "n_variables": 1, "n_dft": 64, "overlap": 50, "mean_type": "longtime",
                "n_modes_save": 3, "savedir": str(out / "spod")}
    with contextlib.redirect_stdout(io.StringIO()):
        spod = Standard(params=settings).fit(data_list=waves[:, :, None])
        energies = spod.eigs[:, :3].real
        coefficients = spod.compute_coeffs_op(data=waves[:, :, None], results_dir=spod.savedir_sim)[1]
        rebuilt = np.load(spod.compute_reconstruction(coeffs_dir=coefficients, time_idx="all")[0]).reshape(waves.shape)
    with h5py.File(out / "rebuilt_whorl.h5") as file:
        own = file["u"][:]
    harness.section("Structures: DMD and spectral POD", "Four decaying waves with noise, 512 snapshots.", [
        ("exact DMD: greatest difference from PyDMD's rates", abs(exact[:, None] - rates).min(1).max()),
        ("optimised DMD: greatest error of the rates, beside PyDMD's BOPDMD",
         abs(truth[:, None] - found).min(1).max(), abs(truth[:, None] - optimised).min(1).max()),
        ("back to time from three modes: RMS miss, beside PySPOD's", (own - waves).std(), float((rebuilt.real - waves).std())),
        ("greatest relative difference from PySPOD's energies", abs(ours["spod"] / energies - 1).max()),
    ])


def from_file() -> None:
    harness.section("Structures: POD of a long file", "30 modes of 11,200 fields of 20 × 20 vectors, with reading.", [
        ("CPU seconds", harness.whorl("pod_file.lua", out)["seconds"]),
    ])


def large() -> None:
    run = harness.whorl("modal.lua", out, threads=2, task="large")
    harness.section("Structures: a series of 4 GB", "POD of 1,000 fields of 500 × 500 vectors, on two threads.", [
        ("time, s", run["seconds"]), at_most("peak memory, MB", run["peak_mb"], 1000)])


if __name__ == "__main__":
    harness.main(thesis_size, spectral, from_file, large)
