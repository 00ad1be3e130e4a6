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

function parts.walls()
  support.run("papers/usera_walls", "walls")
  local file <close> = assert(io.open(support.folder .. "/walls/summary.json"))
  local summary, rows = file:read "a", {}
  for _, case in ipairs { "linear_0.02", "linear_0.05", "linear_0.10", "inclined_0.02", "inclined_0.10",
    "cylinder_0.02", "cylinder_0.10", "exponential" } do
    for _, window in ipairs { "gaussian_32", "lfc_48" } do
      local errors = summary:match(('"%s_%s": (%%b{})'):format(case, window))
      local function error_of(method) return tonumber(errors:match('"' .. method .. '": ([-%de.]+)')) end
      local limit = case:match "02$" and 0.1 or case:match "10$" and 0.05
      rows[#rows + 1] = { (case .. ", " .. window):gsub("_", " "), support.percent(error_of "corrected"),
        support.percent(error_of "standard"), limit and "≤ " .. support.percent(limit),
        not limit or error_of "corrected" <= limit }
    end
  end
  support.section("PIV: next to a wall", [[
`whorl run papers/usera_walls`: the RMS relative error from 3 to 16 px off the wall, for each profile,
slope and window, over four pairs with noise of 2 grey levels and 2 % loss. The reference is the
standard method, one pass with a mask, for which Usera (2009) reports over 50 %. At slope 0.02 the
error is noise. The exponential profile bends within a window, and comes out too low at the wall.]], rows)
end

support.main(parts)
