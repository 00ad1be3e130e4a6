-- A finite-volume solver's identity and its restart file.

local api = require "whorl.core.api"
local conditions = require "whorl.fv.conditions"
local identity = require "whorl.run.identity"
local migration = require "whorl.run.migration"
local native = require "whorl.native"
local options = require "whorl.core.options"
local restart = require "whorl.run.restart"

---@param solver whorl.Fv
---@param course whorl.Course
---@return whorl.Identity
local function identity_of(solver, course)
  local function sampled(option)
    return function() return "#" .. identity.digest(conditions.sampled(solver, option, course)) end
  end
  local declarations = options.without(api.definitions["fv.new"].options, table.unpack(solver.free_options))
  local words = identity.of(declarations, solver.options,
    { boundary = sampled "boundary", force = sampled "force", sources = sampled "sources" })
  solver.mesh_word = solver.mesh_word or identity.word { solver.mesh.blocks, solver.mesh.patches }
  words.mesh = solver.mesh_word
  return words
end

restart.equip(api.class "fv", {
  kind = "finite-volume restart",
  numbers = { "iterations", "unconverged" },
  identity = identity_of,
  released_case = function(solver) return migration.fv_case(solver.options, solver.mesh:report()) end,

  store = function(solver, arrays)
    arrays.state = native.fv.state(solver.engine)
    for name, column in pairs(solver.history) do
      arrays["residual." .. name] = column[1] and native.array.from_lists(column)
    end
  end,

  restore = function(solver, arrays)
    native.fv.restore(solver.engine, arrays.state)
    for name in pairs(solver.history) do
      local column = rawget(arrays, "residual." .. name)
      solver.history[name] = column and column:totable() or {}
    end
    conditions.update(solver)
  end,
})

return {}
