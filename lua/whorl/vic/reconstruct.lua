-- A field on a grid from scattered particles.

local Box = require "whorl.vic.box"
local Gridded = require "whorl.vic.gridded"
local api = require "whorl.core.api"
local instant = require "whorl.vic.instant"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local SMOOTH_PER_LENGTH = 1.4

---@param particles whorl.Table
---@param grid whorl.Field|{ x: whorl.Array, y: whorl.Array, z?: whorl.Array }
---@param opts table
---@return whorl.Field
---@return table report
local function reconstruct(particles, grid, opts)
  local time = particles.t and #particles > 0 and particles.t[1] or nil
  if time and particles.t:max() > particles.t:min() then
    text.fail "whorl.vic.reconstruct: the particles are of several times; pick one with table:where"
  end
  local gridded, all = Gridded.new(particles, grid, opts)
  local kept, ghosts = instant.screened(Box.near(all, gridded.axes))
  local prior = instant.prior(kept, { smooth = opts.length and SMOOTH_PER_LENGTH * opts.length, noise = opts.noise })
  local box <close> = Box.new(kept, prior.smooth, gridded:walls(time))
  local report = instant.fit(box, prior, options.merge(opts, { nu = gridded.nu }))
  if not report.converged then
    warnings.warn("the reconstruction was still improving after %d iterations; raise `iterations`", report.iterations)
  end
  report.ghosts = #ghosts
  return gridded:field(box, 0, time, not report.has_accelerations), report
end

return {
  reconstruct = api.define("vic.reconstruct", reconstruct, {
    help = "Fits a divergence-free field to the velocities of particles, and by the momentum equation to their "
      .. "accelerations.",
    args = {
      { "particles", type = "table", help = "x, y, z, u, v, w, and perhaps ax, ay, az and a sigma_ for each" },
      { "grid", type = "field|record", help = "the axes x, y (and z)" },
    },
    options = options.merge(Gridded.options, {
      length = { type = "number", positive = true, help = "below which the flow is smooth; by default by "
        .. "cross-validation" },
      noise = { type = "number", min = 1e-6, max = 10,
        help = "of the velocities beyond their sigma_, against their spread; by default by cross-validation" },
      acceleration_noise = { type = "number", min = 1e-6, max = 1e6,
        help = "of the accelerations beyond their sigma_, against their RMS; by default 0.1, unless that fits worse" },
      iterations = { type = "integer", min = 1, max = 1000000, default = 1000, help = "of each stage, at most" },
    }),
    returns = "field: u, v, w, valid and, from accelerations, p; and a report { particles, iterations, converged, "
      .. "misfit, held_out, ghosts }",
    example = [[
local at, x = whorl.random({ 2, 30 }, { distribution = "uniform" }), whorl.linspace(0, 1, 17)
print(whorl.vic.reconstruct(whorl.table { x = at[1], y = at[2], u = -at[2], v = at[1] }, { x = x, y = x }))]],
  }),
}
