-- A field on a grid from scattered particles.

local api = require "whorl.core.api"
local convert = require "whorl.field.convert"
local native = require("whorl.native").vortex
local new_field = require("whorl.field").field
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local warnings = require "whorl.core.warnings"

---@param particles whorl.Table
---@param grid whorl.Field|{ x: whorl.Array, y: whorl.Array, z?: whorl.Array }
---@param opts table
---@return whorl.Field
---@return table report
local function reconstruct(particles, grid, opts)
  if particles.t and particles.t:max() > particles.t:min() then
    text.fail "whorl.vic.reconstruct: the particles are of several times; pick one with table:where"
  end
  local own, speed = particles:unit "x" or "", particles:unit "u" or ""
  local length = options.kind(grid) == "field" and grid.length_unit ~= "" and grid.length_unit or own
  local working = convert.positions(particles, length, "whorl.vic.reconstruct: the particles' place")
  for _, name in ipairs(working:names()) do
    local unit, factor = units.rebase(working:unit(name), length, speed:match "/(.*)")
    if factor ~= 1 and name ~= "t" then working:set(name, working[name] * factor, unit) end
  end
  local field = new_field({ x = grid.x, y = grid.y, z = grid.z }, { length_unit = length })
  local report = native.reconstruct(working, field, opts)
  for name in ("uvw"):sub(1, #field.size):gmatch "." do
    field:set(name, field[name] * units.ratio(working:unit "u", speed, "the velocity"), speed)
  end
  if particles.t and #particles > 0 then field.time, field.time_unit = particles.t[1], particles:unit "t" end
  if not report.converged then
    warnings.warn("the reconstruction was still improving after %d iterations; raise `iterations`", report.iterations)
  end
  return field, report
end

return {
  reconstruct = api.define("vic.reconstruct", reconstruct, {
    help = "Fits a divergence-free field to the velocities of particles, and by the momentum equation to their "
      .. "accelerations.",
    args = {
      { "particles", type = "table", help = "x, y, z, u, v, w, and perhaps ax, ay, az" },
      { "grid", type = "field|record", help = "even axes x, y (and z)" },
    },
    options = options.native "reconstruct",
    returns = "field: and a report { particles, iterations, converged, misfit }",
    example = [[
local at, x = whorl.random({ 2, 30 }, { distribution = "uniform" }), whorl.linspace(0, 1, 17)
print(whorl.vic.reconstruct(whorl.table { x = at[1], y = at[2], u = -at[2], v = at[1] }, { x = x, y = x }))]],
  }),
}
