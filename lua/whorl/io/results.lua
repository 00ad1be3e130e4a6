-- The layouts in which fluidimage, UVMAT and PIVlab keep their results among labelled arrays.

local fields = require "whorl.io.fields"
local flags = require "whorl.io.flags"
local layout = require "whorl.io.layout"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local rows = require "whorl.io.rows"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local results = {}

-- The rows of a PIVlab session's `resultslist`: as measured, and after validation.
local SESSION_ROWS = { x = { 1 }, y = { 2 }, u = { 3, 7 }, v = { 4, 8 }, vector_type = { 5, 9 } }

---@param source whorl.Source
---@param held table<string, whorl.Dataset>
---@param names string[][] Whorl's name, the file's, and the unit
---@return whorl.Table
local function table_of(source, held, names)
  local columns = {}
  for _, entry in ipairs(names) do
    local dataset = held[entry[2]]
    if dataset and #dataset == 1 then
      columns[#columns + 1] = { name = entry[1], values = source.read(entry[2]), unit = entry[3] or "" }
    elseif entry[3] then
      text.fail("%s: it lacks '%s'", source.path, entry[2])
    end
  end
  return fields.blame(source.path, layout.table, columns)
end

---The last pass. `errors` lists the vectors that were rejected, which the final ones are interpolated over.
---@param source whorl.Source
---@param held table<string, whorl.Dataset>
---@param opts table
---@return any
local function from_fluidimage(source, held, opts)
  local last = 0
  while held[("piv%d/deltaxs"):format(last + 1)] do last = last + 1 end
  local pass = ("piv%d/"):format(last)
  ---@type any[]
  local names = held[pass .. "deltaxs_final"] and { "ixvecs_final", "iyvecs_final", "deltaxs_final", "deltays_final" }
    or { "xs", "ys", "deltaxs", "deltays" }
  for k, name in ipairs(names) do names[k] = { ("xyuv"):sub(k, k), pass .. name, "px" } end
  local vectors, errors = table_of(source, held, names), held[pass .. "errors/keys"]
  vectors.valid = (vectors.u + vectors.v):isnan():eq(0)
  if errors and #errors == 1 and errors[1] > 0 and held[pass .. "deltaxs"][1] == #vectors then
    for _, index in ipairs(source.read(errors.name):totable()) do
      if index >= 0 and index < #vectors and index % 1 == 0 then vectors.valid[math.tointeger(index) + 1] = 0 end
    end
  end
  local size = held["couple/shape_images"]
  return rows.interpret(source.path, vectors, opts,
    { frame = "image", image_height = size and #size == 1 and size[1] == 2 and source.read(size.name)[1] or nil })
end

---Each vector lies half-way along its displacement from a node. This moves it to the nearest one.
---@param vectors whorl.Table
---@param axis string
---@param step? number
local function snap(vectors, axis, step)
  if not (step and step > 0) then return end
  local places = vectors[axis]
  local turns = 2 * math.pi * places / step
  local origin = math.atan(turns:sin():sum(), turns:cos():sum()) / (2 * math.pi) * step
  vectors:set(axis .. "_measured", places, "px")
  vectors[axis] = origin + step * ((places - origin) / step + 0.5):floor()
end

---The last stage, in pixels with y up. It is a table, as the vectors are not quite on a grid.
---@param source whorl.Source
---@param held table<string, whorl.Dataset>
---@param opts table
---@return any
local function from_uvmat(source, held, opts)
  local stage = held.Civ2_U and "Civ2_" or "Civ1_"
  local vectors = table_of(source, held, {
    { "x", stage .. "X", "px" }, { "y", stage .. "Y", "px" }, { "u", stage .. "U", "px" }, { "v", stage .. "V", "px" },
    { "valid", stage .. "FF" }, { "correlation", stage .. "C" },
  })
  vectors.valid = (vectors.u + vectors.v):isnan():eq(0) * (vectors.valid and vectors.valid:eq(0) or 1)
  if (opts.as or "table") == "table" then return vectors end
  snap(vectors, "x", source.numbers("/", stage .. "Dx")[1])
  snap(vectors, "y", source.numbers("/", stage .. "Dy")[1])
  return rows.interpret(source.path, vectors, opts, { frame = "world" })
end

---A PIVlab session, whose vectors are in pixels whatever its calibration.
---@param path string
---@param count integer of frames
---@param cell fun(row: integer, frame: integer): any
---@param scale? number its metres for a pixel
---@param in_memory function `datasets.in_memory`
---@return whorl.Field|whorl.Series
function results.pivlab_session(path, count, cell, scale, in_memory)
  local analysed = {}
  for index = 1, count do analysed[#analysed + 1] = options.kind(cell(1, index)) == "array" and index or nil end
  if #analysed == 0 then text.fail("%s: this PIVlab session has no vectors", path) end
  if scale and scale ~= 1 then
    warnings.warn("%s is read in pixels; :to_world { scale = %.6g, pulse = ... } applies its calibration", path, scale)
  end
  local function frame(i)
    local list, shape = {}, table.concat(cell(1, analysed[i]).shape, " ")
    for _, name in ipairs(text.sorted_keys(SESSION_ROWS)) do
      local dataset
      for _, row in ipairs(SESSION_ROWS[name]) do
        local values = cell(row, analysed[i])
        if options.kind(values) == "array" and table.concat(values.shape, " ") == shape then
          dataset = values.shape
          dataset.name, dataset.values, dataset.attributes = name, values, { units = #name == 1 and "px" or nil }
        end
      end
      list[#list + 1] = dataset
    end
    local field = in_memory(path, list, { frame = "image" }, {})
    if options.kind(field) ~= "field" then text.fail("%s: frame %d is not a matrix of vectors", path, i) end
    return flags.apply(path, field)
  end
  return #analysed == 1 and frame(1) or new_series(#analysed, frame)
end

---@param source whorl.Source
---@param opts table
---@param in_memory function
---@return any # nothing unless the layout is one of these
function results.read(source, opts, in_memory)
  local held = {}
  for _, dataset in ipairs(source.stored) do held[dataset.name] = dataset end
  if held["piv0/deltaxs"] then return from_fluidimage(source, held, opts) end
  if held.Civ1_U or held.Civ2_U then return from_uvmat(source, held, opts) end
  if not (source.referent and source.referent("resultslist", 1, 1)) then return nil end
  local count, scale = 1, held.calxy and source.read "calxy"
  while source.referent("resultslist", count + 1, 1) do count = count + 1 end
  return results.pivlab_session(source.path, count, function(row, frame)
    local dataset = held[source.referent("resultslist", frame, row) or ""]
    return dataset and #dataset == 2 and source.read(dataset.name)
  end, options.kind(scale) == "array" and scale:max() or nil, in_memory)
end

return results
