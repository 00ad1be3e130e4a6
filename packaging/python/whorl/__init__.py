"""Whorl: from camera images to velocity, pressure, coherent structures and a fitted simulation.

Every function of the Lua API is here under its own name, with its options as keywords:

    field = whorl.piv.correlate(first, second, windows=[64, 32, 32]).to_world(scale=8.5e-5, pulse=1e-3)
    field.to_xarray()
"""

from types import SimpleNamespace
from typing import Any

from . import _bridge, _lua, _values
from ._bridge import WhorlError, WhorlWarning
from ._command import run
from ._values import Field, Figure, Image, Series, Table

__version__: str = _lua.library.wh_version().decode()
__all__ = ["Field", "Figure", "Image", "Series", "Table", "WhorlError", "WhorlWarning", "run"]

_members = _bridge.root()


def __getattr__(name: str) -> Any:
    if name not in _members:
        raise AttributeError(f"module 'whorl' has no attribute '{name}'")
    value = _members[name]
    if isinstance(value, _values.Value):  # a table that can be called too, as `plot`
        module: Any = _values.Function(value, name=name)
        vars(module).update(_values.public(_bridge.helper("plain", value)))
    else:
        module = _values.public(value)
    globals()[name] = SimpleNamespace(**module) if isinstance(module, dict) else module
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*_members, *__all__})
