-- Modes of one frequency each: DMD and spectral POD. Both work on POD coefficients, so they stream too.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local dense = require "whorl.solve.dense"
local matrix = require "whorl.solve.matrix"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local pod = require "whorl.modal.pod"
local snapshots = require "whorl.modal.snapshots"
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local warnings = require "whorl.core.warnings"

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

---@param basis whorl.Pod
---@param rows whorl.Array[] coefficients of each mode
---@return whorl.Series
local function modes_of(basis, rows)
  return new_series(#rows, function(k) return snapshots.field(basis.layout, pod.expand(basis, matrix.row(rows[k]))[1],
    "1") end)
end

---Schmid, J. Fluid Mech. 656 (2010): the eigenvectors of the best linear map from each snapshot to the next.
---@param source whorl.Series|whorl.Array
---@param opts table
---@return table
local function dmd(source, opts)
  if #source < 3 then text.fail "whorl.modal.dmd: it needs at least 3 snapshots" end
  local is_array, dt, time_unit = options.kind(source) == "array", interval_of(source, opts.interval)
  local basis = pod.compute(is_array and source:slice { 1, -2 } or source:slice(1, -2), opts, opts.subtract_mean)
  local rank = math.tointeger(basis.variance:gt(1e-14 * basis.variance[1]):sum())
  local earlier = basis.coefficients:slice({}, { 1, rank })
  local later = earlier * 0
  for i = 2, #earlier do later[i - 1] = earlier[i] end
  later[#later] = basis:project(is_array and source:slice { -1, -1 } or source:slice(-1))[1]:slice { 1, rank }
  local map = matrix.least_squares(matrix.transposed(earlier), matrix.transposed(later))
  local values, vectors = matrix.eigenpairs(matrix.transposed(map))
  local starts = matrix.least_squares(vectors, matrix.row(earlier[1]))[1]

  local found = {} -- a complex pair is two rows of `vectors`, its real and its imaginary part
  for k = 1, rank do
    local re, im = values[1][k], values[2][k]
    if im >= 0 then
      local a, b, partner = starts[k], im > 0 and starts[k + 1] or 0, im > 0 and vectors[k + 1] or vectors[k] * 0
      local size = math.sqrt(a * a + b * b)
      a, b = size > 0 and a / size or 1, size > 0 and b / size or 0
      found[#found + 1] = {
        frequency = math.atan(im, re) / (2 * math.pi * dt), growth_rate = math.log(re * re + im * im) / (2 * dt),
        amplitude = size, real = vectors[k] * a + partner * b, imaginary = partner * a - vectors[k] * b, place = k,
      }
    end
  end
  table.sort(found, function(p, q) return p.amplitude > q.amplitude or p.amplitude == q.amplitude
    and p.place < q.place end)
  local function column(name)
    local list = {}
    for k, mode in ipairs(found) do list[k] = mode[name] end
    return type(list[1]) == "number" and native.array.from_lists(list) or modes_of(basis, list)
  end
  return {
    frequency = column "frequency", growth_rate = column "growth_rate", amplitude = column "amplitude",
    modes = column "real", imaginary = column "imaginary", time_unit = time_unit,
  }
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
  local spectra = native.analysis.segments(basis.coefficients, length, step) -- [frequency][part][segment][mode]
  local count = math.min(opts.modes, spectra.shape[3])
  local result = { frequency = native.array.new { #spectra }, energy = native.array.new { #spectra, count },
    modes = {}, imaginary = {}, time_unit = time_unit }
  for f = 1, #spectra do
    local energies, modes = complex_pod(spectra[f][1], spectra[f][2], count)
    local sides = (f == 1 or 2 * (f - 1) == length) and 1 or 2
    result.frequency[f], result.energy[f] = (f - 1) / (length * dt), energies * sides
    result.modes[f], result.imaginary[f] = modes_of(basis, modes:slice({}, 1)), modes_of(basis, modes:slice({}, 2))
  end
  return result
end

local source = { { "snapshots", type = "series|array" } }
local interval = {
  type = "number", positive = true, aliases = { "dt" },
  help = "between snapshots; by default from their times, else one frame",
}
local example = [[
local x = whorl.linspace(0, 6, 20)
local wave = whorl.series(64, function(i)
  return whorl.field { x = x, y = x, u = function(a) return math.sin(a - i) end } end, { interval = 1 })
]]

return {
  dmd = api.define("modal.dmd", dmd, {
    help = "Dynamic mode decomposition. Mode k adds amplitude e^(growth_rate t) (modes cos 2 pi f t - imaginary sin "
      .. "2 pi f t), from the first snapshot on. The strongest comes first, and a conjugate pair is one mode.",
    args = source,
    options = options.merge(pod.options, {
      interval = interval,
      subtract_mean = { type = "boolean", default = false, help = "else the mean is a mode of frequency 0" },
    }),
    returns = "record: frequency, growth_rate, amplitude, modes, imaginary and time_unit",
    example = example .. "print(whorl.modal.dmd(wave, { modes = 2 }).frequency)",
  }),

  spod = api.define("modal.spod", spod, {
    help = "Spectral POD, by Welch's method with a Hamming window. A pure tone's energy is its variance.",
    args = source,
    options = options.merge(pod.options, {
      interval = interval,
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
