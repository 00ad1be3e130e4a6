"""Calls into the one Lua state, and the way of values into it and out of it."""

from __future__ import annotations

import ctypes
import inspect
import itertools
import numbers
import os
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _lua
from ._lua import library as lua

MOST_DEPTH = 100
_TYPES = (np.dtype(np.float32), np.dtype(np.float64), np.dtype(np.complex128))  # by wh_type


class WhorlError(Exception):
    """Bad input, or a computation that failed."""


class WhorlWarning(UserWarning):
    """A result that may be wrong, with the cause."""


class Handle:
    """A Lua value that Python holds."""

    __slots__ = ("__weakref__", "_kind", "_reference")
    _kind: str
    _reference: int


@dataclass
class Pixels:
    """An array that goes in as single precision, as images hold it."""

    values: Any


wrappers: dict[str, type[Handle]] = {}  # by kind; "" serves any other
adapters: list[Callable[[Any], Any]] = []  # each makes a Handle of a foreign value, or gives None

_lock = threading.RLock()
_states: list[int] = [lua.hosted_open()]  # the last is the one whose call into Python is running
_dropped: list[int] = []  # the collector may run in any thread, so these wait for the next call
_dropped_arrays: list[int] = []
_lent: dict[int, memoryview] = {}  # by the engine's array round them
_callbacks: dict[int, Callable[..., Any]] = {}
_ids = itertools.count()
_raised: list[BaseException] = []
if not _states[0]:
    raise ImportError("whorl: the engine could not start")


@_lua.GiveBack  # type: ignore[untyped-decorator, unused-ignore]
def _give_back(array: int) -> None:
    _lent.pop(array, None)


def _push_array(state: int, values: Any, dtype: np.dtype[Any]) -> None:
    """The engine shares the values if their type and layout are its own."""
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(dtype), np.nan)
    values = np.require(values, dtype, ["C_CONTIGUOUS", "ALIGNED", "WRITEABLE", "ENSUREARRAY"])
    shape = (ctypes.c_size_t * values.ndim)(*values.shape)
    array = lua.hosted_push_array(state, _TYPES.index(dtype), values.ndim, shape, values.ctypes.data, _give_back)
    if not array:
        raise WhorlError(lua.wh_error_message().decode(errors="replace"))
    _lent[array] = memoryview(values)  # which also keeps NumPy from resizing them


def _parameter_count(function: Callable[..., Any]) -> int:
    """How many of Lua's arguments it wants, or -1 for all."""
    if isinstance(function, np.ufunc):
        return function.nin
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return -1
    if any(each.kind == each.VAR_POSITIONAL for each in parameters):
        return -1
    return sum(each.kind != each.VAR_KEYWORD and each.default is each.empty for each in parameters)


def _push(state: int, value: Any, depth: int = 0) -> None:
    if depth > MOST_DEPTH or not lua.lua_checkstack(state, 8):
        raise WhorlError(f"a value holds itself, or is nested over {MOST_DEPTH} deep")
    if isinstance(value, np.generic) or isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if value is None:
        lua.lua_pushnil(state)
    elif isinstance(value, Handle):
        lua.lua_rawgeti(state, _lua.REGISTRY, value._reference)
    elif isinstance(value, bool):
        lua.lua_pushboolean(state, value)
    elif isinstance(value, int) and abs(value) < 1 << 63:
        lua.lua_pushinteger(state, value)
    elif isinstance(value, numbers.Real):
        lua.lua_pushnumber(state, float(value))
    elif isinstance(value, (str, bytes, os.PathLike)):
        text = os.fsencode(value)
        lua.lua_pushlstring(state, text, len(text))
    elif isinstance(value, Pixels):
        _push_array(state, value.values, _TYPES[0])
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        _push_array(state, value, _TYPES[2 if value.dtype.kind == "c" else 1])
    elif isinstance(value, _lua.Callback):
        lua.lua_pushcclosure(state, value, 0)
    elif (adapted := next((made for adapt in adapters if (made := adapt(value)) is not None), None)) is not None:
        _push(state, adapted, depth + 1)
    elif isinstance(value, (Mapping, list, tuple, range)):
        lua.lua_createtable(state, 0, 0)
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
            if key is None or key != key:  # noqa: PLR0124
                raise WhorlError("None and NaN cannot be keys")
            _push(state, key, depth + 1)
            _push(state, item, depth + 1)
            lua.lua_rawset(state, -3)
    elif callable(value):
        _callbacks[identity := next(_ids)] = value
        _push(state, helper("callback", _call_back, identity, _parameter_count(value), _release))
    else:
        raise TypeError(f"whorl cannot take a {type(value).__name__}")


def _take_array(state: int, index: int) -> Any:
    """A view of the engine's own values, which it keeps for as long as the view lives."""
    kind, rank, address = ctypes.c_int(), ctypes.c_int(), ctypes.c_void_p()
    size = (ctypes.c_size_t * _lua.MAX_RANK)()
    array = lua.hosted_take_array(state, index, ctypes.byref(kind), ctypes.byref(rank), size, ctypes.byref(address))
    if not array:
        raise WhorlError("this array is closed, or does not fit in memory")
    shape, dtype = tuple(size[: rank.value]), _TYPES[kind.value]
    room = (ctypes.c_char * (int(np.prod(shape)) * dtype.itemsize)).from_address(address.value or 0)
    weakref.finalize(room, _dropped_arrays.append, array)
    return np.frombuffer(memoryview(room), dtype).reshape(shape)


