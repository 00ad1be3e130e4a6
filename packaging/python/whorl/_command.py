"""The `whorl` command, and recipes as calls."""

from __future__ import annotations

import ctypes
import json
import os
import signal
import subprocess
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._bridge import WhorlError, WhorlWarning
from ._lua import library


def main() -> int:
    """Hands the process to the engine."""
    words = [b"whorl", *map(os.fsencode, sys.argv[1:]), None]
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    return int(library.command_main((ctypes.c_char_p * len(words))(*words)))


def _literal(value: Any) -> str:
    """As Lua spells it. Text is all escapes but for plain letters, so it stays text."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, (str, os.PathLike)):
        letters = (chr(byte) if bytes([byte]).isalnum() else f"\\{byte:03}" for byte in os.fsencode(value))
        return '"' + "".join(letters) + '"'
    if isinstance(value, Mapping):
        return "{" + ",".join(f"[{_literal(key)}]={_literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, (list, tuple)):
        return "{" + ",".join(map(_literal, value)) + "}"
    if isinstance(value, (bool, int, float)):
        return repr(value).lower()
    raise TypeError(f"a recipe takes numbers, text, paths and lists of those, not a {type(value).__name__}")


def run(recipe: str | os.PathLike[str], out: str | os.PathLike[str] = "result", **parameters: Any) -> dict[str, Any]:
    """Runs a built-in recipe or a Lua file in a process of its own, and gives its summary."""
    words = [
        f"{name.removesuffix('_')}={os.fspath(value) if isinstance(value, (str, os.PathLike)) else _literal(value)}"
        for name, value in {**parameters, "out": out}.items() if value is not None
    ]
    start = f"import sys; sys.path.insert(0, {str(Path(__file__).parents[1])!r}); "
    start += "from whorl._command import main; sys.exit(main())"
    done = subprocess.run([sys.executable, "-c", start, "run", os.fspath(recipe), *words], check=False,
                          stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if done.returncode != 0:
        raise WhorlError(done.stderr.strip().removeprefix("whorl: ") or f"the recipe ended with {done.returncode}")
    path = Path(out, "summary.json").expanduser()
    summary: dict[str, Any] = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    for message in summary.get("warnings", ()):
        warnings.warn(message, WhorlWarning, stacklevel=2)
    return summary
