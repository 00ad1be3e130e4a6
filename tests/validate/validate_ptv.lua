-- Particle tracking in measured movies.

local support = dofile "tests/validate/support.lua"
local seeded = require "seeded"
local tracked = require "tracked"

support.main {
  dense = function()
    local rows = {}
    for _, density in ipairs { 0.05, 0.1, 0.15, 0.2 } do
      local made = seeded.experiment { density = density, size = 320, depth = 150, frames = 12, noise = 3 }
      local score = seeded.score(whorl.ptv.track(made.cameras, made.movies, made.options), made.truth)
      for _, row in ipairs { { "found", "found, %", 100, 98 }, { "ghosts", "ghosts, %", 100, 0.5 },
        { "error", "error, px", 1, 0.1 }, { "wrong", "wrong links, %", 100, 0.5 } } do
        local value, is_least = row[3] * score[row[1]], row[1] == "found"
        rows[#rows + 1] = { ("%g a pixel: %s"):format(density, row[2]), value }
        if density <= 0.1 then
          table.move({ "", (is_least and "≥ " or "≤ ") .. row[4], (value >= row[4]) == is_least }, 1, 3, 3, rows[#rows])
        end
      end
    end
    support.section("Tracking: dense seeding", [[
`method = "shake"` with its defaults, on 12 rendered frames of four cameras. The volume is 150 px deep, spots are 2.8 px
wide and from 50 to 200 counts high, and the noise is 3 counts. A point counts within 1 px of a particle, and its error
is the RMS distance in space.]], rows)
  end,

  spheres = function()
    local found = support.run("papers/young", "young_1030", "re=1030", "gathering=120")
    support.section("Tracking: ten spheres at Re = 1030", [[
`whorl run papers/young re=1030 gathering=120`: 17 s of film, as in Young and Capart's figure 12. Then the share of the
half cube's cells of 5 mm that ten particles visit between 60 and 120 s. Spheres of finite size spread as tracers do,
so these forces do not give the preferred paths that were measured. Spheres as points, which meet the walls with no
film, keep to half as many cells.]], {
      { "tracks", found.tracks, 10, "10", found.tracks == 10 }, { "swaps", found.swaps },
      { "points found, %", 100 * found.found_share }, { "visited by tracers, %", 100 * found.visited_by_tracers },
      { "by spheres as points, %", 100 * found.visited_by_points },
      { "by spheres of finite size, %", 100 * found.visited_by_spheres },
    })
  end,

  turbulence = function()
    local found = support.run("cameras_to_pressure", "cameras_to_pressure")
    support.section("Tracking: from cameras to pressure", [[
`whorl run cameras_to_pressure`: 2,500 particles in an open window on decaying turbulence, 21 frames, and 33³ nodes.
The particles lie 4 Kolmogorov lengths apart, and none is seen beyond the grid. Errors are RMS values over all nodes,
against the quantity's spread. The velocity's is largest on the faces, where the fit extrapolates.]], {
      { "particles found, %", 100 * found.found_share }, { "their error, px", found.position_error_px },
      { "error of the tracks' velocity, %", 100 * found.track_velocity_error },
      { "miss of held-out particles, %", 100 * found.held_out_miss },
      support.at_most("error of the velocity, %", 100 * found.velocity_error, 4),
      support.at_most("error of the pressure, %", 100 * found.pressure_error, 10),
      { "error of the vorticity, %", 100 * found.vorticity_error },
    })
  end,

  measured = function()
    if not support.data then return end
    local tracks, distances = tracked.myptv(support.data .. "/tracking/")
    local cameras, count, roughness = tracked.cavity(support.data .. "/tracking/")
    local function within(limit) return math.tointeger(distances:lt(limit):sum()) end
    support.section("Tracking: measured movies", [[
MyPTV's three-camera example, with default options, and OpenPTV's four-camera cavity after
self-calibration. The distance to MyPTV's tracks lies in the cameras: its own spots, placed by Whorl's
cameras, are up to 0.33 mm from its positions too, and that grows with the distance from the target,
which is 12 mm deep in a volume of 80 mm.]], {
      { "tracks through all 7 frames", tracks.id:max(), #distances, "no fewer", tracks.id:max() >= #distances },
      { "MyPTV's tracks that ours follow to 0.2 mm", within(0.2), #distances, "all", within(0.2) == #distances },
      { "to 0.4 mm", within(0.4), #distances },
      { "cavity: four-view tracks through all 3 frames", count },
      { "cavity: their second difference, over their step", roughness },
      { "cavity: camera 1's miss at the particles, px", cameras[1].rms },
    })
  end,
}
