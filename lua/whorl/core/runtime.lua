-- Threads, memory, time and progress.

local api = require "whorl.core.api"
local native = require("whorl.native").core
local warnings = require "whorl.core.warnings"

local runtime = { version = native.version() }

runtime.threads = api.define("threads", native.threads, {
  help = "Gives the thread count, after setting it if asked. No result depends on it.",
  args = { { "count", type = "integer", min = 1, optional = true } },
  returns = "integer",
})

runtime.memory = api.define("memory", native.memory, {
  help = "The bytes that the engine holds. A limit makes work past it fail; 0 lifts it.",
  args = { { "limit", type = "integer", min = 0, optional = true } },
  returns = "integer",
})

runtime.simd = api.define("simd", native.simd, {
  help = 'The kernels in use: "avx512", "avx2" or "baseline".', returns = "string",
})

runtime.clock = api.define("clock", native.clock, {
  help = "Wall-clock seconds from an arbitrary start.", returns = "number",
})

runtime.warn = api.define("warn", warnings.warn, {
  help = "Gives a warning: on standard error, and in a recipe's summary.json and report. One that is repeated "
    .. "is said once. Further arguments fill it in, as for `string.format`.",
  args = { { "message", type = "string", help = "names the cause, and what to do" } },
  variadic = true,
})

---@param task string
---@param count integer
---@return fun(): integer?
local function progress(task, count)
  local started, done = native.clock(), -1
  return function()
    done = done + 1
    native.progress(task, math.min(done, count), count, started)
    return done < count and done + 1 or nil
  end
end

runtime.progress = api.define("progress", progress, {
  help = "Counts from 1 in a `for` loop, and shows progress on a terminal after a second.",
  args = { { "task", type = "string" }, { "count", type = "integer", min = 0 } },
  returns = "function",
  example = 'for step in whorl.progress("scan", 3) do print(step) end',
})

return runtime
