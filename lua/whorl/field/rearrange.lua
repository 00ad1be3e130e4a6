-- Arrays in another order: transposed, joined, rolled, sorted, and indexed by arrays.

local api = require "whorl.core.api"
local array = require "whorl.field.array"
local native = require "whorl.native"
local text = require "whorl.core.text"

local class, rearrange = api.class "array", native.rearrange
local axis_argument = { "axis", type = "integer", min = 1, optional = true }

class:define("transpose", function(a, axes)
  if axes and #axes ~= #a.shape then text.fail("array:transpose: name each of the %d axes once", #a.shape) end
  return rearrange.transpose(a, table.unpack(axes or {}))
end, {
  help = "A copy with its axes in the given order, by default reversed.",
  args = { { "axes", type = "integer", min = 1, list = true, optional = true } },
  returns = "array",
  example = "print(whorl.zeros({ 2, 3, 4 }):transpose { 3, 1, 2 })",
})

for name, what in pairs {
  sort = { rearrange.sort, "A copy that rises along an axis, by default the last. NaN comes last." },
  argsort = { rearrange.order, "The indices that sort along an axis, by default the last. Equals keep their order." },
  cumsum = { rearrange.cumulate, "The running sum along an axis, by default the last." },
} do
  class:define(name, function(a, axis) return what[1](a, axis or #a.shape) end,
    { help = what[2], args = { axis_argument }, returns = "array" })
end

class:define("take", rearrange.take, {
  help = "The values at an array of indices along an axis. With no axis they count through all values, "
    .. "as in `a[indices]`.",
  args = { { "indices", type = "array" }, axis_argument },
  returns = "array",
  example = "local a = whorl.array { 30, 10, 20 }\nprint(a:take { 3, 1 }, a[a:argsort()], a[a:gt(15):find()])",
})

class:define("put", function(a, indices, values, opts)
  rearrange.put(a, indices, type(values) == "number" and native.array.from_lists(values) or values, opts.add)
  return a
end, {
  help = "Sets the values at indices that count through all values, as `a[indices] = values` does.",
  args = { { "indices", type = "array" }, { "values", type = "array|number" } },
  options = { add = { type = "boolean", default = false, help = "adds to what is there, once for each mention" } },
  returns = "array: itself",
  example = "print(whorl.zeros(3):put({ 1, 3, 3 }, 1, { add = true }))",
})

class:define("find", rearrange.find, {
  help = "The indices, counted through all values, of those that are not 0.", returns = "array",
})

class:define("roll", function(a, shift, axis)
  axis = axis or #a.shape
  local size = a.shape[axis] or text.fail("array:roll: the array has no axis %d", axis)
  if size == 0 then return a:copy() end
  return rearrange.take(a, (array.linspace(0, size - 1, size) + (0.5 - shift % size)):floor() % size + 1, axis)
end, {
  help = "A copy moved on by `shift` places along an axis, by default the last. What leaves comes in again.",
  args = { { "shift", type = "integer" }, axis_argument },
  returns = "array",
})

local parts = { { "arrays", type = "array", count = { 1, 1 << 24 } }, axis_argument }

return {
  concatenate = api.define("concatenate", function(arrays, axis) return rearrange.concatenate(arrays, axis or 1) end, {
    help = "A list of arrays joined along an axis, by default the first.",
    args = parts,
    returns = "array",
    example = "print(whorl.concatenate { { 1, 2 }, { 3 } })",
  }),

  stack = api.define("stack", function(arrays, axis)
    axis = axis or 1
    for k, part in ipairs(arrays) do
      local shape = part.shape
      if axis > #shape + 1 then text.fail("whorl.stack: arrays of %d axes have no place for axis %d", #shape, axis) end
      table.insert(shape, axis, 1)
      arrays[k] = part:reshape(shape)
    end
    return rearrange.concatenate(arrays, axis)
  end, {
    help = "A list of arrays of one shape, joined along a new axis, by default the first.",
    args = parts,
    returns = "array",
    example = "print(whorl.stack({ { 1, 2 }, { 3, 4 } }, 2)[1])",
  }),
}
