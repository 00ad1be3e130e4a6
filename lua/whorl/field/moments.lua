-- Running means and covariances of named arrays, by the accumulator that the statistics of fields use.

local native = require "whorl.native"

---@class whorl.Moments
---@field count integer of the samples
---@field means table<string, whorl.Array>
---@field products table<string, whorl.Array> sums of products of deviations, by two names end to end: "uv"

local moments = {}

local PAIRS = { { 1, 1 }, { 2, 2 }, { 3, 3 }, { 1, 2 }, { 1, 3 }, { 2, 3 } }
local VELOCITY = { "u", "v", "w" }

---@return whorl.Moments
function moments.new() return { count = 0, means = {}, products = {} } end

---@param self whorl.Moments
---@param sample table<string, whorl.Array>
---@param names string[] at most three
---@param paired boolean
local function add_group(self, sample, names, paired)
  local values, means, products, like = {}, {}, {}, nil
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
  if like then native.moments.add(like:count(), self.count + 1, values, means, products) end
end

---Adds a sample of each array. A NaN stays.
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

---The means and covariances, pooled along some of the arrays' axes.
---@param self whorl.Moments whose paired names have one letter each
---@param axes integer[] from the last to the first
---@return table<string, whorl.Array>
function moments.pooled(self, axes)
  local function pool(values)
    for _, axis in ipairs(axes) do values = values:mean(axis) end
    return values
  end
  local result = {}
  for name, mean in pairs(self.means) do result[name] = #axes > 0 and pool(mean) or mean:copy() end
  for pair, product in pairs(self.products) do
    result[pair] = pool(product) / self.count
    if #axes > 0 then -- the means' own spread along those axes
      local a, b = pair:sub(1, 1), pair:sub(2)
      result[pair] = result[pair] + (pool(self.means[a] * self.means[b]) - result[a] * result[b])
    end
  end
  return result
end

return moments
