-- The centre lines by which cavity flows are compared.

local api = require "whorl.core.api"
local new_table = require("whorl.field.table").table
local text = require "whorl.core.text"
local validity = require "whorl.field.validity"

local FINE = 2001 -- points among which an extremum is sought

---@param field whorl.Field
---@param along integer the axis
---@param points integer
---@return whorl.Table
local function line(field, along, points)
  local from, to = {}, {}
  for axis, nodes in ipairs { field.x, field.y, field.z } do
    local middle = (nodes[1] + nodes[#nodes]) / 2
    from[axis], to[axis] = axis == along and nodes[1] or middle, axis == along and nodes[#nodes] or middle
  end
  return field:select { "u", "v" }:profile { from = from, to = to, points = points }
end

---@param field whorl.Field
---@param opts { points: integer }
---@return table
local function centre_lines(field, opts)
  if not (field.u and field.v) then text.fail "whorl.cavity.centre_lines: the field needs u and v" end
  field = validity.filled(field)
  local place = field.length_unit
  local up, across = line(field, 2, FINE), line(field, 1, FINE)
  local vertical, horizontal = line(field, 2, opts.points), line(field, 1, opts.points)
  return {
    vertical = new_table({ y = vertical.y, u = vertical.u }, { units = { y = place, u = field:unit "u" } }),
    horizontal = new_table({ x = horizontal.x, v = horizontal.v }, { units = { x = place, v = field:unit "v" } }),
    extrema = {
      u_min = up.u:min(), u_min_y = up.y[up.u:argmin()],
      v_min = across.v:min(), v_min_x = across.x[across.v:argmin()],
      v_max = across.v:max(), v_max_x = across.x[across.v:argmax()],
    },
  }
end

return {
  centre_lines = api.define("cavity.centre_lines", centre_lines, {
    help = "u up the middle of a field, v across it, and their extrema.",
    args = { { "field", type = "field", help = "of any solver or measurement" } },
    options = { points = { type = "integer", min = 2, max = 1000000, default = 101, help = "along each line" } },
    returns = "record: the tables vertical and horizontal, and extrema { u_min, u_min_y, v_min, v_min_x, v_max, "
      .. "v_max_x }",
    example = "print(whorl.cavity.centre_lines(whorl.cavity.new { cells = 8 }:steady():velocity()).extrema.u_min)",
  }),
}
