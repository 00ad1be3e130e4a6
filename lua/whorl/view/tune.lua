-- One pair, measured by the recipe itself: its vectors, a vector's correlation plane, and the advice.

local layers = require "whorl.view.layers"
local memo = require "whorl.core.memo"
local native = require "whorl.native"
local options = require "whorl.core.options"
local parameters = require "whorl.view.parameters"
local pictures = require "whorl.view.pictures"
local recording = require "whorl.view.recording"
local state = require "whorl.view.state"
local whorl = require "whorl"
local wire = require "whorl.view.wire"

---@class whorl.Trial
---@field values table the recipe's parameters
---@field images whorl.Series
---@field measured whorl.Series before limits and smoothing
---@field cleaned whorl.Series after them
---@field together? integer the pairs of an ensemble

local routes = {}

local GROUPS = "pairing filter mask correlation clean" -- without the calibration, it stays in pixels
local MOST_TOGETHER, MOST_SCATTERED = 16, 4000
local WHICH = { state = state.declaration, pair = { type = "integer", min = 1, default = 1 } }

---@param found whorl.Recording
---@return whorl.Series # the exposures of a few pairs from all through the run
local function some_pairs(found)
  return memo.latest(found.paired.memo, "some pairs", nil, function()
    return whorl.series(2 * MOST_TOGETHER, function(i)
      local pair = (i - 1) // 2 * found.paired.count // MOST_TOGETHER + 1
      return found.paired.image((select(2 - i % 2, found.paired.exposures(pair))))
    end)
  end)
end

---@param session whorl.Session
---@param given whorl.State
---@return whorl.Trial
local function trial_of(session, given)
  local found, values = recording.of(session, given.settings), pictures.values(session, given, GROUPS)
  if found.problem then error(found.problem, 0) end
  local trial, piv, methods = { values = values, images = found.images }, options.merge(whorl.piv), {}
  trial.together = (values.ensemble or values.stresses) and math.min(found.paired.count, MOST_TOGETHER) or nil
  if trial.together and trial.together < found.paired.count then
    trial.images, values.pairing, values.step = some_pairs(found), "pairs", 1
  end
  for _, name in ipairs { "series", "ensemble" } do
    piv[name] = function(images, opts) -- so that a change of the limits correlates nothing
      local result = memo.latest(session.memo, "piv", { name, images, opts },
        function() return whorl.piv[name](images, opts) end)
      trial.measured = name == "series" and result or whorl.series { result }
      return result
    end
    methods[piv[name]] = whorl.piv[name]
  end
  trial.cleaned = parameters.run {
    piv = piv, params = function() return values end, read = function() return trial.images end,
    options_for = function(method, all) return whorl.options_for(methods[method] or method, all) end,
    write = function(_, velocity) parameters.reach(velocity) end,
  }
  return trial
end

---@param trial whorl.Trial
---@param pair integer
---@return integer # the field that is centred on it
local function index_of(trial, pair)
  return math.min(math.max(pair - trial.values.combine // 2, 1), #trial.cleaned)
end

---@param field whorl.Field
---@return table # an even sample of the valid vectors
local function scatter_of(field)
  local some = { 1, -1, field.size[1] * field.size[2] // MOST_SCATTERED | 1 }
  local valid = field.valid:flatten():slice(some)
  local function picked(values) return valid:where(values:flatten():slice(some), 0 / 0) end
  return { u = picked(field.u), v = picked(field.v) }
end

routes.vectors = {
  takes = options.merge(WHICH, layers.options),
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local trial = trial_of(session, request.state)
    local index = index_of(trial, request.pair)
    local field = trial.cleaned[index]
    local open = field.size[1] * field.size[2] - (field.mask and field.mask:sum() or 0)
    local quantities = layers.quantities(field)
    for _, name in ipairs(quantities) do request.known = request.known or name == request.color end
    return options.merge(layers.of(layers.shown(field, request.known and request.color or nil), request), {
      quantities = quantities, grid = field.size, valid_share = field.valid:sum() / math.max(open, 1),
      scatter = scatter_of(trial.measured[index]), limits = trial.values.limits, windows = trial.measured.windows,
      together = trial.together,
    })
  end,
}

routes.advice = {
  takes = WHICH,
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local trial = trial_of(session, request.state)
    local values, index = trial.values, index_of(trial, request.pair)
    local own = trial.cleaned[index]
    local fields = whorl.series(index == 1 and { own } or { trial.cleaned[1], own }) -- the trials are on the first
    local settings = whorl.options_for(whorl.piv.series, values)
    settings.limits, settings.ensemble, fields.windows = values.limits, trial.together ~= nil, trial.measured.windows
    local quality = whorl.piv.quality(fields, { images = trial.images, settings = settings,
      image = recording.model(recording.of(session, request.state.settings)) })
    return { advice = quality.advice, particles_per_window = quality.particles_per_window }
  end,
}

---@param nodes whorl.Array
---@param place number
---@return integer
local function nearest(nodes, place) return (nodes - place):abs():argmin() end

---@param image whorl.Image
---@param centre number[]
---@param side integer
---@return whorl.Image
local function window_of(image, centre, side)
  local function range(middle, length)
    local first = math.min(math.max(math.floor(middle - (side - 1) / 2 + 0.5), 0), length - side) + 1
    return { first, first + side - 1 }
  end
  local pixels = image.pixels:slice(range(centre[2], image.height), range(centre[1], image.width))
  return whorl.image(pixels:isnan():where(0, pixels))
end

-- The images are deformed by the measured field first, as in a last pass, so a good vector's peak is in the middle.
routes.plane = {
  takes = options.merge(WHICH, { at = { type = "number", count = 2, required = true } }),
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local trial = trial_of(session, request.state)
    local field = trial.measured[index_of(trial, request.pair)]
    local source, found = pictures.frames(session, request.state, "pairing filter mask correlation")
    local pair = math.min(request.pair, found.paired.count)
    local met = memo.latest(session.memo, "deformed", { source.get, field, pair }, function()
      local both = {}
      for k, exposure in ipairs { found.paired.exposures(pair) } do both[k] = assert(source.get(exposure)) end
      local a, b = whorl.piv.deform(both[1], both[2], field)
      return { a, b }
    end)
    local i, j, passes = nearest(field.x, request.at[1]), nearest(field.y, request.at[2]), trial.measured.windows
    local side = passes and math.max(table.unpack(passes[#passes])) or math.floor(field.window_x or 32)
    side = math.min(math.max(side, 8), met[1].width, met[1].height)
    local centre, vector = { field.x[i], field.y[j] }, {}
    local plane = whorl.piv.planes(window_of(met[1], centre, side), window_of(met[2], centre, side),
      { window = side }).values[1][1]
    for _, name in ipairs(field:names() --[=[@as string[]]=]) do vector[name] = field[name][j][i] end
    local image = native.image.from_array(plane / math.max(plane:max(), 0.01), 32)
    return {
      centre = centre, side = side, vector = vector, columns = image.width, rows = image.height,
      levels = wire.bytes(native.view.levels(image, 0, 0, image.width, image.height, 1, 0, 1)),
    }
  end,
}

return { routes = routes }
