-- Means and Reynolds stresses, gathered in one pass.

local api = require "whorl.core.api"
local errors = require "whorl.field.errors"
local native = require("whorl.native").analysis
local options = require "whorl.core.options"
local text = require "whorl.core.text"

---@class whorl.Statistics

local class, series_class = api.class "statistics", api.class "series"
local statistics_options = options.native "statistics"

class:define("add", native.statistics_add, {
  help = "Adds a field. One that is unlike the first is refused, and adds nothing.",
  args = { { "field", type = "field" } },
})

class:define("mean", function(gathered) return native.statistics_result(gathered, false) end, {
  help = "The mean so far, as `series:mean` gives it.", returns = "field",
})

class:define("result", function(gathered) return native.statistics_result(gathered, true) end, {
  help = "The statistics so far, as `series:statistics` gives them.", returns = "field",
})

class:prints(function(gathered) return "statistics: " .. tostring(gathered:result()) end)

---@param series whorl.Series
---@param opts table
---@param stresses boolean
---@return whorl.Field
local function gather(series, opts, stresses)
  local gathered <close> = native.statistics_new(opts)
  local count, batches, batch = opts.errors and math.min(#series, errors.BATCHES) or 0, {}, nil
  for i, frame in series:each "statistics" do
    local added, problem = false, "statistics need fields, not " .. text.show(frame)
    if options.kind(frame) == "field" then added, problem = pcall(native.statistics_add, gathered, frame) end
    if not added then
      local name = series.names and series.names[i]
      text.fail("frame %d%s: %s", i, name and " (" .. name .. ")" or "", problem)
    end
    if count > 0 then
      batch = batch or native.statistics_new { valid_only = opts.valid_only }
      native.statistics_add(batch, frame:select(errors.needed(frame)))
      if i == (#batches + 1) * #series // count then batches[#batches + 1], batch = batch:result(), batch:close() end
    end
  end
  return errors.add(native.statistics_result(gathered, stresses), batches)
end

series_class:define("mean", function(series, opts) return gather(series, opts, false) end, {
  help = "The mean of each component over the fields. A node with no sample is NaN, with valid = 0.",
  options = options.without(statistics_options, "unbiased"),
  returns = "field",
})

series_class:define("statistics", function(series, opts) return gather(series, opts, true) end, {
  help = "The mean, the Reynolds stresses uu, vv, uv (ww, uw, vw), tke and the count of samples.",
  options = options.merge(statistics_options, {
    errors = {
      type = "boolean", default = false,
      help = "adds the standard errors error_u, error_uu, ..., and the independent samples effective_u, ...",
    },
  }),
  returns = "field",
  example = [[
local run = whorl.series(50, function(i) return whorl.field { x = { 0, 1 }, y = { 0 }, u = i % 2, v = 0 } end)
print(run:statistics())]],
})

return {
  statistics = api.define("statistics", native.statistics_new, {
    help = "Gathers statistics while a loop does other work: `:add(field)`, then `:result()` or `:mean()`.",
    options = statistics_options,
    returns = "statistics",
    example = [[
local gathered = whorl.statistics()
for i = 1, 3 do gathered:add(whorl.field { x = { 0, 1 }, y = { 0 }, u = i, v = 0 }) end
print(gathered:result())]],
  }),
}
