"""The engine's library, and the part of Lua's C interface that the package uses."""

import ctypes
import os
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_longlong, c_size_t, c_void_p
from pathlib import Path
from typing import Any

REGISTRY = -1001000
NIL, BOOLEAN, NUMBER, STRING, TABLE, FUNCTION = 0, 1, 3, 4, 5, 6
MAX_RANK = 5

Callback = ctypes.CFUNCTYPE(c_int, c_void_p)
GiveBack = ctypes.CFUNCTYPE(None, c_void_p)

# A wheel that bundles its libraries brings the files that they would find in the system.
_BUNDLED = Path(__file__).with_name("_bundled")
if _BUNDLED.is_dir():
    os.environ.setdefault("UDUNITS2_XML_PATH", str(_BUNDLED / "udunits2.xml"))
    if not Path("/etc/fonts/fonts.conf").exists():
        os.environ.setdefault("FONTCONFIG_FILE", str(_BUNDLED / "fonts.conf"))

# ctypes lets go of the GIL for each call.
library = ctypes.CDLL(str(Path(__file__).with_name("_engine.so")))

_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "hosted_open": (c_void_p,),
    "hosted_call": (c_int, c_void_p, c_int, c_bool),
    "hosted_push_array": (c_void_p, c_void_p, c_int, c_int, POINTER(c_size_t), c_void_p, GiveBack),
    "hosted_take_array": (c_void_p, c_void_p, c_int, c_void_p, c_void_p, POINTER(c_size_t), c_void_p),
    "command_main": (c_int, POINTER(c_char_p)),
    "wh_array_free": (None, c_void_p),
    "wh_error_message": (c_char_p,),
    "wh_version": (c_char_p,),
    "lua_checkstack": (c_int, c_void_p, c_int),
    "lua_gettop": (c_int, c_void_p),
    "lua_settop": (None, c_void_p, c_int),
    "lua_type": (c_int, c_void_p, c_int),
    "lua_getglobal": (c_int, c_void_p, c_char_p),
    "lua_getfield": (c_int, c_void_p, c_int, c_char_p),
    "lua_getmetatable": (c_int, c_void_p, c_int),
    "lua_rawgeti": (c_int, c_void_p, c_int, c_longlong),
    "lua_rawset": (None, c_void_p, c_int),
    "lua_createtable": (None, c_void_p, c_int, c_int),
    "lua_next": (c_int, c_void_p, c_int),
    "lua_pushvalue": (None, c_void_p, c_int),
    "lua_pushnil": (None, c_void_p),
    "lua_pushboolean": (None, c_void_p, c_int),
    "lua_pushinteger": (None, c_void_p, c_longlong),
    "lua_pushnumber": (None, c_void_p, c_double),
    "lua_pushlstring": (c_void_p, c_void_p, c_char_p, c_size_t),
    "lua_pushcclosure": (None, c_void_p, Callback, c_int),
    "lua_toboolean": (c_int, c_void_p, c_int),
    "lua_isinteger": (c_int, c_void_p, c_int),
    "lua_tointegerx": (c_longlong, c_void_p, c_int, c_void_p),
    "lua_tonumberx": (c_double, c_void_p, c_int, c_void_p),
    "lua_tolstring": (c_void_p, c_void_p, c_int, c_void_p),
    "luaL_ref": (c_int, c_void_p, c_int),
    "luaL_unref": (None, c_void_p, c_int, c_int),
}
for _name, (_result, *_arguments) in _SIGNATURES.items():
    getattr(library, _name).restype, getattr(library, _name).argtypes = _result, _arguments
