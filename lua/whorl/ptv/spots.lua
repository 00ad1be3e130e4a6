-- From the frames of a movie to the spots of its particles.

local api = require "whorl.core.api"
local native = require "whorl.native"
local new_image = require("whorl.field.image").image
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"

local spots = {}

local detect_options = options.native "detect"
local DIAMETERS = { 2.5, 3.5, 5, 7, 10, 14, 20 }

spots.options = options.merge(detect_options, {
  diameter = options.merge(options.without(detect_options.diameter, "default"),
    { help = detect_options.diameter.help .. "; by default found" }),
  invert = { type = "boolean", help = "the particles are dark; by default found" },
  count = { type = "integer", min = 1, help = "of particles in view, at most; the threshold follows the faintest" },
})

---@param found whorl.Table
---@param count integer
---@return whorl.Table
function spots.strongest(found, count)
  if #found <= count then return found end
  return found:where(found.strength:ge(found.strength:quantile(1 - (count - 0.5) / (#found - 1))))
end

---Which of several detections has the strongest leading spots.
---@param results whorl.Table[]
---@return integer?
local function best_of(results)
  local count, best, most = math.huge, nil, 0
  for _, found in ipairs(results) do count = #found > 0 and math.min(count, #found) or count end
  for k, found in ipairs(results) do
    local strength = #found > 0 and spots.strongest(found, count).strength:median() or 0
    if strength > most then best, most = k, strength end
  end
  return best
end

---The options, with the sign and the size that the particles of an image answer to best. An image
---without any leaves them open.
---@param image whorl.Image
---@param opts table
---@return table
local function tuned(image, opts)
  local trials, results = {}, {}
  for _, invert in ipairs(opts.invert == nil and { false, true } or { opts.invert }) do
    for _, diameter in ipairs(opts.diameter and { opts.diameter } or DIAMETERS) do
      if opts.diameter or diameter >= (opts.least_diameter or 0) then
        trials[#trials + 1] = options.merge(opts, { invert = invert, diameter = diameter })
      end
    end
  end
  if #trials == 1 then return trials[1] end
  for k, trial in ipairs(trials) do results[k] = native.ptv.detect(image, trial) end
  local best = best_of(results)
  -- A wider filter is better at faint particles, as long as it does not merge close ones.
  while best and trials[best + 1] and trials[best + 1].invert == trials[best].invert
    and trials[best + 1].diameter <= 5 and #results[best + 1] > 1.05 * #results[best] do
    best = best + 1
  end
  return trials[best] or opts
end

---What stands still in a movie, if taking it off helps: many spots never move, or more come to light.
---Particles at rest would go with it, so a clean movie keeps its own.
---@param movie whorl.Series
---@param opts table
---@return whorl.Image?
local function helpful_background(movie, opts)
  local first = options.check_value({ type = "image" }, movie[1], "frame 1")
  opts = tuned(first, opts)
  local raw = native.ptv.detect(first, opts)
  if #raw < 20 or #movie < 3 then return nil end
  -- Not the mean, in which bright particles leave false spots.
  local still = movie:background { method = opts.invert and "maximum" or "minimum", samples = 12 }
  local cluttered = #native.ptv.detect(still, options.merge(opts, { threshold = raw.strength:min() })) > 0.2 * #raw
  local cleaned = native.ptv.detect(first:enhance { background = still }, opts)
  return #cleaned > (cluttered and 0.25 or 1.3) * #raw and still or nil
end

---@param movie whorl.Series
---@param opts table
---@return fun(frame: integer): whorl.Table
function spots.finder(movie, opts)
  local how = #movie > 0 and opts.background or "none"
  local background = how == "auto" and helpful_background(movie, opts)
    or how ~= "auto" and how ~= "none" and movie:background { method = how } or nil
  local faintest = 0
  return function(frame)
    local image = options.check_value({ type = "image", required = true }, movie[frame], "frame " .. frame)
    local cleaned <close> = background and image:enhance { background = background }
    opts = tuned(cleaned or image, opts)
    -- The report's dynamic threshold: two thirds of the last frame's faintest particle.
    local found = native.ptv.detect(cleaned or image,
      options.merge(opts, { threshold = math.max(opts.threshold, faintest * 2 / 3) }))
    if not opts.count then return found end
    found = spots.strongest(found, opts.count)
    faintest = #found == opts.count and found.strength:min() or faintest * 2 / 3
    return found
  end
end

---One field of an interlaced frame. Its missing rows are the means of their neighbours.
---@param image whorl.Image
---@param parity integer 1 for the field of the top row
---@return whorl.Image
local function video_field(image, parity)
  local rows, last = image.pixels:copy(), image.height
  for y = 3 - parity, last > 1 and last or 0, 2 do
    rows[y] = (rows[y > 1 and y - 1 or 2] + rows[y < last and y + 1 or last - 1]) / 2
  end
  return new_image(rows, { bits = image.bits, name = image.name })
end

spots.public = {
  detect = api.define("ptv.detect", function(image, opts) return spots.finder(new_series { image }, opts)(1) end, {
    help = "The particles in an image, by a Laplacian of Gaussian and a sub-pixel fit.",
    args = { { "image", type = "image" } },
    options = spots.options,
    returns = "table: x, y and strength",
    example = "print(whorl.ptv.detect((whorl.piv.synthesize { density = 0.001, diameter = 4 })))",
  }),

  deinterlace = api.define("ptv.deinterlace", function(movie, opts)
    local dt = movie.times and #movie > 1 and (movie.times[2] - movie.times[1]) / 2 or nil
    return new_series(2 * #movie, function(i)
      local image = options.check_value({ type = "image", required = true }, movie[(i + 1) // 2], "a frame")
      return video_field(image, (i % 2 == 1) == (opts.first == "top") and 1 or 2)
    end, { dt = dt, time_unit = movie.time_unit })
  end, {
    help = "An interlaced movie as its fields: twice as many frames, at the same size.",
    args = { { "movie", type = "series" } },
    options = { first = { type = "string", choices = { "top", "bottom" }, default = "top",
      help = "the field that is earlier" } },
    returns = "series",
  }),

  exposure = api.define("ptv.exposure", function(movie, opts)
    return movie:background { method = opts.invert and "minimum" or "maximum", samples = math.max(#movie, 1) }
  end, {
    help = "A long exposure, in which particles draw their paths.",
    args = { { "movie", type = "series" } },
    options = { invert = detect_options.invert },
    returns = "image",
  }),
}

return spots
