-- Spectral POD, and the way from it back to time. It works on POD coefficients, so it streams too.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local axis = require "whorl.field.axis"
local dense = require "whorl.solve.dense"
local fft = require "whorl.solve.fft"
local join = require "whorl.field.rearrange"
local native = require "whorl.native"
local options = require "whorl.core.options"
local pod = require "whorl.modal.pod"
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local warnings = require "whorl.core.warnings"

local spectral = {}

---@type table<table, table> what the way back needs, by the result; so that stays a record of plain values
local hidden = setmetatable({}, { __mode = "k" })

---@param source whorl.Series|whorl.Array
---@param given? number
---@return number
---@return string # its unit
local function interval_of(source, given)
  if given then return given, "" end
  if options.kind(source) ~= "series" then return 1, "frame" end
  if not time.all(source) then time.warn_of_frames "frequencies and rates" end
  return time.interval(source)
end

---The coefficients, with those of lost frames from the frames round them.
---@param basis whorl.Pod
---@return whorl.Array
local function bridged(basis)
  local coefficients, is_lost, frames = basis.coefficients, {}, {}
  for _, frame in ipairs(basis.lost) do is_lost[frame] = true end
  for frame = 1, #basis.lost > 0 and #coefficients or 0 do frames[#frames + 1] = not is_lost[frame] and frame or nil end
  for _, frame in ipairs(basis.lost) do
    if not (is_lost[frame - 1] or is_lost[frame + 1]) then
      coefficients[frame] = axis.cubic(frames, frame, function(k) return coefficients[frames[k]] end)
    end
  end
  return coefficients
end

