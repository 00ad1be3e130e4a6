"""The default threads beside other jobs."""

import os
import statistics
import subprocess

import harness

SETTINGS = ("WHORL_THREADS", "OMP_NUM_THREADS", "OMP_WAIT_POLICY", "GOMP_SPINCOUNT")
HOSTS = {
    "the command": [harness.BUILD / "whorl", harness.HERE / "threads.lua"],
    "the stock Lua": ["lua5.4", harness.HERE / "threads.lua"],
    "C": [harness.BUILD / "tests/bench/threads"],
}


def seconds(host: str, nodes: int, steps: int, **settings: str) -> float:
    env = {name: value for name, value in os.environ.items() if name not in SETTINGS}
    env.update(settings, LUA_CPATH=f"{harness.BUILD}/?.so")
    return float(subprocess.check_output([*HOSTS[host], str(nodes), str(steps)], env=env))


def busy() -> None:
    others = [subprocess.Popen(["sh", "-c", "while :; do :; done"]) for _ in os.sched_getaffinity(0)]
    rows = []
    try:
        for host in HOSTS:
            runs = [(seconds(host, 24, 100), seconds(host, 24, 100, WHORL_THREADS="1")) for _ in range(5)]
            ratio = statistics.mean(run[0] for run in runs) / statistics.mean(run[1] for run in runs)
            rows.append(harness.at_most(f"times one thread's time, from {host}", ratio, 1.5))
    finally:
        for other in others:
            other.kill()
            other.wait()
    harness.section("Threads on a busy machine", """100 steps of a 24³ LES with the default threads, while another
        process spins on every core: the mean of five runs.""", rows)


if __name__ == "__main__":
    harness.main(busy)
