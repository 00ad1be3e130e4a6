-- Watches the stream ahead of the bodies. The short waves that an unresolved body sheds run against
-- the flow, and the models hardly damp them; no real disturbance can get there but through the inlet.

local axes = require "whorl.les.axes"
local split = require "whorl.les.split"
local warnings = require "whorl.core.warnings"

local upstream = {}

local EVERY = 50 -- steps
local CLEARANCE = 8 -- nodes, past which a body's own displacement is smooth
local MOST_RIPPLE, OVER_INLET = 0.015, 3 -- of the stream's speed, and of the ripples that come in

---@param solver whorl.Solver
---@return integer # the first node along x that is in a body
local function front_of(solver)
  local shares = solver.solid:reshape { -1, #solver.x }:sum(1)
  for node = 1, #shares do
    if split.total(solver, shares[node]) > 0 then return node end
  end
  return 1
end

---The height of the shortest waves of u on a plane across the stream, away from walls.
---@param solver whorl.Solver
---@param node integer along x
---@return number ripple
---@return number speed
local function ripple_at(solver, node)
  local plane = split.box(solver, solver.state.velocity[1], { { node, node } }, true)
  local ranges = { {}, {} }
  for axis = 2, solver.rank do
    local margin = axes.has_wall(solver, axis) and solver.size[axis] // 4 or 0
    ranges[4 - axis] = { 1 + margin, -1 - margin }
  end
  local u, ripple = plane:reshape { -1, #solver.y }:slice(table.unpack(ranges)), 0
  for _, lines in ipairs { u, solver.z and u:transpose() } do
    local bend = lines:slice({}, { 1, -3 }) - 2 * lines:slice({}, { 2, -2 }) + lines:slice({}, { 3, -1 })
    ripple = math.max(ripple, bend:abs():max() / 4)
  end
  return ripple, u:mean()
end

---Warns, once in a run, if the stream is rougher ahead of the bodies than where it comes in.
---@param solver whorl.Solver
function upstream.watch(solver)
  if not (solver.solid and solver.inlet) or solver.steps % EVERY ~= 0 then return end
  solver.upstream = solver.upstream or { node = front_of(solver) - CLEARANCE, entering = 0 }
  local own = solver.upstream
  if own.warned or own.node < 2 then return end
  local entering, speed = ripple_at(solver, 1)
  own.entering = math.max(own.entering, entering)
  local flushed = speed * solver.steps * solver.dt > solver.x[own.node] - solver.x[1] -- of the start's own noise
  local ripple = flushed and ripple_at(solver, own.node) or 0
  if not flushed or ripple <= MOST_RIPPLE * speed + OVER_INLET * own.entering then return end
  own.warned = true
  warnings.warn("at t = %.4g, waves as short as the grid have run upstream from a body, and ripple u by %.0f %% at x = "
    .. "%.4g: the grid does not resolve its boundary layer, and no model removes them; refine the grid, or give "
    .. "`filter = true`, or a lower alpha", solver.time, 100 * ripple / speed, solver.x[own.node])
end

return upstream
