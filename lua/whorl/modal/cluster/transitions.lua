-- How a flow moves between its clusters (Usera 2009, the duct paper, section 5).

local api = require "whorl.core.api"
local native = require "whorl.native"
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local validity = require "whorl.field.validity"

---@param labels whorl.Array
---@return integer[]
---@return integer count
local function checked_labels(labels)
  if #labels.shape ~= 1 or #labels == 0 or labels:count() < #labels or labels:min() < 1 or labels:max() > 1000
    or (labels % 1):max() > 0 then
    text.fail "labels must be a list of whole numbers from 1 to 1000"
  end
  return labels:totable(), math.tointeger(labels:max())
end

---The jumps that are the likeliest of both their row and their column; then again without those.
---@param chances whorl.Array
---@return table[]
local function leading_jumps(chances)
  local left, jumps = chances:copy(), {}
  for level = 1, 2 do
    local first = #jumps + 1
    for from = 1, #left do
      local to = left[from]:argmax()
      if left[from][to] > 0 and left[from][to] == left:slice({}, to):max() then
        jumps[#jumps + 1] = { from = from, to = to, probability = left[from][to], level = level }
      end
    end
    for k = first, #jumps do left[jumps[k].from][jumps[k].to] = 0 end
  end
  return jumps
end

---The clusters in the order of the likeliest path, from the most frequent one.
---@param chances whorl.Array
---@param share whorl.Array
---@return integer[]
local function time_order(chances, share)
  local order, unused = { (share:argmax()) }, share * 0 + 1
  while #order < #share do
    unused[order[#order]] = 0 / 0
    order[#order + 1] = (chances[order[#order]] * unused):argmax()
  end
  return order
end

---@param counts whorl.Array
---@return whorl.Array # each row over its sum
local function by_row(counts)
  local shares = counts:copy()
  for i = 1, #counts do shares[i] = counts[i] / math.max(counts[i]:sum(), 1) end
  return shares
end

---@param given whorl.Array
---@param opts { cuts: integer[] }
---@return table
local function transitions(given, opts)
  local labels, count = checked_labels(given)
  local is_cut, ties = {}, {}
  for _, last in ipairs(opts.cuts) do is_cut[last] = true end
  local steps, share = native.array.new { count, count }, native.array.new { count }
  for i, label in ipairs(labels) do
    local follows = i > 1 and not is_cut[i - 1]
    if follows then steps[labels[i - 1]][label] = steps[labels[i - 1]][label] + 1 end
    if not follows or label ~= labels[i - 1] then
      ties[#ties + 1] = { cluster = label, first = i, length = 0, whole = follows and 1 or 0 }
    end
    local tie = ties[#ties]
    tie.length, share[label] = tie.length + 1, share[label] + 1 / #labels
    if is_cut[i] or i == #labels then tie.whole = 0 end
  end
  local counts, residence = steps:copy(), native.array.new { count }
  ties = new_table(ties, { order = { "cluster", "first", "length" } })
  for i = 1, count do
    counts[i][i], residence[i] = 0, (ties.cluster:eq(i) * ties.whole):where(ties.length, 0 / 0):mean()
  end
  local chances = by_row(counts)
  return {
    matrix = chances, steps = by_row(steps), counts = counts, share = share, residence = residence, ties = ties,
    jumps = leading_jumps(chances), order = time_order(chances, share),
  }
end

---@param series whorl.Series
---@param given whorl.Array
---@return whorl.Series
local function averages(series, given)
  local labels, count = checked_labels(given)
  if #labels ~= #series then text.fail("there are %d labels for %d frames", #labels, #series) end
  local gathered, fields, blank = {}, {}, nil
  for i, frame in series:each "averaging" do
    gathered[labels[i]] = gathered[labels[i]] or require("whorl.field.statistics").statistics { valid_only = false }
    gathered[labels[i]]:add(options.kind(frame) == "field" and validity.filled(frame) or frame)
  end
  for cluster = count, 1, -1 do
    blank = blank or gathered[count]:mean()
    fields[cluster] = gathered[cluster] and gathered[cluster]:mean() or blank
  end
  for _, name in ipairs(blank:names()) do blank[name] = (name == "valid" or name == "mask") and 0 or 0 / 0 end
  return require("whorl.field.series").series(fields)
end

local labels = { "labels", type = "array", help = "the cluster of each frame, from 1" }

return {
  transitions = api.define("cluster.transitions", transitions, {
    help = "The jumps between clusters, and how long the flow stays in each.",
    args = { labels },
    options = {
      cuts = { type = "integer", list = true, min = 1, default = {},
        help = "last frames of segments; no jump crosses one" },
    },
    returns = "record: matrix[from][to] (given that it leaves), steps (from frame to frame), counts, share, residence "
      .. "(mean frames, of whole ties), ties, jumps (of level 1 and 2) and order",
    example = "print(whorl.cluster.transitions({ 1, 1, 2, 3, 3, 1, 2 }).matrix[1])",
  }),


  averages = api.define("cluster.averages", averages, {
    help = "The mean of each cluster's frames; NaN for a cluster without any.",
    args = { { "series", type = "series" }, labels },
    returns = "series",
  }),
}
