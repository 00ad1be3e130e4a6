-- usage: lua5.4 tools/declare.lua engine/include
-- Writes the public headers as a Lua string for LuaJIT's ffi.cdef, so the two cannot drift apart.

local seen, lines = {}, {}

---@param header string
local function take(header)
  if seen[header] then return end
  seen[header] = true
  local file <close> = assert(io.open(arg[1] .. "/" .. header))
  for line in file:read "a":gsub("/%*.-%*/", ""):gsub("#ifdef __cplusplus.-#endif", ""):gmatch "[^\n]+" do
    local included = line:match '^#include "(.*)"'
    if included then
      take(included)
    elseif line:match "^#" then
      assert(line:match "^#%a+ WHORL_" or line:match "^#include <" or line == "#endif", header .. ": " .. line)
    elseif line:match "%S" then
      lines[#lines + 1] = line
    end
  end
end

take "whorl/whorl.h"
io.write("-- Generated from Whorl's public headers.\nreturn [==[\n", table.concat(lines, "\n"), "\n]==]\n")