---The POD of complex rows. Modes beyond their rank are zero.
---@param re whorl.Array
---@param im whorl.Array
---@param count integer
---@return whorl.Array energies
---@return whorl.Array modes [mode][part][coefficient]
local function complex_pod(re, im, count)
  local svd, rank = dense.svd(arrays.complex(re, im)), re.shape[2]
  local found = math.min(count, #svd.values)
  local energies, modes = native.array.new { count }, native.array.new { count, 2, rank }
  local rows = svd.v:view({}, { 1, found }):transpose():conj()
  energies:view({ 1, found }):assign(svd.values:view { 1, found } ^ 2 / #re)
  modes:view({ 1, found }, 1):assign(rows.real)
  modes:view({ 1, found }, 2):assign(rows.imag)
  return energies, modes
end

---Keeps the chosen modes of each segment's spectrum, and adds the segments up again with the window's weights
---(Nekkanti and Schmidt, J. Fluid Mech. 926, 2021).
---@param result table
---@param opts table
---@return whorl.Series
local function reconstruct(result, opts)
  local own = hidden[result] or text.fail "whorl.modal.reconstruct: give the result of whorl.modal.spod"
  local coefficients, length, band = own.basis.coefficients, own.length, opts.frequencies or { 0, math.huge }
  local count, firsts, pieces = #own.shapes[1], {}, {}
  if (opts.modes or 0) > count then text.fail("whorl.modal.reconstruct: there are only %d modes", count) end
  local window = 0.54 - 0.46 * arrays.linspace(0, 2 * math.pi, length):cos():reshape { length, 1 }
  for first = 1, #coefficients - length + own.step, own.step do -- the last segment ends with the record
    firsts[#firsts + 1] = math.min(first, #coefficients - length + 1)
    pieces[#firsts] = coefficients:slice { firsts[#firsts], firsts[#firsts] + length - 1 } * window
  end
  local spectra, kept = fft.real(join.stack(pieces, 2), { axis = 1 }), {}
  for f, frequency in ipairs(result.frequency) do
    local modes = own.shapes[f]:slice { 1, opts.modes or count }
    modes = arrays.complex(modes:slice({}, 1), modes:slice({}, 2))
    kept[f] = dense.product(dense.product(spectra[f], modes:conj():transpose()), modes)
      * (frequency >= band[1] and frequency <= band[2] and 1 or 0)
  end
  pieces = fft.real_inverse(join.stack(kept), { axis = 1, length = length })
  local sum, weights = coefficients * 0, native.array.new { #coefficients, 1 }
  for s, first in ipairs(firsts) do
    local frames = { first, first + length - 1 }
    sum:view(frames):assign(sum:slice(frames) + pieces:slice({}, s) * window)
    weights:view(frames):assign(weights:slice(frames) + window * window)
  end
  local series = own.basis:reconstruct { coefficients = sum / weights }
  series.times = own.basis.times
  return series
end

spectral.reconstruct = api.define("modal.reconstruct", reconstruct, {
  help = "The snapshots from the mean and the leading modes of a spectral POD, in a band of frequencies. It is also "
    .. "the result's method `:reconstruct`.",
  args = { { "spod", type = "record" } },
  options = {
    modes = { type = "integer", min = 1, help = "at each frequency; by default all that the result has" },
    frequencies = { type = "number", min = 0, count = 2, help = "the least and the greatest to keep" },
  },
  returns = "series",
})

---Towne, Schmidt and Colonius, J. Fluid Mech. 847 (2018).
---@param source whorl.Series|whorl.Array
---@param opts table
---@return table
local function spod(source, opts)
  local dt, time_unit = interval_of(source, opts.interval)
  local length = opts.segment or 1 << math.max(math.floor(math.log(math.max(#source, 1) / 5, 2)), 2)
  if length > #source then text.fail("whorl.modal.spod: a segment of %d needs as many snapshots, not %d", length,
    #source) end
  local basis = pod.compute(source, options.merge(options.without(opts, "modes"), { default_modes = opts.basis }))
  if basis.energy:sum() < 0.99 then
    warnings.warn("the spectral POD covers %.1f %% of the energy; raise option 'basis'", 100 * basis.energy:sum())
  end
  local step = math.max(length - math.floor(length * opts.overlap), 1)
  local spectra = native.analysis.segments(bridged(basis), length, step) -- [frequency][part][segment][mode]
  local count, shapes = math.min(opts.modes, spectra.shape[3]), {}
  local result = { frequency = native.array.new { #spectra }, energy = native.array.new { #spectra, count },
    modes = {}, imaginary = {}, time_unit = time_unit }
  for f = 1, #spectra do
    local energies, modes = complex_pod(spectra[f][1], spectra[f][2], count)
    local sides = (f == 1 or 2 * (f - 1) == length) and 1 or 2
    result.frequency[f], result.energy[f] = (f - 1) / (length * dt), energies * sides
    shapes[f] = modes
    result.modes[f], result.imaginary[f] = pod.fields_of(basis, modes:slice({}, 1)),
      pod.fields_of(basis, modes:slice({}, 2))
  end
  hidden[result] = { basis = basis, shapes = shapes, length = length, step = step }
  return setmetatable(result, { __index = { reconstruct = spectral.reconstruct } })
end

local source = { { "snapshots", type = "series|array" } }
local example = [[
local x = whorl.linspace(0, 6, 20)
local wave = whorl.series(64, function(i)
  return whorl.field { x = x, y = x, u = function(a) return math.sin(a - i) end } end, { interval = 1 })
]]

return {
  reconstruct = spectral.reconstruct,
  spod = api.define("modal.spod", spod, {
    help = "Spectral POD, by Welch's method with a Hamming window. A pure tone's energy is its variance.",
    args = source,
    options = options.merge(pod.options, {
      interval = pod.interval,
      modes = { type = "integer", min = 1, default = 3, help = "at each frequency" },
      segment = { type = "integer", min = 4, max = 8192,
        help = "snapshots in each; by default a power of two near a fifth of all" },
      overlap = { type = "number", min = 0, max = 0.95, default = 0.5, help = "the fraction that segments share" },
      basis = { type = "integer", min = 1, default = 1000, help = "POD modes to work in, at most; all make it exact" },
    }),
    returns = "record: frequency, energy[f][k], and modes[f][k] and imaginary[f][k]",
    example = example .. "print(whorl.modal.spod(wave, { segment = 16 }).energy)",
  }),
}
