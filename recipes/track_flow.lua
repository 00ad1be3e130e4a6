-- From raw particle tracks to velocity, pressure and vortices on a grid.
--
--     whorl run track_flow tracks=raw.csv nu=1e-6 rho=998 time=0.1 out=flow

local p = whorl.params({
  tracks = { type = "path", aliases = { "input" }, help = "a table id, t, x, y and perhaps z" },
  nodes = { type = "integer", min = 3, default = 33, help = "along the longest side" },
  volume = { type = "record", each = { type = "number", count = 2 }, required = false,
    help = "x0xx1,y0xy1,z0xz1 of the grid; by default all that the tracks fill" },
  out = "result",
}, { include = whorl.ptv.assimilate })

local tracks, sides, longest, grid = whorl.read(p.tracks, { as = "table" }), {}, 0, {}
for axis, name in ipairs { "x", "y", "z" } do
  local along = tracks[name]
  sides[axis] = p.volume and p.volume[axis] or along and along:max() > along:min() and { along:min(), along:max() }
    or nil
  if sides[axis] then longest = math.max(longest, sides[axis][2] - sides[axis][1]) end
end
for axis, side in pairs(sides) do
  local count = math.max(math.floor((side[2] - side[1]) / longest * (p.nodes - 1) + 1.5), 3)
  grid[("xyz"):sub(axis, axis)] = whorl.linspace(side[1], side[2], count)
end

local flow, report = whorl.ptv.assimilate(tracks, grid, whorl.options_for(whorl.ptv.assimilate, p))
---@cast report table
local frames = whorl.read(whorl.write("flow.h5", flow), { series = true })
local shown = frames[(#frames + 1) // 2]
for name, color in pairs { pressure = "p", vortices = "q" } do
  local figure = grid.z and whorl.plot.slices(shown, color) or whorl.plot(shown, { color = color })
  figure:save(name .. ".png")
end

whorl.summary {
  grid = shown.size, particles = report.particles, ghosts = report.ghosts, frames_fitted = report.frames,
  held_out_miss = report.held_out, particle_spacing = report.spacing, pressure_rms = shown.p:rms(),
}
