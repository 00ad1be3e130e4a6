-- Fields flipped, rotated, shifted and scaled. Vectors, stresses and gradients turn with the grid.

local about = require "whorl.field.about"
local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local components = require "whorl.field.components"
local convert = require "whorl.field.convert"
local fluid = require "whorl.field.fluid"
local motion = require "whorl.field.motion"
local new_field = require("whorl.field").field
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local units = require "whorl.field.units"
local validity = require "whorl.field.validity"

local class = api.class "field"

local AXES, LETTERS = { "x", "y", "z" }, { V = { "u", "v", "w" }, X = { "x", "y", "z" } }

---@class whorl.Family components that turn together. In `form`, V stands for u, v or w, and X for x, y or z.
---@field form string
---@field symmetric? boolean
---@field axial? boolean it changes sign in a mirror, as a rotation does
---@field nonlinear? "even"|"odd" it has no meaning at an oblique angle

---@type whorl.Family[]
local FAMILIES = {
  { form = "V" }, { form = "V_measured" }, { form = "aX" }, { form = "dVdX" }, { form = "dVdt" },
  { form = "VV", symmetric = true }, { form = "vorticity_X", axial = true },
  { form = "error_VV", symmetric = true, nonlinear = "even" }, { form = "skewness_V", nonlinear = "odd" },
}
for _, form in ipairs { "sigma_V", "error_V", "effective_V", "flatness_V" } do
  table.insert(FAMILIES, { form = form, nonlinear = "even" })
end

-- These belong to the old directions, and cannot be turned.
local DROPPED = { "^shear$", "^[xy]_measured$", "^[uv]_second$", "^uv_%d$", "^share_%d$", "theta", "^u_r$", "^ur_ur$" }

