-- require "whorl.ffi": Whorl's C interface for LuaJIT. `wh.image_read(path)` is wh_image_read, with
-- a failure as a Lua error, and with the new object as its result, which the collector frees.

local ffi = require "ffi"
local declarations = require "whorl.declarations"

ffi.cdef(declarations)

---The library that was built or installed with this file, else the system's.
---@return ffi.namespace*
local function load_library()
  local folder = debug.getinfo(1, "S").source:match "^@(.*)/" or "."
  for _, path in ipairs { folder .. "/../../libwhorl.so", folder .. "/../../../../lib/libwhorl.so.0" } do
    local file = io.open(path)
    if file and file:close() then return ffi.load(path, true) end
  end
  return ffi.load("libwhorl.so.0", true)
end

local C = load_library()
local wh = { C = C }

-- What each object points into or was made from, which must live as long as it does.
local owners = setmetatable({}, { __mode = "k" })
local next_collection = 2 ^ 26

---The collector cannot see the engine's memory, so it runs whenever that has doubled.
local function pace_collector()
  if C.wh_memory_in_use() < next_collection then return end
  collectgarbage()
  next_collection = math.max(2 * tonumber(C.wh_memory_in_use()), 2 ^ 26)
end

---@param status ffi.cdata*
local function check(status)
  if status ~= C.WH_OK then error(ffi.string(C.wh_error_message()), 3) end
end

---@param name string
---@return string? # the declared result
---@return string? # the parameters
local function signature(name)
  return declarations:match("\n([%w_ ]+[ *]+)" .. name .. "(%b())")
end

---A function whose last parameters receive new objects, or pointers into its first argument. Those that the caller
---leaves out are its results.
---@param name string
---@param parameters string
---@return function
local function making(name, parameters)
  local call, slots, frees, total = C[name], {}, {}, 0
  for parameter in parameters:gmatch "[^(),]+" do
    local made = parameter:match "^%s*([%w_ ]+) %*%*[%w_]+$"
    total = total + 1
    slots[total] = made and ffi.typeof(made .. " *[1]")
    frees[total] = made and signature(made .. "_free") and C[made .. "_free"]
  end
  return function(...)
    local arguments, count, objects = { ... }, select("#", ...), {}
    for k = count + 1, total do
      arguments[k] = (slots[k] or error(("%s: argument %d is missing"):format(name, k), 2))()
    end
    check(call(unpack(arguments, 1, math.max(total, count))))
    for k = count + 1, total do
      local object = frees[k] and ffi.gc(arguments[k][0], frees[k]) or arguments[k][0]
      if not frees[k] or name:match "_new$" then owners[object] = arguments end
      objects[k - count] = object
    end
    pace_collector()
    return unpack(objects)
  end
end

---@param name string
---@return function?
local function wrap(name)
  local result, parameters = signature(name)
  if not result then return nil end
  local call, made = C[name], parameters:match "([%w_ ]+) %*%*[%w_]+%)$"
  if name:match "_free$" then return function(object) call(ffi.gc(object, nil)) end end
  if result == "wh_status " and made and not name:match "_read_many$" then return making(name, parameters) end
  if result == "wh_status " then return function(...) check(call(...)) end end
  if result == "size_t " then return function(...) return tonumber(call(...)) end end
  if not result:match "%*" then return call end
  return function(...)
    local pointer = call(...)
    if pointer == nil then return nil end
    if result == "const char *" then return ffi.string(pointer) end
    if name:match "_retain$" then return ffi.gc(pointer, C[name:gsub("retain$", "free")]) end
    owners[pointer] = { ... }
    return pointer
  end
end

return setmetatable(wh, {
  __index = function(_, key)
    wh[key] = wrap("wh_" .. key) or C[key:match "^%u" and "WH_" .. key or "wh_" .. key]
    return wh[key]
  end,
})
