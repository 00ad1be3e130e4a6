-- A stretch of a run as a series, which is how the other methods take a flow.

local api = require "whorl.core.api"
local grid = require "whorl.les.grid"
local new_series = require("whorl.field.series").series
local split = require "whorl.les.split"
local stepping = require "whorl.run.stepping"

api.class("solver"):define("series", function(solver, count, opts)
  local frames, times, every = {}, {}, stepping.steps_between(solver, opts)
  for i = 1, count do
    local frame, pressure = solver:step(i > 1 and every or 0):velocity(), solver:pressure()
    local unit = pressure:unit "p"
    frame:set("p", pressure.p * (opts.rho or 1), not opts.rho and unit or unit == "m^2/s^2" and "Pa" or "")
    if solver.solid then frame:set("mask", grid.component(solver, split.whole(solver, solver.solid)), "1") end
    frames[i], times[i] = frame, solver.time
  end
  return new_series(frames, { times = times, time_unit = solver.nodes.time_unit })
end, {
  help = "Runs on, and keeps the velocity and the pressure `p` in memory, from now and at each interval. Bodies "
    .. "are its `mask`.",
  args = { { "count", type = "integer", min = 1, max = 1000000, help = "of frames" } },
  options = {
    every = { type = "integer", min = 1, default = 1, help = "steps between the frames" },
    interval = stepping.interval,
    rho = { type = "number", positive = true, help = "the density; without it `p` is over density" },
  },
  returns = "series",
})

return {}
