-- PIV on rendered shifts, on measured pairs, and next to walls.

local support = dofile "tests/validate/support.lua"
local flows = require "flows"

local parts = {}

function parts.shifts()
  local bias, rms = 0, 0
  for tenths = 0, 10 do
    local a, b = whorl.piv.synthesize { size = 512, flow = { tenths / 10, 0 }, seed = tenths + 1 }
    local length, du = flows.error(whorl.piv.correlate(a, b), flows.uniform(tenths / 10, 0))
    bias, rms = math.max(bias, math.abs(du:mean())), math.max(rms, length:rms())
  end
  support.section("PIV: uniform shifts", [[
The worst of 11 shifts from 0 to 1 px, with particles of 2.5 px at 0.04 a pixel, no noise, and
windows 64/32/32.]], { support.at_most("bias, px", bias, 0.005), support.at_most("RMS error, px", rms, 0.015) })
end

function parts.measured()
  if not support.data then return end
  local rows = {}
  for k, case in ipairs(flows.measured_pairs) do
    local _, distance = flows.beside_openpiv(support.data .. "/images/", case)
    rows[k] = support.at_most(("`%s`"):format(case[1]), distance:median(), 0.2)
  end
  support.section("PIV: measured pairs", "The median distance in px to OpenPIV's vectors, with default options.", rows)
end

function parts.eddies()
  local size, rows, axis = 512, {}, whorl.linspace(-32, 544, 145)
  local turbulence, eddies = flows.turbulence(size, {}), flows.on_grid({ x = axis, y = axis }, flows.four_eddies)
  local function rms(field, truth) return flows.miss(field, truth, size):rms() end
  local function covered(what, field, truth)
    rows[#rows + 1] = support.within(what .. ", errors within a sigma", flows.coverage(field, truth, size), 0.68, 0.12)
  end
  for _, film in ipairs {
    { "turbulence", turbulence(), flows.flickering(turbulence(), size, {}) },
    { "smooth eddies", eddies, whorl.piv.synthesize { size = size, flow = eddies, noise = 3, background = 12 } },
    { "sparse eddies", eddies, whorl.piv.synthesize { size = size, flow = eddies, noise = 4, density = 0.008 } },
  } do
    local name, truth, a, b = table.unpack(film)
    local best = flows.best_windows(a, b, truth, size)
    rows[#rows + 1] = { name .. ", best fixed windows, px", best }
    for _, mode in ipairs { { "auto", 1.15, { windows = "auto" } }, { "dense", 0.667, { dense = true } } } do
      mode[3].uncertainty = true
      local field, what = whorl.piv.correlate(a, b, mode[3]), ("%s, %s"):format(name, mode[1])
      rows[#rows + 1] = support.at_most(what .. ", times that", rms(field, truth) / best, mode[2])
      covered(what, field, truth)
    end
  end
  local run, windows = flows.film(turbulence, size, 6, { noise = 8 }), { 64, 32, 16, 16, 16 }
  local followed = whorl.piv.series(run,
    { windows = windows, combine = 5, combine_by = "trajectory", uncertainty = true })
  rows[#rows + 1] = support.at_most("trajectory of 5 pairs, times one pair's error",
    rms(followed[1], turbulence(3)) / rms(whorl.piv.series(run, { windows = windows })[3], turbulence(3)), 0.5)
  covered("trajectory", followed[1], turbulence(3))
  local images, exact = flows.stirred(192, 100, { rms = 1 })
  local stresses = whorl.piv.ensemble(images, { pairing = "pairs", stresses = true })
    :crop { x = { 20, 172 }, y = { 20, 172 } }
  for _, name in ipairs { "uu", "vv", "uv" } do
    rows[#rows + 1] = support.within(name .. " from 100 pairs' peaks, px²", stresses[name]:mean(), exact[name], 0.1)
  end
  support.section("PIV: small eddies", [[
RMS errors on rendered images of 512². The turbulence has waves of 50 to 150 px, 1.3 px RMS in a stream of 3, 0.04
particles a pixel, noise of 4 grey levels and 10 % flicker of each particle. The fixed windows end in 12, 16, 24, 32 or
48 px, used up to three times. The trajectory has 16 px windows and noise of 8. The sparse film has 0.008 particles a
pixel; there the dense sigma counts too little of the error between particles.]], rows)
end

function parts.walls()
  support.run("papers/usera_walls", "walls")
  local file <close> = assert(io.open(support.folder .. "/walls/summary.json"))
  local summary, rows = file:read "a", {}
  for _, case in ipairs { "linear_0.02", "linear_0.05", "linear_0.10", "inclined_0.02", "inclined_0.10",
    "cylinder_0.02", "cylinder_0.10", "exponential" } do
    for _, window in ipairs { "gaussian_32", "lfc_48" } do
      local errors = summary:match(('"%s_%s": (%%b{})'):format(case, window))
      local function error_of(method) return tonumber(errors:match('"' .. method .. '": ([-%de.]+)')) end
      local limit = (case:match "02$" or case == "exponential") and 0.1 or case:match "10$" and 0.05
      rows[#rows + 1] = { (case .. ", " .. window):gsub("_", " "), support.percent(error_of "corrected"),
        support.percent(error_of "standard"), limit and "≤ " .. support.percent(limit),
        not limit or error_of "corrected" <= limit }
    end
  end
  support.section("PIV: next to a wall", [[
`whorl run papers/usera_walls`: the RMS relative error from 3 to 16 px off the wall, for each profile,
slope and window, over four pairs with noise of 2 grey levels and 2 % loss. The reference is the
standard method, one pass with a mask, for which Usera (2009) reports over 50 %. At slope 0.02 the
error is noise. The exponential profile bends within a window.]], rows)
end

support.main(parts)
