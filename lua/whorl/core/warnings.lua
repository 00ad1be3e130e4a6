-- The one channel for warnings. Each names its cause and what to do; good data get none.

local native = require "whorl.native"

local warnings = {}

---@param format string
---@param ... any
function warnings.warn(format, ...)
  if native.team.place() > 0 then return end -- the first rank has the same to say
  io.stderr:write("whorl: warning: ", format:format(...), "\n")
end

return warnings
