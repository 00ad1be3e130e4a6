-- A saved recipe: NAME.lua is the piv recipe under a `whorl.preset` of the settings. Beside it lie its mask and
-- calibration, and NAME-drawing.json with the shapes and clicks that they were made from. Opening one runs nothing.

local batch = require "whorl.view.batch"
local calibration = require "whorl.view.calibration"
local drawing = require "whorl.view.drawing"
local json = require "whorl.core.json"
local literal = require "whorl.view.literal"
local native = require "whorl.native"
local options = require "whorl.core.options"
local parameters = require "whorl.view.parameters"
local recipe = require "whorl.run.recipe"
local state = require "whorl.view.state"
local text = require "whorl.core.text"
local whorl = require "whorl"

local saved = { routes = {} }

local MOST_BYTES = 1 << 22
local HEAD = [[
-- PIV with settings from `whorl view`, which opens this file again.
-- `whorl run` runs it, and takes changes as key=value.

]]

---@param source string
---@return { words: table, files: table, from: integer, to: integer }? # and where the call stands
local function find_preset(source)
  local from, at = ("\n" .. source):match "()\nwhorl%.preset%s*%(()"
  if not from then return nil end
  local words, after = literal.take(source, at - 1)
  local opts, comma = {}, source:match("^%s*,()", after)
  if comma then opts, after = literal.take(source, comma) end
  local to = source:match("^%s*()%)", after) or text.fail "its whorl.preset has more than settings and files"
  local settings = { type = "settings", default = {} }
  local files = options.check({ files = { type = "record", default = {} } }, opts).files
  options.check_value(settings, options.without(files, "out"), "its `files`")
  return { words = options.check_value(settings, words, "its settings"), files = files, from = from, to = to }
end

---@param words table<string, string>
---@param files table<string, string>
---@return string
local function preset_of(words, files)
  local function entries(set)
    local lines = {}
    for i, name in ipairs(state.order(set)) do lines[i] = ("  %s = %s,\n"):format(name, literal.encode(set[name])) end
    return table.concat(lines)
  end
  return ("whorl.preset({\n%s}, { files = {\n%s} })"):format(entries(words), entries(files))
end

