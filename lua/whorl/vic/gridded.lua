-- Between a user's grid and units, and a flow that is fitted to particles.

local Box = require "whorl.vic.box"
local cloud = require "whorl.vic.cloud"
local convert = require "whorl.field.convert"
local fluid = require "whorl.field.fluid"
local motion = require "whorl.field.motion"
local native = require "whorl.native"
local new_field = require("whorl.field").field
local options = require "whorl.core.options"
local shapes = require "whorl.field.shapes"
local text = require "whorl.core.text"
local units = require "whorl.field.units"

---@class whorl.Gridded
---@field model whorl.Field the bare grid
---@field axes whorl.Array[]
---@field to_speed number from the grid's length over the particles' time
---@field nu number in those
---@field opts table
---@field speed string the particles' unit
---@field time_unit? string
---@field sample whorl.Field that has the working units
local Gridded = {}
Gridded.__index = Gridded

Gridded.options = options.merge(fluid.options, {
  walls = options.merge(shapes.declaration, { help = "solids, to which the fluid sticks; "
    .. shapes.declaration.help }),
})

---@param rows whorl.Table with velocities
---@param grid whorl.Field|table
---@param opts table
---@return whorl.Gridded
---@return whorl.Cloud # the rows in working units
function Gridded.new(rows, grid, opts)
  local is_field = options.kind(grid) == "field"
  local own, speed = rows:unit "x" or "", rows:unit "u" or ""
  local length, time = is_field and grid.length_unit ~= "" and grid.length_unit or own, speed:match "/(.*)"
  local axes = is_field and grid or { x = grid.x or grid[1], y = grid.y or grid[2], z = grid.z or grid[3] }
  if not (axes.x and axes.y) then text.fail "the grid needs the axes x, y and, in a volume, z" end
  local model = new_field({ x = axes.x, y = axes.y, z = axes.z }, { length_unit = length })
  local working, rank = convert.positions(rows, length, "the particles' place"), #model.size
  for _, name in ipairs(native.table.names(working)) do
    local unit, factor = units.rebase(working:unit(name), length, time)
    if factor ~= 1 and name ~= "t" then working:set(name, working[name] * factor, unit) end
  end
  for axis = 1, rank do
    for _, name in ipairs { ("xyz"):sub(axis, axis), motion.names[axis] } do
      if not rows[name] then
        text.fail("the particles have no column '%s', but %s", name, table.concat(native.table.names(rows), ", "))
      end
    end
  end
  local self = setmetatable({ model = model, axes = { model.x, model.y, model.z }, opts = opts, speed = speed },
    Gridded)
  self.to_speed = units.ratio(working:unit "u", speed, "the velocity")
  self.sample = new_field({ x = { 0, 1 }, y = { 0, 1 } }, { length_unit = length }):set("u", 0, working:unit "u")
  self.nu, self.time_unit = fluid.viscosity(self.sample, opts), rows.t and rows:unit "t" or nil
  return self, cloud.of(working, rank)
end

---@param time? number
---@return whorl.Walls?
function Gridded:walls(time)
  local how = { time = time, time_unit = self.time_unit, length_unit = self.model.length_unit, noun = "wall" }
  local given = self.opts.walls
  if not given then return nil end
  return { shapes = shapes.at(given, how), velocities = shapes.velocities(given, how), axes = self.axes }
end

---The flow on the grid. `valid` is 0 far from any particle, and the pressure's mean is 0.
---@param box whorl.FlowBox
---@param offset number from the box's time 0
---@param time? number
---@param without_pressure? boolean
---@return whorl.Field
function Gridded:field(box, offset, time, without_pressure)
  local field, places, rank = self.model:select {}, Box.nodes(self.axes), #self.axes
  local values, at, shape = box:sample(places, offset), box.particles.at + box.drift * offset, {}
  for axis, along in ipairs(self.axes) do shape[rank + 1 - axis] = #along end
  local counts, cell_of = cloud.cells(at, box.spacing * 16 ^ (1 / rank))
  local valid = counts:take(cell_of(places)):gt(0) * (1 - values[1]:isnan())
  for axis = 1, rank do
    valid = valid * places[axis]:ge(at[axis]:min() - box.spacing) * places[axis]:le(at[axis]:max() + box.spacing)
  end
  local walls = self:walls(time)
  local solid = walls and Box.wall_distance(walls, places):lt(-1e-9 * box.cell)
  if solid then values, valid = values + solid:where(0 / 0, 0), valid * (1 - solid) end
  for axis = 1, rank do field:set(motion.names[axis], (values[axis] * self.to_speed):reshape(shape), self.speed) end
  field:set("valid", valid:reshape(shape))
  if solid then field:set("mask", solid:reshape(shape)) end
  if time then field.time, field.time_unit = time, self.time_unit end
  if without_pressure then return field end
  local unit, factor = fluid.pressure_unit(self.sample, self.opts.rho)
  field:set("p", ((values[rank + 1] - valid:where(values[rank + 1], 0 / 0):mean()) * factor):reshape(shape), unit)
  field.fluid_density = self.opts.rho
  return field
end

return Gridded
