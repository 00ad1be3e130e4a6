-- Pressure and friction on the outline of a body.

local api = require "whorl.core.api"
local bodies = require "whorl.pressure.bodies"
local fluid = require "whorl.field.fluid"
local motion = require "whorl.field.motion"
local native = require("whorl.native").pressure
local new_table = require("whorl.field.table").table
local poses = require "whorl.field.poses"
local text = require "whorl.core.text"
local triangles = require "whorl.mesh.triangles"
local warnings = require "whorl.core.warnings"

local surface = {}

local MOST_GAP, MOST_FAR = 2, 0.03 -- cells, and the share of the outline that may have more
local MOST_BRIDGED = 0.25

---@param field whorl.Field
---@return number
function surface.cell(field)
  return math.min((field.x[#field.x] - field.x[1]) / (#field.x - 1), (field.y[#field.y] - field.y[1]) / (#field.y - 1))
end

---Cuts an outline into panels of at most half a cell.
---@param field whorl.Field
---@param corners number[][]
---@return { x: number, y: number, nx: number, ny: number, length: number, s: number }[] # normals point outwards
function surface.panels(field, corners)
  local area, panels, s, longest = 0, {}, 0, surface.cell(field) / 2
  for k, a in ipairs(corners) do
    local b = corners[k % #corners + 1]
    area = area + a[1] * b[2] - a[2] * b[1]
  end
  for k, a in ipairs(corners) do
    local dx, dy = corners[k % #corners + 1][1] - a[1], corners[k % #corners + 1][2] - a[2]
    local length = math.sqrt(dx * dx + dy * dy)
    local parts, outwards = math.ceil(length / longest), (area > 0 and 1 or -1) / length
    if parts > 1e6 then text.fail "the outline is far larger than the field; are both in one unit?" end
    for part = 1, parts do
      local share = (part - 0.5) / parts
      panels[#panels + 1] = {
        x = a[1] + share * dx, y = a[2] + share * dy, nx = dy * outwards, ny = -dx * outwards,
        length = length / parts, s = s + share * length,
      }
    end
    s = s + length
  end
  if #panels == 0 then text.fail "the outline has no length, or the field is only one node wide" end
  return panels
end

---@param field whorl.Field
---@param values whorl.Array
---@param panel table
---@return number
---@return number # the cells to the nearest value
local function on_panel(field, values, panel)
  return native.wall_value(field, values, { panel.x, panel.y, panel.nx, panel.ny })
end

---The pressure and region on a body's wall, if the point is within a cell of one.
---@param field whorl.Field
---@param outlines number[][][]
---@param point number[]
---@return { p: number, region: number }?
function surface.near(field, outlines, point)
  local least, nearest = surface.cell(field) ^ 2, nil
  for _, corners in ipairs(outlines) do
    for _, panel in ipairs(surface.panels(field, corners)) do
      local square = (panel.x - point[1]) ^ 2 + (panel.y - point[2]) ^ 2
      if square < least then least, nearest = square, panel end
    end
  end
  if not nearest then return nil end
  nearest.x, nearest.y = point[1], point[2]
  return { p = on_panel(field, field.p, nearest), region = (on_panel(field, field.region, nearest) + 0.5) // 1 }
end

---What takes a working speed squared to the unit of `p`, and the kinematic viscosity in working units.
---@param field whorl.Field
---@param rho number
---@param mu number
---@return number
---@return number
function surface.stress_of(field, rho, mu)
  return rho * fluid.stress_scale(field) * motion.working(field).to_speed ^ 2,
    fluid.viscosity(field, { nu = mu / rho, nu_in_pixels = true })
end

---Across a short shadow, a line between its ends is safer than a cubic from far off the wall.
---@param panels table[]
local function bridge(panels)
  for k, panel in ipairs(panels) do
    local ends, steps = {}, {}
    for side = 1, panel.valid == 0 and panel.p == panel.p and 2 or 0 do
      for step = 1, #panels - 1 do
        local other = panels[(k - 1 + (side == 1 and -step or step)) % #panels + 1]
        if other.valid == 1 and not ends[side] then ends[side], steps[side] = other, step end
      end
    end
    for _, name in ipairs(ends[2] and { "p", "friction" } or {}) do
      panel[name] = (ends[1][name] * steps[2] + ends[2][name] * steps[1]) / (steps[1] + steps[2])
    end
  end
end

---The rate at which a body turns. Its wall has twice that vorticity, with no friction.
---@param field whorl.Field
---@param outline whorl.Shapes
---@param corners number[][]
---@return number
local function turning(field, outline, corners)
  local of_wall, circulation, area = bodies.kinematics(outline, field), 0, 0
  for k, a in ipairs(corners) do
    local b = corners[k % #corners + 1]
    local u, v = of_wall((a[1] + b[1]) / 2, (a[2] + b[2]) / 2)
    circulation, area = circulation + u * (b[1] - a[1]) + v * (b[2] - a[2]), area + (a[1] * b[2] - a[2] * b[1]) / 2
  end
  return circulation / (2 * area)
end

---@param field whorl.Field
---@param outline table
---@param opts { mu: number }
---@return whorl.Table
local function along(field, outline, opts)
  if not field.p or field.z then text.fail "whorl.pressure.surface: give a plane field with `p`" end
  local corners, another = table.unpack(triangles.bodies(outline, field, field.time))
  if another or not corners then text.fail "whorl.pressure.surface: give the outline of one body" end
  local cover, panels = triangles.cover(field, { corners }), surface.panels(field, corners)
  local pressure, shear, viscosity, far = cover:where(0 / 0, field.p), nil, 0, 0
  if opts.mu > 0 then
    local velocity = motion.velocity(field, cover)
    local scale, nu = surface.stress_of(field, field.fluid_density or 1, opts.mu)
    shear, viscosity = motion.slope(field, velocity[2], 1) - motion.slope(field, velocity[1], 2), scale * nu
  end
  local spin = shear and bodies.slide(outline) and turning(field, outline, corners) or 0
  local pose = bodies.pose(outline, field)
  for _, panel in ipairs(panels) do
    local p, gap = on_panel(field, pressure, panel)
    panel.p, panel.valid, far = p, gap <= MOST_GAP and 1 or 0, far + (gap > MOST_GAP and p == p and 1 or 0)
    panel.friction = shear and viscosity * (on_panel(field, shear, panel) - 2 * spin) or 0
    if pose then panel.x_body, panel.y_body = table.unpack(poses.backward(pose, { panel.x, panel.y })) end
  end
  if far > 0 and far < MOST_BRIDGED * #panels then bridge(panels) end
  if far > MOST_FAR * #panels then
    warnings.warn("there is a gap of over %d cells between the wall and the nearest vectors, along up to %.0f %% of "
      .. "the outline: pressure and loads are carried across it, and are uncertain", MOST_GAP,
      10 * math.ceil(10 * far / #panels))
  end
  local length, stress = field.length_unit, field:unit "p"
  return fluid.inherit(new_table(panels, {
    order = { "s", "x", "y", "p", "friction" },
    units = {
      s = length, x = length, y = length, x_body = length, y_body = length, length = length, p = stress,
      friction = stress,
    },
  }), field)
end

surface.mu = { type = "number", min = 0, default = 0, help = "the dynamic viscosity, rho nu" }

surface.public = {
  surface = api.define("pressure.surface", along, {
    help = "The pressure and friction on a body's outline, carried there from the fluid by a cubic fit.",
    args = { { "pressure", type = "field" }, { "outline", type = triangles.options.bodies.type } },
    options = { mu = surface.mu },
    returns = "table: panels with s, x, y, p, friction along (-ny, nx), the outward normal nx, ny, length and valid; "
      .. "with a `motion`, also x_body and y_body",
  }),
}

return surface
