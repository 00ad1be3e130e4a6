"""Reading cameras' uncompressed films from the page cache."""

import shutil
import struct
from pathlib import Path

import harness
import numpy as np

SIDE, FRAMES = 1024, 100


def pixels(bits: int, index: int) -> bytes:
    return np.random.default_rng(index).bytes(SIDE * SIDE * bits // 8)


def photron(folder: Path, bits: int) -> Path:
    (folder / "a.mraw").write_bytes(b"".join(pixels(bits, i) for i in range(FRAMES)))
    (folder / "a.cih").write_text(f"#Camera Information Header\nRecord Rate(fps) : 2000\nTotal Frame : {FRAMES}\n"
                                  f"Image Width : {SIDE}\nImage Height : {SIDE}\nColor Bit : {bits}\n")
    return folder / "a.cih"


def phantom(folder: Path, bits: int) -> Path:
    size, table = SIDE * SIDE * bits // 8, 84 + 144
    head = struct.pack("<2s3H7IQ", b"CI", 44, 0, 1, 0, FRAMES, 0, FRAMES, 44, 84, table, 0)
    head += struct.pack("<3I2HI20x140x2sH", 40, SIDE, SIDE, 1, 16, {10: 256, 12: 1024}.get(bits, 0), b"ST", 144)
    head += b"".join(struct.pack("<q", table + 8 * FRAMES + i * (size + 8)) for i in range(FRAMES))
    (folder / "a.cine").write_bytes(head + b"".join(struct.pack("<2I", 8, size) + pixels(bits, i) for i in range(FRAMES)))
    return folder / "a.cine"


def norpix(folder: Path, bits: int) -> Path:
    size = SIDE * SIDE * bits // 8
    head = struct.pack("<I24xi516x9Id", 0xFEED, 3, SIDE, SIDE, bits, bits, size, 100, FRAMES, 0, size + 8, 1)
    blocks = (pixels(bits, i) + struct.pack("<Q", i) for i in range(FRAMES))
    (folder / "a.seq").write_bytes(head.ljust(1024, b"\0") + b"".join(blocks))
    return folder / "a.seq"


def pco(folder: Path, bits: int) -> Path:
    for i in range(FRAMES):
        (folder / f"{i}.b16").write_bytes(struct.pack("<4s5I", b"PCO-", 0, 24, SIDE, SIDE, 0) + pixels(bits, i))
    return folder / "*.b16"


def films() -> None:
    out, found = harness.folder("films"), []
    for name, write, bits in (("Phantom", phantom, 16), ("Phantom", phantom, 10), ("Photron", photron, 16),
                              ("Photron", photron, 12), ("Norpix", norpix, 8), ("PCO", pco, 16)):
        folder = harness.folder("film_frames")
        seconds = harness.whorl("films.lua", out, file=write(folder, bits))["seconds"]
        found.append(harness.at_least(f"{name}, {bits} bits", FRAMES * SIDE * SIDE * bits / 8e9 / seconds, 1))
        shutil.rmtree(folder)
    harness.section("Files: films", f"""GB of the file a second, on one thread, to open {FRAMES} frames of {SIDE}² pixels
        in the page cache and take each as an image.""", found)


if __name__ == "__main__":
    harness.main(films)