---@param path string
---@param folder string which is there
---@return string # the same place, counted from that folder unless it was given from the root
local function seen_from(path, folder)
  if path:find "^/" then return path end
  local start, rest = native.guard.real_path "." .. "/", path
  while rest:find "^%.%.?/" do
    start, rest = native.guard.real_path(start .. rest:match "^%.+") .. "/", rest:match "/(.*)"
  end
  local target, home, up = start:gsub("^//", "/") .. rest, native.guard.real_path(folder):gsub("/?$", "/", 1), ""
  while target:sub(1, #home) ~= home do home, up = home:match "^(.*/)[^/]+/$", up .. "../" end
  return up .. target:sub(#home + 1)
end

---@param path string of a recipe
---@return string
local function drawing_beside(path) return (path:gsub("%.lua$", "-drawing.json")) end

---@param session whorl.Session
---@param given whorl.State
---@param stem string
---@return table<string, string> words
---@return table<string, string> files
---@return table notes for the drawing's file
local function lay_out_files(session, given, stem)
  local places, words, files = session.places, state.words(session, given), { out = "." }
  local notes = { shapes = given.shapes, marks = given.marks and options.merge(given.marks), digests = {} }
  local function copy(name, suffix, write)
    local path = places:output(stem .. suffix)
    write(path)
    words[name], files[name], notes.digests[name] = nil, stem .. suffix, native.guard.sha256(path)
  end
  local function copy_of(path)
    local bytes = native.bytes.read(path)
    return function(target) native.files.write_text(target, bytes) end
  end
  local base = given.settings.mask
  if drawing.masks(given) or base and parameters.names_file("mask", base) then
    local mask = drawing.mask(session, given)
    if base and drawing.masks(given) and parameters.names_file("mask", base) then
      local name = ("%s-base.%s"):format(stem, base:match "%w*$")
      copy_of(base)(places:output(name)) -- the page goes on with this copy: the original may be the mask of this name
      base = name
    end
    notes.base = drawing.masks(given) and base or nil
    copy("mask", "-mask.png", function(path) whorl.write(path, mask) end)
  end
  if words.calibration then
    copy("calibration", "-calibration." .. words.calibration:match "%w*$", copy_of(words.calibration))
  end
  for name, typed in pairs(options.merge(words)) do
    if parameters.names_file(name, typed) then words[name], files[name] = nil, seen_from(typed, places.out) end
  end
  if notes.marks and notes.marks.plate then notes.marks.plate = seen_from(notes.marks.plate, places.out) end
  notes.scale, words.out = words.scale, nil
  return words, files, notes
end

saved.routes.save = {
  takes = { state = state.declaration, name = { type = "string", default = "recipe" } },
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local stem = request.name:gsub("%.lua$", "")
    local path = session.places:output(stem .. ".lua")
    local old = native.files.kind(path) and native.bytes.read(path)
    local was = old and (find_preset(old)
      or text.fail("%s is there already, and was not saved by the viewer; choose another name", path))
    batch.store_images(session, request.state)
    local words, files, notes = lay_out_files(session, request.state, stem)
    local preset = preset_of(words, files)
    native.files.write_text(session.places:output(drawing_beside(stem .. ".lua")), json.encode(notes) .. "\n")
    -- What the user has written round the settings stays.
    native.files.write_text(path, was and old:sub(1, was.from - 1) .. preset .. old:sub(was.to + 1)
      or HEAD .. preset .. "\n" .. parameters.source:gsub("^%-%-.-\n\n", "\n"))
    return {
      path = path, command = "whorl run " .. state.quote(path:gsub("^%-", "./-") --[[@as string]]),
      base = notes.base and notes.base ~= request.state.settings.mask and recipe.beside(notes.base, path) or nil,
    }
  end,
}

---Brings back the shapes and clicks, where their files are still the ones that they made.
---@param opened whorl.State
---@param path string of the recipe
local function restore_drawing(opened, path)
  local notes, settings = json.decode(native.bytes.read(drawing_beside(path), 0, MOST_BYTES)), opened.settings
  local function is_own(name) return settings[name] and native.guard.sha256(settings[name]) == notes.digests[name] end
  local drawn = { shapes = options.check_value(drawing.declaration, notes.shapes, "its shapes") }
  if drawing.masks(drawn) and is_own "mask" then
    settings.mask = notes.base and notes.base:find "%." and recipe.beside(notes.base, path) or notes.base
    for _, shape in ipairs(drawn.shapes) do
      if shape.role ~= "wall" then table.insert(opened.shapes, shape) end
    end
  end
  if notes.marks and (is_own "calibration" or not settings.calibration and settings.scale == notes.scale) then
    opened.marks = options.check_value(calibration.declaration, notes.marks, "its marks")
    opened.marks.plate = opened.marks.plate and recipe.beside(opened.marks.plate, path)
    if calibration.is_complete(opened.marks) then settings.calibration, settings.scale = nil, nil end
  end
end

---@param path string
---@return whorl.State
---@return string? out its own output folder
function saved.open(path)
  local read, opened, out = pcall(function()
    local preset = find_preset(native.bytes.read(path, 0, MOST_BYTES))
      or text.fail "it has no whorl.preset, so it was not saved by the viewer"
    local found = { settings = options.merge(preset.words), shapes = {} }
    for name, file in pairs(options.without(preset.files, "out")) do
      found.settings[name] = recipe.beside(file, path)
    end
    if native.files.kind(drawing_beside(path)) then restore_drawing(found, path) end
    drawing.take_over(found)
    return found, type(preset.files.out) == "string" and recipe.beside(preset.files.out, path) or nil
  end)
  if not read then text.fail("%s: %s", path, text.unless_fatal(opened)) end
  return opened, out
end

saved.routes.open = {
  takes = { path = { type = "path", required = true } },
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    session.places:check(request.path)
    if native.files.kind(drawing_beside(request.path)) then session.places:check(drawing_beside(request.path)) end
    return { state = (saved.open(request.path)) }
  end,
}

return saved
