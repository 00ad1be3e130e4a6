-- Gaps filled from the flow's own modes (Everson and Sirovich, JOSA A 12, 1995), with as many modes as best predict
-- values that are hidden for the purpose (Beckers and Rixen, J. Atmos. Ocean. Technol. 20, 2003).

local api = require "whorl.core.api"
local matrix = require "whorl.solve.dense"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local routes = require "whorl.modal.routes"
local runtime = require "whorl.core.runtime"
local snapshots = require "whorl.modal.snapshots"
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local validity = require "whorl.field.validity"
local warnings = require "whorl.core.warnings"

local HIDDEN = 0.02 -- of the known values
local MOST_ROUNDS, SETTLED = 50, 1e-3 -- of the change in a round, over the miss at the known values
local PATIENCE = 2 -- counts of modes that bring no gain

---One subspace iteration, which turns the basis towards the leading modes.
---@param basis whorl.Array
---@param centred whorl.Array
---@return whorl.Array
local function iterated(basis, centred)
  local coefficients = matrix.product(centred, basis, { transpose = "b" })
  return routes.orthonormal(matrix.product(coefficients, centred, { transpose = "a" }))
end

---Fills the gaps from the leading modes until they settle. The modes follow by one subspace iteration a round.
---@param state { rows: whorl.Array, basis: whorl.Array } which it changes
---@param gaps whorl.Array 1 or 0
local function relax(state, gaps)
  for _ = 1, MOST_ROUNDS do
    local mean = state.rows:mean(1)
    local centred <close> = state.rows - mean
    state.basis = iterated(state.basis, centred)
    local coefficients = matrix.product(centred, state.basis, { transpose = "b" })
    local miss <close> = matrix.product(coefficients, state.basis) - centred
    local change <close> = miss * gaps
    state.rows = state.rows + change
    if change:rms() <= SETTLED * miss:rms() + 1e-12 * centred:rms() then return end
  end
end

---@param state { rows: whorl.Array, basis?: whorl.Array }
---@param count integer
---@param seed integer
---@return { rows: whorl.Array, basis: whorl.Array }
local function widened(state, count, seed)
  local basis = native.array.random({ count, state.rows.shape[2] }, seed + count, true)
  for k = 1, state.basis and #state.basis or 0 do basis[k] = state.basis[k] end
  local centred <close> = state.rows - state.rows:mean(1)
  for _ = 1, 3 do basis = iterated(basis, centred) end
  return { rows = state.rows, basis = basis }
end

---@param series whorl.Series
---@param opts table
---@return whorl.Series
local function gappy(series, opts)
  if #series < 3 then text.fail("whorl.modal.gappy: it needs at least 3 snapshots, not %d", #series) end
  local layout = snapshots.layout(series, opts.components)
  local known = snapshots.read(layout, series, 1, #series, true)
  local never, is_gap = known:mean(1) * 0, known:isnan()
  if never:count() == 0 then text.fail "the snapshots hold no values: all are NaN" end
  local most = math.min(opts.modes or 100, #series - 2, layout.width)
  local hidden = native.array.random(known.shape, opts.seed, false):lt(HIDDEN) * (1 - is_gap)
  local unknown, mean = is_gap:maximum(hidden), never:isnan():where(0, known:mean(1))
  local state, best, tried = { rows = unknown:where(mean, known) }, { miss = math.huge }, 0
  local function miss_of(rows) return hidden:where(rows - known, 0 / 0):rms() end
  for _ in runtime.progress("gappy POD", most) do
    local count = math.min(state.basis and #state.basis + 1 + #state.basis // 4 or 1, most)
    state = widened(state, count, opts.seed)
    relax(state, unknown)
    local miss = miss_of(state.rows)
    tried = tried + 1
    if opts.modes or not best.rows or miss < 0.99 * best.miss then
      best, tried = { rows = state.rows, basis = state.basis, miss = miss }, 0
    end
    if count == most or tried > PATIENCE then break end
  end
  best.rows = is_gap:where(best.rows, known)
  relax(best, is_gap)
  local lost, times, unit = known:mean(2):isnan(), time.all(series)
  if lost:max() > 0 then
    warnings.warn("frame %d has no vectors, which no mode can give; it stays empty", (lost:argmax()))
  end
  local filled = new_series(#series, function(i)
    local field = series[i]:select()
    local values = snapshots.field(layout, best.rows[i] + never + (lost[i] > 0 and 0 / 0 or 0))
    local measured = snapshots.field(layout, known[i])[layout.components[1]]:isnan():eq(0)
    for _, name in ipairs(layout.components) do
      field:set(name, validity.outside_mask(field, values[name]), values:unit(name))
    end
    field.valid = nil -- or later methods would fill these places anew
    return field:set("measured", measured, "1")
  end, { times = times, time_unit = unit, names = series.names })
  filled.modes, filled.error = #best.basis, best.miss
  return filled
end

return {
  gappy = api.define("modal.gappy", gappy, {
    help = "The series with its gaps and flagged vectors filled from its own modes. It is held in memory.",
    args = { { "snapshots", type = "series" } },
    options = {
      components = snapshots.options.components,
      modes = { type = "integer", min = 1, help = "how many; by default as many as predict hidden values best" },
      seed = { type = "integer", default = 1, help = "of the values that are hidden" },
    },
    returns = "series: with `measured` in place of `valid`; its `modes`, and the RMS `error` at the hidden values",
  }),
}
