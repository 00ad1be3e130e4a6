-- A finite-volume solver's restart file.

local api = require "whorl.core.api"
local archive = require "whorl.run.archive"
local native = require "whorl.native"
local stepping = require "whorl.run.stepping"
local text = require "whorl.core.text"

local class = api.class "fv"
local KIND, COUNTS = "finite-volume restart", { "steps", "iterations", "unconverged", "samples" }

---What a restart must share with the run that saved it.
---@param solver whorl.Fv
---@return string
local function case_of(solver)
  local report = solver.mesh:report()
  local words = { ("cells=%d faces=%d volume=%.6g least=%.6g"):format(report.cells, report.faces, report.volume,
    report.min_volume) }
  for name in ("nu dt scheme blend interpolation model scalars buoyancy"):gmatch "%S+" do
    words[#words + 1] = name .. "=" .. text.show(solver.options[name])
  end
  return table.concat(words, " ")
end

local path_argument = { "path", type = "path" }

class:define("save", function(solver, path)
  if solver.diverged then error(solver.diverged, 0) end
  local arrays = stepping.stored(solver)
  arrays.state = native.fv.state(solver.engine)
  for _, name in ipairs(COUNTS) do arrays[name] = solver[name] end
  for name, column in pairs(solver.history) do
    arrays["residual." .. name] = column[1] and native.array.from_lists(column)
  end
  for name, reel in pairs(solver.reels) do
    arrays["times." .. name] = reel.times[1] and native.array.from_lists(reel.times)
    for key, first in pairs(reel.frames[1] or {}) do
      local stack = native.array.new { #reel.frames, #first }
      for i, frame in ipairs(reel.frames) do stack[i] = frame[key] end
      arrays[("reel.%s.%s"):format(name, key)] = stack
    end
  end
  return archive.save(path, KIND, case_of(solver), arrays)
end, {
  help = "Writes a restart file, with the statistics, records and kept samples.", args = { path_argument },
  returns = "string",
})

---@param solver whorl.Fv
---@param arrays table<string, whorl.Array>
local function restore_reels(solver, arrays)
  for _, reel in pairs(solver.reels) do reel.times, reel.frames = {}, {} end
  for dataset, stack in pairs(arrays) do
    local name, key = dataset:match "^reel%.(.*)%.(.*)"
    if name then
      local reel = solver.reels[name] or { frames = {} }
      solver.reels[name], reel.times = reel, arrays["times." .. name]:totable()
      for i = 1, #stack do
        reel.frames[i] = reel.frames[i] or {}
        reel.frames[i][key] = stack[i]
      end
    end
  end
end

class:define("resume", function(solver, path, opts)
  local arrays = archive.load(path, KIND, case_of(solver))
  solver.restart = opts.every and { path = path, every = opts.every }
  if not arrays then return false end
  native.fv.restore(solver.engine, arrays.state or text.fail("%s: it has no state", path))
  for _, name in ipairs(COUNTS) do solver[name] = math.tointeger(arrays[name][1]) end
  for name in pairs(solver.history) do
    solver.history[name] = arrays["residual." .. name] and arrays["residual." .. name]:totable() or {}
  end
  stepping.restore(solver, arrays)
  restore_reels(solver, arrays)
  solver.diverged = nil
  require("whorl.fv.conditions").update(solver)
  return true
end, {
  help = "Continues from a restart file if it is there, and says whether it was.",
  args = { path_argument },
  options = { every = { type = "integer", min = 1, help = "steps, or steady iterations, after which it saves again" } },
  returns = "boolean",
})

return {}
