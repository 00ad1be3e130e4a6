"""Pressure by the Glowinski-Pironneau uncoupling on 256 x 256 vectors, beside scikit-fem."""

import time

import harness
import numpy as np
import skfem
from scipy.sparse.linalg import LinearOperator, cg, splu
from skfem.models import laplace

SIZE = 256


class Peer:
    """The explicit form for an inviscid flow, with factors kept and Whorl's preconditioner."""

    def __init__(self) -> None:
        axis = np.linspace(0, 2 * np.pi, SIZE)
        mesh = skfem.MeshTri.init_tensor(axis, axis)
        self.p2 = skfem.Basis(mesh, skfem.ElementTriP2(), intorder=4)
        self.p1 = self.p2.with_element(skfem.ElementTriP1())
        self.rim = self.p1.get_dofs().flatten()
        self.inner = self.p1.complement_dofs(self.rim)
        self.free = self.p2.complement_dofs(self.p2.get_dofs())
        self.stiffness = laplace.assemble(self.p1)
        self.pressure = self.factor(self.stiffness, self.inner)
        self.velocity = self.factor(laplace.assemble(self.p2), self.free)
        forms = [skfem.BilinearForm(lambda u, q, _, k=k: u.grad[k] * q) for k in range(2)]
        self.divergence = [form.assemble(self.p2, self.p1)[:, self.free] for form in forms]

    @staticmethod
    def factor(matrix, keep):
        options = {"SymmetricMode": True}
        return splu(matrix[keep][:, keep].tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)

    def extend(self, rim, load=0):
        p = np.zeros(self.p1.N)
        p[self.rim] = rim
        p[self.inner] = self.pressure.solve((load - self.stiffness @ p)[self.inner])
        return p

    def respond(self, p, momentum=0):
        w = self.velocity.solve(momentum + np.column_stack([b.T @ p for b in self.divergence]))
        divergence = sum(b @ w[:, k] for k, b in enumerate(self.divergence))
        flux = (divergence - self.stiffness @ self.extend(0, divergence))[self.rim]
        return flux - flux.mean()

    def loads(self):
        x, y = self.p2.doflocs
        u, v = (self.p2.interpolate(c) for c in (np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)))
        g = [-(u * c.grad[0] + v * c.grad[1]) for c in (u, v)]
        weighted = skfem.LinearForm(lambda q, w: w.g * q)
        momentum = np.column_stack([weighted.assemble(self.p2, g=c)[self.free] for c in g])
        poisson = skfem.LinearForm(lambda q, _: g[0] * q.grad[0] + g[1] * q.grad[1]).assemble(self.p1)
        return poisson, -self.respond(self.extend(0, poisson), momentum)

    def iterate(self):
        poisson, residual = self.loads()
        shape = (len(self.rim),) * 2
        influence = LinearOperator(shape, lambda rim: self.respond(self.extend(rim)), dtype=float)
        inverse = LinearOperator(shape, lambda rim: (self.stiffness @ self.extend(rim))[self.rim], dtype=float)
        return self.extend(cg(influence, residual, rtol=1e-7, M=inverse)[0], poisson)


OUT = harness.folder("pressure")


def frames() -> None:
    started = time.perf_counter()
    peer = Peer()
    setup = time.perf_counter() - started
    seconds, p = harness.best_time(peer.iterate, 1)
    exact = np.cos(2 * peer.p1.doflocs).sum(axis=0) / 4
    fem, default = (harness.whorl("pressure.lua", OUT, size=SIZE, method=method) for method in ("fem", "auto"))
    stored = harness.whorl("pressure.lua", OUT, size=SIZE, influence="store")
    harness.section("Pressure: 256 × 256 vectors", """Taylor-Green eddies. The peer is the same finite-element
        formulation in scikit-fem, with its factors kept and with Whorl's preconditioner. Both spend their time
        streaming sparse factors through memory. A long series stores the influence matrix, and stops iterating.""", [
        ('`"fem"`, set-up, s', fem["first"] - fem["further"], setup, "≤ 3", fem["first"] - fem["further"] <= 3),
        ('`"fem"`, each further frame, s', fem["further"], seconds),
        harness.at_least("speed, times the peer's", seconds / fem["further"], 5),
        ('with `influence = "store"`: set-up and each further frame, s', f"{stored['first']:.0f}, {stored['further']:.2g}"),
        ('`"fem"`, relative RMS error', fem["error"], (p - exact).std() / exact.std()),
        ("default method, first frame and each further one, s", f"{default['first']:.2g}, {default['further']:.2g}"),
        ("default method, relative RMS error", default["error"]),
    ])


def from_file() -> None:
    rows = [(f'`"{method}"`, CPU seconds a frame', harness.whorl("pressure_file.lua", OUT, method=method, frames=count)["seconds"])
            for method, count in (("auto", 24), ("fem", 4))]
    harness.section("Pressure: a series from its file", """Eddies in a stream on 256 × 256 vectors, with reading and
        the time derivative, after the first frame.""", rows)


def million() -> None:
    rows = []
    for method in ("auto", "fem"):
        run = harness.whorl("pressure.lua", OUT, size=1000, frames=1, method=method)
        rows += [(f'`"{method}"`, s', run["first"]), (f'`"{method}"`, peak MB', round(run["peak_mb"]), "", "≤ 4000", run["peak_mb"] <= 4000)]
    harness.section("Pressure: a million vectors", "One frame of the same eddies, with its set-up.", rows)


if __name__ == "__main__":
    harness.main(frames, from_file, million)
