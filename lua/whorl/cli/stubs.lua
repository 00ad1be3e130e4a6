-- The Python package's type stubs, from the declarations.

local api = require "whorl.core.api"
local native = require "whorl.native"
local text = require "whorl.core.text"

local stubs = {}

local CLASSES = { field = "Field", figure = "Figure", image = "Image", series = "Series", table = "Table" }
local TAKES = {
  array = "ArrayLike", boolean = "bool", field = "Field | _Labelled", ["function"] = "Callable[..., Any]",
  image = "Image | ArrayLike", integer = "SupportsIndex", number = "SupportsFloat", path = "str | PathLike[str]",
  series = "Series | _Labelled | Sequence[Any] | NDArray[Any]", string = "str", table = "Table | _Labelled",
}
local GIVES = { array = "NDArray[Any]", boolean = "bool", integer = "int", number = "float", string = "str" }
local KEYWORDS = " and as assert async await break class continue def del elif else except finally for from global if "
  .. "import in is lambda nonlocal not or pass raise return try while with yield "

local HEAD = [[
from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, SupportsFloat, SupportsIndex

from numpy.typing import ArrayLike, NDArray

from . import _values
from ._bridge import WhorlError as WhorlError
from ._bridge import WhorlWarning as WhorlWarning
from ._command import run as run

__version__: str

class _Labelled(Protocol):
    @property
    def attrs(self) -> Any: ...
]]

---@param name string
---@return string
local function identifier(name)
  name = name:gsub("%W", "_")
  return KEYWORDS:find(" " .. name .. " ", 1, true) and name .. "_" or name
end

---@param declaration whorl.Declaration
---@return string
local function taken(declaration)
  local kinds = {}
  for kind in (declaration.type or "any"):gmatch "[^|]+" do
    if declaration.each or not TAKES[kind] then return "Any" end
    kinds[#kinds + 1] = kind == "string" and declaration.choices
      and ('Literal["%s"]'):format(table.concat(declaration.choices, '", "')) or TAKES[kind]
  end
  local words = table.concat(kinds, " | ")
  return (declaration.list or declaration.count) and ("%s | Sequence[%s] | NDArray[Any]"):format(words, words) or words
end

---@param definition whorl.Definition
---@return string
local function parameters(definition)
  local list, named, is_optional = {}, {}, false
  for i, argument in ipairs(definition.args or {}) do
    -- Keywords stand in for a table of data.
    is_optional = is_optional or argument.optional or taken(argument) == "Any"
    list[i] = ("_%s: %s%s"):format(identifier(argument[1]), taken(argument), is_optional and " | None = ..." or "")
    named.any = named.any or taken(argument) == "Any"
  end
  list[#list + 1] = "/"
  list[#list + 1] = definition.variadic and "*more: Any" or next(definition.options or {}) and "*" or nil
  for _, name in ipairs(text.sorted_keys(definition.options or {})) do
    list[#list + 1] = ("%s: %s | None = ..."):format(identifier(name), taken(definition.options[name]))
  end
  list[#list + 1] = (named.any or definition.variadic) and "**data: Any" or nil
  return table.concat(list, ", ")
end

---@param definition whorl.Definition
---@param name string
---@param is_method boolean
---@param owner? string the class of its result, for a method that a series applies to each frame
---@return string
local function signature(definition, name, is_method, owner)
  local kind = (definition.returns or ""):match "^[^:]*"
  local list = is_method and "self, " .. parameters(definition) or parameters(definition):gsub("^/,? ?", "")
  local words = ('def %s(%s) -> %s:\n    """%s """'):format(identifier(name), list,
    owner or CLASSES[kind] or GIVES[kind] or "Any", (definition.help:gsub('[\\"]', "\\%0")))
  return is_method and "    " .. words:gsub("\n", "\n    ") or words
end

---@return string
local function source()
  local functions, bodies, heads = {}, {}, {}
  local function add(owner, words)
    bodies[owner] = bodies[owner] or {}
    table.insert(bodies[owner], words)
  end
  for _, name in ipairs(text.sorted_keys(api.definitions)) do
    local definition, class, method = api.definitions[name], name:match "^(.*):(.*)$"
    local module, member = name:match "^([^:]*)%.([^.]*)$"
    if CLASSES[class] then
      heads[CLASSES[class]] = ("class %s(_values.%s):"):format(CLASSES[class], CLASSES[class])
      add(CLASSES[class], signature(definition, method, true))
      local is_shared = definition.framewise and not api.definitions["series:" .. method]
        and (class == "field" or not api.definitions["field:" .. method])
      if is_shared then add("Series", signature(definition, method, true, "Series")) end
    elseif module then
      add("_" .. identifier(module), signature(definition, member, true))
    elseif not class then
      functions[name] = definition
    end
  end
  add("Series", "    def __getitem__(self, place: int | slice) -> Any: ...")
  local parts = { HEAD }
  for _, owner in ipairs(text.sorted_keys(bodies)) do
    local module = owner:match "^_(.*)"
    if module then
      if functions[module] then add(owner, signature(functions[module], "__call__", true)) end
      add(owner, "    def __getattr__(self, name: str) -> Any: ...")
      functions[module] = nil
    end
    parts[#parts + 1] = ("%s\n%s\n"):format(heads[owner] or ("class %s:"):format(owner),
      table.concat(bodies[owner], "\n"))
    parts[#parts + 1] = module and ("%s: %s\n"):format(module, owner)
  end
  for _, name in ipairs(text.sorted_keys(functions)) do
    parts[#parts + 1] = name ~= "run" and signature(functions[name], name, false) .. "\n" or nil
  end
  return table.concat(parts, "\n")
end

---@param folder string of the package
function stubs.write(folder)
  native.files.write_text(folder .. "/__init__.pyi", source())
  native.files.write_text(folder .. "/py.typed", "")
end

return stubs