def _hold(state: int, index: int, kind: str) -> Handle:
    handle = object.__new__(wrappers.get(kind, wrappers[""]))
    lua.lua_pushvalue(state, index)
    object.__setattr__(handle, "_reference", lua.luaL_ref(state, _lua.REGISTRY))
    object.__setattr__(handle, "_kind", kind)
    weakref.finalize(handle, _dropped.append, handle._reference)
    return handle


def _entries(state: int, index: int, depth: int) -> Iterator[tuple[Any, Any]]:
    lua.lua_pushnil(state)
    while lua.lua_next(state, index):
        top = lua.lua_gettop(state)
        yield _take(state, top - 1, depth + 1), _take(state, top, depth + 1)
        lua.lua_settop(state, top - 1)


class Record(dict[Any, Any]):
    """A Lua table. Its names are attributes too."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


def _take(state: int, index: int, depth: int = 0) -> Any:
    if not lua.lua_checkstack(state, 8):
        raise MemoryError
    kind = lua.lua_type(state, index)
    if kind == _lua.NIL:
        return None
    if kind == _lua.BOOLEAN:
        return bool(lua.lua_toboolean(state, index))
    if kind == _lua.NUMBER:
        return (lua.lua_tointegerx if lua.lua_isinteger(state, index) else lua.lua_tonumberx)(state, index, None)
    if kind == _lua.STRING:
        size = ctypes.c_size_t()
        return os.fsdecode(ctypes.string_at(lua.lua_tolstring(state, index, ctypes.byref(size)), size.value))
    if kind == _lua.FUNCTION:
        return _hold(state, index, "function")
    top = lua.lua_gettop(state)
    if lua.lua_getmetatable(state, index):
        is_named = lua.lua_getfield(state, -1, b"__metatable") == _lua.STRING
        name = _take(state, top + 2) if is_named else "record"
        lua.lua_settop(state, top)
        return _take_array(state, index) if name == "array" else _hold(state, index, name)
    if kind != _lua.TABLE or depth > 8:  # what lies deeper may hold itself
        return _hold(state, index, "record")
    entries = Record(_entries(state, index, depth))
    places = range(1, len(entries) + 1)
    return [entries[place] for place in places] if all(place in entries for place in places) else entries


def _message(state: int, words: str) -> int:
    lua.lua_settop(state, 0)
    _push(state, False)
    _push(state, words)
    return 2


@_lua.Callback  # type: ignore[untyped-decorator, unused-ignore]
def _call_back(state: int) -> int:
    _states.append(state)
    try:
        identity, *arguments = (_take(state, index) for index in range(1, lua.lua_gettop(state) + 1))
        result = _callbacks[identity](*arguments)
        results = (True, *result) if isinstance(result, tuple) else (True, result)
        for value in results:
            _push(state, value)
        return len(results)
    except BaseException as problem:  # noqa: BLE001 - it must not unwind through C
        _raised[:] = [problem]
        is_interrupt = isinstance(problem, KeyboardInterrupt)
        return _message(state, "interrupted" if is_interrupt else f"Python raised {problem!r}")
    finally:
        _states.pop()


@_lua.Callback  # type: ignore[untyped-decorator, unused-ignore]
def _release(state: int) -> int:
    _callbacks.pop(lua.lua_tointegerx(state, 1, None), None)
    return 0


def _fail(message: str) -> BaseException:
    if _raised and f"Python raised {_raised[0]!r}" in message:
        return _raised.pop()
    return KeyboardInterrupt() if message.endswith("interrupted") else WhorlError(message)


def _call(function: Handle | str, arguments: tuple[Any, ...]) -> list[Any]:
    state = _states[-1]
    base = lua.lua_gettop(state)
    try:
        while _dropped:
            lua.luaL_unref(state, _lua.REGISTRY, _dropped.pop())
        while _dropped_arrays:
            lua.wh_array_free(_dropped_arrays.pop())
        lua.lua_checkstack(state, 8)
        lua.lua_getglobal(state, b"hosted")
        if isinstance(function, str):
            lua.lua_getfield(state, -1, function.encode())
        else:
            _push(state, function)
        for argument in arguments:
            _push(state, argument)
        is_outermost = len(_states) == 1 and threading.current_thread() is threading.main_thread()
        if lua.hosted_call(state, len(arguments), is_outermost):
            raise _fail(str(_take(state, lua.lua_gettop(state))))
        return [_take(state, index) for index in range(base + 2, lua.lua_gettop(state) + 1)]
    finally:
        lua.lua_settop(state, base)


def call(function: Handle | str, *arguments: Any) -> list[Any]:
    """All results of a Lua function, or of one of `hosted` by its name. Its warnings become Python's."""
    with _lock:
        try:
            return _call(function, arguments)
        finally:
            for message in _call("warnings", ()) if len(_states) == 1 else ():
                warnings.warn(message, WhorlWarning, stacklevel=3)


def helper(name: str, *arguments: Any) -> Any:
    """The first result of a function of `hosted`."""
    return next(iter(call(name, *arguments)), None)


def root() -> Record:
    """The table `whorl`."""
    return Record(helper("root"))
