"""Lua's functions and objects as Python sees them."""

from __future__ import annotations

import inspect
import keyword
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from . import _bridge
from ._bridge import Handle, Pixels, call, helper


def python_name(name: str) -> str:
    """An option such as `from` is `from_`."""
    return name + "_" if keyword.iskeyword(name) else name


def _as_image(value: Any) -> Any:
    if not (isinstance(value, np.ndarray) and value.ndim == 2):
        return value
    bits = 8 * value.itemsize if value.dtype in (np.uint8, np.uint16) else None
    return helper("image", Pixels(value), bits)


def _fitted(value: Any, declared: Any) -> Any:
    """An array is an image where only an image will do, and so is each one of a stack of them."""
    types = declared["type"].split("|") if declared else ()
    if "image" not in types or "array" in types:
        return value
    is_stack = isinstance(value, (list, tuple)) or isinstance(value, np.ndarray) and value.ndim == 3
    return [_as_image(frame) for frame in value] if is_stack and "series" in types else _as_image(value)


class Function:
    """One of Whorl's functions. Its data come first, and its options are keywords."""

    def __init__(self, handle: Handle, owner: Handle | None = None, name: str | None = None) -> None:
        self._handle, self._owner = handle, owner
        self._described = helper("describe", handle) or name and helper("describe", name) or {}
        self.__doc__, self.__name__ = self._described.get("help"), self._described.get("name", "function")

    @property
    def __signature__(self) -> inspect.Signature:
        kind = inspect.Parameter
        return inspect.Signature([
            kind(python_name(each["name"]), way, default=kind.empty if each.get("required") else None)
            for key, way in (("args", kind.POSITIONAL_ONLY), ("options", kind.KEYWORD_ONLY))
            for each in self._described.get(key, ())
            if key == "args" or all(each["name"] != other["name"] for other in self._described["args"])
        ], __validate_parameters__=False)

    def __repr__(self) -> str:
        return f"<whorl {self.__name__}>"

    def __call__(self, *data: Any, **keywords: Any) -> Any:
        declared = self._described.get("args", [])
        arguments = [_fitted(value, declared[k] if k < len(declared) else None) for k, value in enumerate(data)]
        if keywords:
            known = {each["name"]: each for each in self._described.get("options", ())}
            named = {key[:-1] if keyword.iskeyword(key[:-1]) else key: value for key, value in keywords.items()}
            options = {key: _fitted(value, known.get(key)) for key, value in named.items() if value is not None}
            takes_them_as_data = len(arguments) < len(declared) and declared[len(arguments)].get("required")
            arguments += [] if takes_them_as_data else [None] * (len(declared) - len(arguments))
            arguments.append(options)
        owner = [] if self._owner is None else [self._owner]
        results = [public(value) for value in call(self._handle, *owner, *arguments)]
        while results and results[-1] is None:
            results.pop()
        return results[0] if len(results) == 1 else tuple(results) or None


def public(value: Any) -> Any:
    """Makes the Lua functions in a result callable."""
    if isinstance(value, _bridge.Record):
        return _bridge.Record({key: public(item) for key, item in value.items()})
    return Function(value) if isinstance(value, Handle) and value._kind == "function" else value


class Value(Handle):
    """A solver, a result or any other of Whorl's objects, with Lua's methods and properties."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        value = None if name.startswith("_") else helper("get", self, name)
        if isinstance(value, Handle) and value._kind == "function":
            return Function(value, self, f"field:{name}")
        if value is None and (name.startswith("_") or name not in self._optional()):
            raise AttributeError(f"this {self._kind} has no '{name}'")
        return public(value)

    def _optional(self) -> list[str]:
        return [*call("members", self._kind), "pulse", "times", "time_unit", "names", "mask", "valid", "w"]

    def __setattr__(self, name: str, value: Any) -> None:
        call("set", self, name, value)

    def __dir__(self) -> list[str]:
        return sorted({*call("members", self._kind), *super().__dir__()})

    def __repr__(self) -> str:
        return str(helper("tostring", self))

    def __enter__(self) -> Value:  # noqa: PYI034
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _arithmetic(name: str, swapped: bool) -> Any:
    return lambda self, other=None: helper("operate", name, *((other, self) if swapped else (self, other)))


for _python, _lua in (("add", "add"), ("sub", "sub"), ("mul", "mul"), ("truediv", "div"), ("neg", "neg")):
    setattr(Value, f"__{_python}__", _arithmetic(_lua, False))
    setattr(Value, f"__r{_python}__", _arithmetic(_lua, True))


class Columns(Value):
    """What fields and tables share: `value["u"]` is an array, which shares the engine's memory."""

    __slots__ = ()

    def __getitem__(self, name: str) -> Any:
        if name not in self.names():
            raise KeyError(name)
        return helper("column", self, name)

    def __setitem__(self, name: str, values: Any) -> None:
        self.set(name, values)

    def __contains__(self, name: str) -> bool:
        return name in self.names()

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.names()})


class Field(Columns):
    """Components on a grid, as arrays [z, y, x]."""

    __slots__ = ()

    def to_xarray(self) -> Any:
        """A Dataset with `units` on each variable."""
        from ._frames import field_to_xarray

        return field_to_xarray(self)


class Table(Columns):
    """Columns of numbers."""

    __slots__ = ()

    def __len__(self) -> int:
        return int(helper("length", self))

    def to_pandas(self) -> Any:
        """A DataFrame, with the units in `attrs["units"]`."""
        from ._frames import table_to_pandas

        return table_to_pandas(self)


class Series(Value):
    """Frames that are read or computed when they are asked for. Subscripts count from 0."""

    __slots__ = ()

    def __len__(self) -> int:
        return int(helper("length", self))

    def __getitem__(self, place: int | slice) -> Any:
        picked = range(len(self))[place]
        if isinstance(picked, int):
            return helper("get", self, picked + 1)
        if not picked or picked.step < 0:
            raise IndexError("a slice of a series runs forwards, and has a frame")
        return self.slice(picked[0] + 1, picked[-1] + 1, picked.step)

    def __iter__(self) -> Iterator[Any]:
        return (self[place] for place in range(len(self)))

    def to_xarray(self) -> Any:
        """All frames, in memory, as a Dataset along `t`."""
        from ._frames import series_to_xarray

        return series_to_xarray(self)


class Image(Value):
    """Grey levels, which `numpy.asarray` gives."""

    __slots__ = ()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.pixels, dtype) if copy else np.asarray(self.pixels, dtype)


class Figure(Value):
    """A plot, which shows itself in a notebook."""

    __slots__ = ()

    def _repr_png_(self) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            self.save(path := Path(folder, "figure.png"))
            return path.read_bytes()


def _adapt(value: Any) -> Any:
    if isinstance(value, Function):
        return value._handle
    if type(value).__module__.partition(".")[0] not in ("xarray", "pandas"):
        return None
    from ._frames import from_labelled

    return from_labelled(value)


_bridge.wrappers.update({
    "": Value, "function": Handle, "field": Field, "table": Table, "series": Series, "image": Image, "figure": Figure,
})
_bridge.adapters.append(_adapt)
