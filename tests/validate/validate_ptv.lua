-- Particle tracking in measured movies.

local support = dofile "tests/validate/support.lua"
local tracked = require "tracked"

support.main {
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
