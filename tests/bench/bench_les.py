"""The solver's time for a point and a sub-step, in yardsticks: FFTW's r2c and c2r at 64^3."""

import subprocess

import harness

OUT = harness.folder("les")
CASES = {
    "box": {},
    "box, 2 threads": {"threads": 2},
    "channel, Smagorinsky": {"case": "channel", "model": "smagorinsky"},
    "channel, StSp": {"case": "channel", "model": "stsp"},
}


def speed() -> None:
    yardstick, times = float("inf"), dict.fromkeys(CASES, float("inf"))
    for _ in range(3):  # in turns, since the machine's speed drifts
        yardstick = min(yardstick, float(subprocess.check_output(harness.BUILD / "tests/bench/yardstick")))
        for name, case in CASES.items():
            times[name] = min(times[name], harness.whorl("les.lua", OUT, steps=1, **case)["nanoseconds"])
    large = harness.whorl("les.lua", OUT, size=128, steps=1, repeats=1)
    box, channel = times["box"] / yardstick, times["channel, Smagorinsky"] / yardstick
    memory = large["peak_mb"] * 1e6 / large["points"]
    harness.section(
        "LES: speed and memory",
        f"""The time for a point and a sub-step of RK3, in yardsticks: one FFTW r2c and c2r at 64³, here
        {yardstick:.1f} ns a point. The yardstick scatters twofold, so it is no way to compare programs. Side by
        side at commit c556b11, Whorl had 4.8 times Xcompact3d's speed (82 against 402 ns a point and sub-step) and
        1.3 times that of CaNS: Taylor-Green at 96³ on one EPYC core, the peers built with `-march=native` and FFTW.
        Xcompact3d's memory is not from this run either. StSp's variance and drift take 18 more sweeps and 9 planar
        sums, over twice the memory.""",
        [
            ("periodic box of 64³", box, "", "≤ 11", box <= 11),
            ("channel with Smagorinsky", channel, "", "≤ 18", channel <= 18),
            harness.at_most("StSp over Smagorinsky", times["channel, StSp"] / times["channel, Smagorinsky"], 1.5),
            harness.at_least("two threads over one", times["box"] / times["box, 2 threads"], 1.7),
            ("bytes a point at 128³, with setting the field", memory, 900, "≤ 200", memory <= 200),
        ],
    )


if __name__ == "__main__":
    harness.main(speed)