---@param family whorl.Family
---@return { name: string, [integer]: integer }[] # each name, with its directions
local function members(family)
  local list, pair = {}, select(2, family.form:gsub("[VX]", "")) == 2
  for n = 0, pair and 8 or 2 do
    local member, at = { n % 3 + 1, pair and n // 3 + 1 or nil }, 0
    local order = family.symmetric and member[1] > member[2] and { member[2], member[1] } or member
    member.name = family.form:gsub("[VX]", function(letter)
      at = at + 1
      return LETTERS[letter][order[at]]
    end)
    list[#list + 1] = member
  end
  return list
end

---One turned component, or nil if the field lacks a part of it.
---@param field whorl.Field
---@param family whorl.Family
---@param target integer[]
---@param turn number[][] rows are the new directions
---@return whorl.Array?
---@return string? unit
local function turned(field, family, target, turn)
  local sum, unit = 0, nil ---@type any, string?
  for _, source in ipairs(members(family)) do
    local weight = turn[target[1]][source[1]] * (source[2] and turn[target[2]][source[2]] or 1)
    if weight ~= 0 then
      if not field[source.name] or family.nonlinear and math.abs(weight) ~= 1 then return nil end
      unit = unit or field:unit(source.name)
      weight = family.nonlinear == "even" and 1 or weight
      sum = sum + field[source.name] * (weight * units.ratio(field:unit(source.name), unit, source.name))
    end
  end
  return sum, unit
end

---The field on its own grid, with its components along new directions.
---@param field whorl.Field
---@param turn number[][] about z, or a mirror
---@return whorl.Field
local function redirected(field, turn)
  local result, families = field:select(), table.move(FAMILIES, 1, #FAMILIES, 1, {})
  local in_plane = turn[1][1] * turn[2][2] - turn[1][2] * turn[2][1] > 0 and 1 or -1
  for _, name in ipairs(field:names()) do
    local scalar = name:match "^d([^uvwVX][^VX]*)d[xyz]$"
    if scalar then table.insert(families, { form = "d" .. scalar .. "dX" }) end
    if name == "vorticity" and not field.z or name:match "^gamma[12]$" then result[name] = field[name] * in_plane end
    for _, pattern in ipairs(DROPPED) do
      if name:match(pattern) then result[name] = nil end
    end
  end
  for _, family in ipairs(families) do
    for _, member in ipairs(members(family)) do
      local values, unit = turned(field, family, member, turn)
      result[member.name] = nil
      if values then result:set(member.name, family.axial and values * in_plane * turn[3][3] or values, unit) end
    end
  end
  return result
end

---@param field whorl.Field
---@param axes whorl.Array[]
---@param change fun(values: whorl.Array, name: string): whorl.Array, string?
---@param known? table what it knows, in place of the field's own
---@return whorl.Field
local function regridded(field, axes, change, known)
  local result = new_field({ x = axes[1], y = axes[2], z = axes[3] }, known or about.moved(field))
  for _, name in ipairs(field:names()) do
    local values, unit = change(field[name], name)
    result:set(name, values, unit or field:unit(name))
  end
  return result
end

---Reverses the nodes along an axis, but leaves the components' signs.
---@param field whorl.Field
---@param axis integer
---@param at number the mirror's place
---@return whorl.Field
local function reversed(field, axis, at)
  local axes, ranges = { field.x, field.y, field.z }, { {}, {}, field.z and {} }
  axes[axis], ranges[#ranges + 1 - axis] = 2 * at - axes[axis]:slice { -1, 1, -1 }, { -1, 1, -1 }
  return regridded(field, axes, function(values) return values:slice(table.unpack(ranges)) end)
end

local EXAMPLE = "local field = whorl.field { x = { 0, 1, 2 }, y = { 0, 1 }, u = 1, v = 0 }\n"

class:define("flip", function(field, key, opts)
  local nodes, axis = field[key] or text.fail "field:flip: a plane has no z", ("xyz"):find(key)
  local mirror = { { 1, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 } }
  mirror[axis][axis] = -1
  return reversed(redirected(field, mirror), axis, opts.about or (nodes[1] + nodes[#nodes]) / 2)
end, {
  help = "The mirror image along an axis.",
  args = { { "axis", type = "string", choices = AXES } },
  options = { about = { type = "number", help = "where the mirror stands; by default in the middle" } },
  returns = "field", framewise = true, example = EXAMPLE .. 'print(field:flip "x")',
})

---@param field whorl.Field
---@param centre number[]
---@return whorl.Field # turned from x towards y, but for its components
local function quarter_turn(field, centre)
  local axes = { field.y + (centre[1] - centre[2]), field.x + (centre[2] - centre[1]), field.z }
  local order = field.z and { 1, 3, 2 } or { 2, 1 }
  return reversed(regridded(field, axes, function(values) return values:transpose(order) end), 1, centre[1])
end

---Interpolates to a grid of the finer spacing that holds the turned one.
---@param field whorl.Field
---@param cos number
---@param sin number
---@param centre number[]
---@return whorl.Field
local function oblique_turn(field, cos, sin, centre)
  local x, y = field.x - centre[1], field.y:reshape { -1, 1 } - centre[2]
  if math.min(#x, #y) < 2 then text.fail "field:rotate: an oblique angle needs two nodes along x and y" end
  local step, axes = math.min((x[#x] - x[1]) / (#x - 1), (y[#y][1] - y[1][1]) / (#y - 1)), {}
  for axis, places in ipairs { cos * x - sin * y, sin * x + cos * y } do
    local span = places:max() - places:min()
    local count = math.floor(math.min(span / step, 1e9) + 1e-9)
    axes[axis] = arrays.linspace(-count / 2, count / 2, count + 1) * step + (places:min() + span / 2)
  end
  local zeros = arrays.zeros(field.z and { #field.z, #axes[2], #axes[1] } or { #axes[2], #axes[1] })
  x, y = axes[1] + zeros, axes[2]:reshape { -1, 1 } + zeros
  local samples = field:sample {
    x = (cos * x + sin * y + centre[1]):flatten(), y = (cos * y - sin * x + centre[2]):flatten(),
    z = field.z and (field.z:reshape { -1, 1, 1 } + zeros):flatten(),
  }
  return regridded(field, { axes[1] + centre[1], axes[2] + centre[2], field.z }, function(_, name)
    local values = samples[name]:reshape(zeros.shape)
    return (name == "valid" or name == "mask") and values:gt(0.5) or values
  end)
end

class:define("rotate", function(field, degrees, opts)
  degrees = (field.frame == "image" and -degrees or degrees) % 360
  local cos, sin, square = math.cos(math.rad(degrees)), math.sin(math.rad(degrees)), degrees % 90 == 0
  if square then cos, sin = math.floor(cos + 0.5), math.floor(sin + 0.5) end
  field = redirected(validity.filled(field), { { cos, -sin, 0 }, { sin, cos, 0 }, { 0, 0, 1 } })
  if not square then return oblique_turn(field, cos, sin, opts.about) end
  for _ = 1, degrees // 90 do field = quarter_turn(field, opts.about) end
  return field
end, {
  help = "The field turned anticlockwise, as seen, about z. Right angles are exact. Any other is interpolated to a "
    .. "new grid, whose corners are NaN.",
  args = { { "degrees", type = "number" } },
  options = { about = { type = "number", count = 2, default = { 0, 0 }, help = "the point that stays" } },
  returns = "field", framewise = true, example = EXAMPLE .. "print(field:rotate(90))",
})

class:define("shift", function(field, opts)
  if opts.z ~= 0 and not field.z then text.fail "field:shift: a plane has no z" end
  return regridded(field, { field.x + opts.x, field.y + opts.y, field.z and field.z + opts.z }, function(values, name)
    return values + (opts[name:match "^([xy])_measured$"] or 0)
  end)
end, {
  help = "The field with these added to its coordinates.",
  options = {
    x = { type = "number", default = 0, help = "in the grid's unit" },
    y = { type = "number", default = 0, help = "likewise" }, z = { type = "number", default = 0, help = "likewise" },
  },
  returns = "field", framewise = true, example = EXAMPLE .. "print(field:shift { x = -1 })",
})

---@param field whorl.Field
---@param opts table
---@return number # the speed in working units
local function working_speed(field, opts) return opts.speed / motion.working(field).to_speed end

---@param field whorl.Field
---@param opts table
---@return whorl.Field
local function scale(field, opts)
  local length, speed, working = opts.length, working_speed(field, opts), motion.working(field)
  local function scaled(values, name)
    local dimension, own = components.dimension(name), field:unit(name)
    if components.PRESSURES[name] then
      return values / (fluid.density(field) * opts.speed ^ 2 * fluid.stress_scale(field)), "1"
    elseif not dimension then
      local base = units.rebase(own, working.length, working.time)
      dimension = { length = units.power(base, working.length), time = units.power(base, working.time) }
      base = units.multiply(base, working.length, -dimension.length)
      if units.multiply(base, working.time, -dimension.time) ~= "1" then return values end
    end
    local size = length ^ dimension.length * (length / speed) ^ dimension.time
    return values * (motion.scale(field, name) / size), "1"
  end
  local axes = { field.x / length, field.y / length, field.z and field.z / length }
  return regridded(validity.filled(field), axes, scaled, {
    frame = field.frame, time = field.time and field.time * speed / length, length_unit = "1", time_unit = "1",
  })
end

local scales = {
  length = { type = "number", positive = true, required = true, help = "in the grid's unit" },
  speed = { type = "number", positive = true, required = true, help = "in the velocity's unit" },
}

class:define("scale", scale, {
  help = "The field without dimensions: x / L, u / U, t U / L, stresses over U^2, p over rho U^2, and so on.",
  options = scales, returns = "field", example = EXAMPLE .. "print(field:scale { length = 2, speed = 4 })",
})

api.class("series"):define("scale", function(series, opts)
  local first = options.check_value({ type = "field", required = true }, series[1], "series:scale: a frame")
  local factor = working_speed(first, opts) / opts.length * units.ratio(time.unit(series), first.time_unit, "the time")
  return convert.retimed(series, function(frame) return frame:scale(opts) end, series.times, factor, "1")
end, { help = "Each field, and the times, without dimensions.", options = scales, returns = "series" })

class:define("polar", function(field, opts)
  if not (field.u and field.v) then text.fail "field:polar: the field needs u and v" end
  local up = field.frame == "image" and -1 or 1
  local zeros = arrays.zeros(field.u.shape)
  local x, y = field.x - opts.centre[1] + zeros, (field.y:reshape { -1, 1 } - opts.centre[2] + zeros) * up
  local theta, result = y:atan(x), validity.filled(field):select()
  local cos, sin = theta:cos(), theta:sin()
  local u, v = result.u, result.v * (up * units.ratio(field:unit "v", field:unit "u", "'v'"))
  result:set("distance", x:hypot(y), field.length_unit):set("theta", theta, "rad")
  result:set("u_r", cos * u + sin * v, field:unit "u"):set("u_theta", cos * v - sin * u, field:unit "u")
  if not (field.uu and field.vv and field.uv) then return result end
  local uu, vv, uv, unit = field.uu, field.vv, field.uv * up, field:unit "uu"
  return result:set("ur_ur", cos ^ 2 * uu + 2 * cos * sin * uv + sin ^ 2 * vv, unit)
    :set("utheta_utheta", sin ^ 2 * uu - 2 * cos * sin * uv + cos ^ 2 * vv, unit)
    :set("ur_utheta", cos * sin * (vv - uu) + (cos ^ 2 - sin ^ 2) * uv, unit)
end, {
  help = "Adds the distance from the axis, theta, u_r and u_theta, anticlockwise as seen; and from stresses "
    .. "ur_ur, utheta_utheta and ur_utheta.",
  options = { centre = { type = "number", count = 2, default = { 0, 0 }, help = "x and y of the axis" } },
  returns = "field", framewise = true, example = EXAMPLE .. "print(field:polar { centre = { 1, 0.5 } })",
})

return {}
