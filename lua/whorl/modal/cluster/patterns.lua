-- Likeness by correlation: events that resemble a template, and clusters that resemble each other.

local api = require "whorl.core.api"
local matrix = require "whorl.solve.dense"
local native = require "whorl.native"
local new_table = require("whorl.field.table").table
local text = require "whorl.core.text"
local validity = require "whorl.field.validity"
local warnings = require "whorl.core.warnings"

---Correlates a template with every sample, makes the mean of those that pass the new one, and repeats.
---@param samples whorl.Array
---@param template whorl.Array
---@param opts { threshold: number, iterations: integer }
---@return table
local function recognise(samples, template, opts)
  if #samples.shape ~= 2 or #template.shape ~= 1 or #template ~= samples.shape[2] then
    text.fail "whorl.cluster.recognise: the template must be as long as one row of the samples"
  end
  local sizes, members = (samples ^ 2):mean(2):sqrt() * #template, nil
  for iteration = 1, opts.iterations do
    local correlation = matrix.product(samples, template) / (sizes * template:rms())
    local chosen = correlation:ge(opts.threshold)
    if chosen:sum() == 0 then
      text.fail("whorl.cluster.recognise: no sample correlates by %g; the best has %.3g", opts.threshold,
        correlation:max())
    end
    local settled = members ~= nil and chosen:eq(members):min() == 1
    members, template = chosen, matrix.product(chosen, samples) / chosen:sum()
    if settled or iteration == opts.iterations then
      if not settled then warnings.warn("the pattern has not settled in %d iterations", iteration) end
      return { pattern = template, members = members, correlation = correlation, share = members:mean(),
        iterations = iteration }
    end
  end
end

---Each field's velocity on a grid, less the mean of them all.
---@param fields whorl.Series
---@param grid whorl.Field
---@param components string[]
---@return whorl.Array
local function departures(fields, grid, components)
  local rows
  for i, field in fields:each "matching" do
    if getmetatable(field) ~= "field" or getmetatable(grid) ~= "field" then
      text.fail "whorl.cluster.match: the frames must be fields"
    end
    if field.frame ~= grid.frame and (field.frame == "image" or grid.frame == "image") then
      text.fail "whorl.cluster.match: one set is in the image frame and the other is not; use :to_world"
    end
    field = validity.filled(field):derive(components):select(components):resample(grid)
    rows = rows or native.array.new { #fields, #components, table.unpack(field[components[1]].shape) }
    for c, name in ipairs(components) do rows[i][c] = field[name] end
  end
  rows = #fields > 1 and rows - rows:mean(1) or rows
  return rows:reshape { #fields, math.tointeger((rows[1]:isnan() * 0 + 1):sum()) }
end

---@param first whorl.Series
---@param second whorl.Series
---@param opts { components: string[] }
---@return whorl.Table
---@return whorl.Array
local function match(first, second, opts)
  if #first == 0 or #second == 0 then text.fail "whorl.cluster.match: a set is empty" end
  local a, b = departures(first, first[1], opts.components), departures(second, first[1], opts.components)
  local correlations, rows = native.array.new { #a, #b }, {}
  for i = 1, #a do
    for j = 1, #b do
      local shared = a[i] * b[j] * 0
      correlations[i][j] = (a[i] * b[j]):mean() / ((a[i] + shared):rms() * (b[j] + shared):rms())
    end
  end
  if correlations:count() == 0 then text.fail "whorl.cluster.match: the two sets have no place in common" end
  local left = correlations:copy()
  while left:count() > 0 do
    local i, j = left:argmax()
    rows[#rows + 1], left[i] = { first = i, second = j, correlation = left[i][j] }, 0 / 0
    for other = 1, #left do left[other][j] = 0 / 0 end
  end
  table.sort(rows, function(p, q) return p.first < q.first end)
  return new_table(rows, { order = { "first", "second" } }), correlations
end

return {
  recognise = api.define("cluster.recognise", recognise, {
    help = "Pattern recognition: the mean of the samples that resemble a template, iterated until they stay the same.",
    args = {
      { "samples", type = "array", help = "a row for each, such as POD coefficients" },
      { "template", type = "array", help = "one such row, as from pod:project" },
    },
    options = {
      threshold = { type = "number", min = -1, max = 1, default = 0.5, help = "the least correlation that counts" },
      iterations = { type = "integer", min = 1, default = 100, help = "at most" },
    },
    returns = "record: pattern, members (0 or 1), correlation, share and iterations",
    example = "print(whorl.cluster.recognise({ { 1, 0.2 }, { 2, 0 }, { -1, 1 } }, { 1, 0.5 }).pattern)",
  }),

  match = api.define("cluster.match", match, {
    help = "Pairs the cluster averages of two data sets, best first, by the correlation of their departures from "
      .. "each set's mean. The second is sampled on the first's grid.",
    args = { { "first", type = "series" }, { "second", type = "series" } },
    options = { components = { type = "string", count = { 1, 9 }, default = { "u", "v" }, help = "to compare" } },
    returns = "table: first, second and correlation; and the matrix of all correlations",
  }),
}
