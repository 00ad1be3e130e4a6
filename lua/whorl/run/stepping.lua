-- What the solvers that step in time share: the loop, its watchers, and their records.

local native = require "whorl.native"
local runtime = require "whorl.core.runtime"
local text = require "whorl.core.text"
local new_table = require("whorl.field.table").table

---@class whorl.Stepper
---@field options table
---@field steps integer
---@field time number
---@field watchers { every: integer, run: fun(solver: any): any }[]
---@field sums table<string, whorl.Array> of the statistics
---@field records table<string, table<string, number[]>>
---@field restart? { path: string, every: integer }

local stepping = {}

stepping.every = { type = "integer", min = 1, default = 10, help = "steps between samples" }

---@param solver whorl.Stepper
---@param name string
---@param row table<string, number>
local function add_row(solver, name, row)
  if type(row) ~= "table" then text.fail("record '%s': its function gave %s, not a table", name, text.show(row)) end
  row.t = solver.time
  local columns = solver.records[name] or {}
  local count = #(columns.t or {})
  for key, value in pairs(row) do
    if type(value) ~= "number" or not tostring(key):match "^[%a_][%w_]*$" or count > 0 and not columns[key] then
      text.fail("record '%s': each row needs numbers under the same plain names, unlike %s", name, text.show(key))
    end
    columns[key] = columns[key] or {}
  end
  for key, column in pairs(columns) do column[count + 1] = row[key] or 0 / 0 end
  solver.records[name] = columns
end

local record_name = { "name", type = "string" }

---Gives a class the methods step, run, every, record and recorded.
---@param class whorl.Class
---@param advance fun(solver: any) takes one step
function stepping.equip(class, advance)
  ---@param solver whorl.Stepper
  ---@param count? integer
  ---@return whorl.Stepper
  local function step(solver, count)
    for _ in runtime.progress("steps", count or 1) do
      advance(solver)
      local stop = false
      for _, watcher in ipairs(solver.watchers) do
        if solver.steps % watcher.every == 0 and watcher.run(solver) == "stop" then stop = true end
      end
      if solver.restart and solver.steps % solver.restart.every == 0 then solver:save(solver.restart.path) end
      if stop then break end
    end
    return solver
  end

  class:define("step", step, {
    help = "Takes time steps: one, unless a count is given. A run that diverges stops with its cause.",
    args = { { "count", type = "integer", min = 0, optional = true } },
    returns = class.name,
  })

  class:define("run", function(solver, time)
    if not solver.options.dt then text.fail("%s:run: the solver is steady; give it dt", class.name) end
    return step(solver, math.max(math.floor((time - solver.time) / solver.options.dt + 0.5), 0))
  end, {
    help = "Steps on to the step nearest a time, unless the run is past it.",
    args = { { "time", type = "number", min = -1e15, max = 1e15 } },
    returns = class.name,
  })

  class:define("every", function(solver, steps, callback)
    table.insert(solver.watchers, { every = steps, run = callback })
    return solver
  end, {
    help = 'Calls a function with the solver after every so many steps. If it gives "stop", stepping ends.',
    args = { { "steps", type = "integer", min = 1 }, { "callback", type = "function" } },
    returns = class.name,
  })

  class:define("record", function(solver, name, measure, opts)
    if not name:match "^[%w_]+$" then text.fail("%s:record: a name has letters, digits and _ only", class.name) end
    return solver:every(opts.every, function() add_row(solver, name, measure(solver)) end)
  end, {
    help = "Keeps the named numbers that a function of the solver gives, with their time `t`.",
    args = { record_name, { "measure", type = "function" } },
    options = { every = stepping.every },
    returns = class.name,
  })

  class:define("recorded", function(solver, name)
    return new_table(solver.records[name]
      or text.fail("%s:recorded: nothing is recorded as '%s' yet", class.name, name))
  end, { help = "The rows of a record or a probe.", args = { record_name }, returns = "table" })
end

---The sums and records, as arrays for a restart file.
---@param solver whorl.Stepper
---@return table<string, whorl.Array|number>
function stepping.stored(solver)
  local arrays = {}
  for name, sum in pairs(solver.sums) do arrays["sum." .. name] = sum end
  for name, columns in pairs(solver.records) do
    for key, column in pairs(columns) do
      arrays[("record.%s.%s"):format(name, key)] = native.array.from_lists(column)
    end
  end
  return arrays
end

---@param solver whorl.Stepper
---@param arrays table<string, whorl.Array>
function stepping.restore(solver, arrays)
  solver.sums, solver.records = {}, {}
  for dataset, values in pairs(arrays) do
    local sum, name, key = dataset:match "^sum%.(.*)", dataset:match "^record%.(.*)%.(.*)"
    if sum then solver.sums[sum] = values end
    if name then
      solver.records[name] = solver.records[name] or {}
      solver.records[name][key] = values:totable()
    end
  end
end

return stepping
