-- Running means and covariances of named arrays, by the accumulator that the statistics of fields use.

local native = require "whorl.native"
local text = require "whorl.core.text"

---@class whorl.Moments
---@field count integer of the samples
---@field means table<string, whorl.Array>
---@field products table<string, whorl.Array> sums of products of deviations, by two names end to end: "uv"
---@field counts? table<string, whorl.Array> of the samples at each node, by name, where gaps are left out

local moments = { GROUPS = { means = "mean", products = "product", counts = "count" } }

local PAIRS = { { 1, 1 }, { 2, 2 }, { 3, 3 }, { 1, 2 }, { 1, 3 }, { 2, 3 } }
local VELOCITY = { "u", "v", "w" }

---@param with_gaps? boolean a NaN is left out, and does not stay
---@return whorl.Moments
function moments.new(with_gaps) return { count = 0, means = {}, products = {}, counts = with_gaps and {} or nil } end

---@param values whorl.Array
---@return integer # gaps included
function moments.nodes(values)
  local count = 1
  for _, size in ipairs(values.shape) do count = count * size end
  return count
end

---@param self whorl.Moments
---@param sample table<string, whorl.Array>
---@param names string[] at most three
---@param paired boolean
local function add_group(self, sample, names, paired)
  local values, means, products = {}, {}, {}
  local like ---@type whorl.Array
  local function held(list, name)
    list[name] = list[name] or native.array.new(like.shape)
    return list[name]
  end
  for c, name in ipairs(names) do
    like = sample[name] or like
    values[c], means[c] = sample[name], sample[name] and held(self.means, name)
  end
  for p, pair in ipairs(paired and PAIRS or {}) do
    if values[pair[1]] and values[pair[2]] then products[p] = held(self.products, names[pair[1]] .. names[pair[2]]) end
  end
  if not like then return end
  local counts = self.counts and held(self.counts, names[1])
  native.moments.add(moments.nodes(like), counts and { counts } or self.count + 1, values, means, products)
  for c, name in ipairs(counts and names or {}) do self.counts[name] = values[c] and counts end
end

---Adds a sample of each array.
---@param self whorl.Moments
---@param sample table<string, whorl.Array> of doubles
---@param paired? string[] up to three names whose covariances are kept; else u, v and w
function moments.add(self, sample, paired)
  local done = {}
  add_group(self, sample, paired or VELOCITY, true)
  for _, name in ipairs(paired or VELOCITY) do done[name] = true end
  for name in pairs(sample) do
    if not done[name] then add_group(self, sample, { name }, false) end
  end
  self.count = self.count + 1
end

---The same moments in other arrays, which are made in one order on all ranks.
---@param self whorl.Moments
---@param change fun(values: whorl.Array): whorl.Array
---@return whorl.Moments
function moments.mapped(self, change)
  local result = { count = self.count } ---@type table<string, any>
  for _, group in ipairs(text.sorted_keys(moments.GROUPS)) do
    result[group] = self[group] and {}
    for _, name in ipairs(text.sorted_keys(self[group] or {})) do result[group][name] = change(self[group][name]) end
  end
  return result
end

---The means and covariances, pooled along some of the arrays' axes. They are NaN where there was no sample.
---@param self whorl.Moments whose paired names have one letter each
---@param axes integer[] from the last to the first
---@return table<string, whorl.Array>
function moments.pooled(self, axes)
  local function mean_of(values)
    for _, axis in ipairs(axes) do values = values:mean(axis) end
    return values
  end
  local function pool(values, name)
    local counts = self.counts and self.counts[name]
    return counts and mean_of(values * counts) / mean_of(counts) or mean_of(values)
  end
  local result = {}
  for name, mean in pairs(self.means) do result[name] = pool(mean:copy(), name) end
  for pair, product in pairs(self.products) do
    local a, b = pair:sub(1, 1), pair:sub(2)
    result[pair] = mean_of(product) / (self.counts and mean_of(self.counts[a]) or self.count)
    if #axes > 0 then -- the means' own spread along those axes
      result[pair] = result[pair] + (pool(self.means[a] * self.means[b], a) - result[a] * result[b])
    end
  end
  return result
end

return moments
