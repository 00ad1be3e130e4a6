"""The viewer in headless Chromium, from a person's action to the frame that shows its result."""

import json
import os
import subprocess

import harness

FRAMES = 10000


def page() -> None:
    folder = harness.folder("view")
    subprocess.run([harness.HERE / "../../vendor/install", "browser"], check=True)
    grid = harness.whorl("view.lua", folder)["grid"]
    (folder / "long").mkdir(exist_ok=True)
    for i in range(FRAMES):  # to and fro through eight images, so that each pair is a true one
        name = folder / f"long/frame_{i:05}.tif"
        name.unlink(missing_ok=True)
        os.link(folder / f"pairs/{8 - abs(i % 14 - 7)}.tif", name)
    found = json.loads(subprocess.check_output(["node", harness.HERE / "../browser/timing.mjs", folder],
                                               env={**os.environ, "WHORL_THREADS": "2"}))
    harness.section("Viewer: the page", f"""Headless Chromium without a GPU, in a window of 1366 × 680, on loopback,
        sharing two cores with the engine. The recording has {FRAMES:,} files of 1024² pixels and 16 bits, in the page
        cache. The first image is timed from the start of the command, with the browser open. Vectors are timed from a
        move of the last window's slider, between 20 and 40 px, to the frame that draws them. That reuses the first two
        passes; a change of the overlap, between 0.45 and 0.5, repeats all three. The pan is at full
        resolution. Memory is the server's, before and after 60 more changes and 10 s of playing. Processor
        times are those of the engine and the browser together. The machine's load was {found["load"]:.1f}; this
        benchmark alone makes about 1.5, and other work lengthens the other times.""", [
        harness.at_most("First image of 10,000, s", found["first_image"], 1),
        harness.at_most("First image of 25 megapixels, s", found["first_large"], 1),
        harness.at_most("New vectors, median, ms", found["retune"], 150),
        harness.at_most("New vectors, 90th percentile, ms", found["retune_slow"], 150),
        harness.at_most("New vectors after a change of the overlap, median, ms", found["retune_whole"], 150),
        harness.at_least("Playing images, frames a second", found["play_images"], 20),
        harness.at_least(f"Playing vorticity and arrows of {grid}² vectors, frames a second", found["play_fields"], 20),
        ("Playing while each pair is correlated, frames a second", found["play_vectors"]),
        harness.at_least("Panning 25 megapixels, frames a second", found["pan"], 30),
        harness.at_most("Panning, 95th percentile of a frame, ms", found["pan_slow"], 50),
        ("Processor time for the first image of 10,000, ms", float(found["costs"]["first_image"])),
        ("Processor time for new vectors, ms", float(found["costs"]["retune"])),
        ("Processor time for a played image, ms", float(found["costs"]["play_images"])),
        ("Processor time for a played field, ms", float(found["costs"]["play_fields"])),
        ("Memory, MB", found["memory_before"]),
        harness.at_most("Memory after, as a multiple", found["memory_after"] / found["memory_before"], 1.2),
    ])


if __name__ == "__main__":
    harness.main(page)
