-- A session from what the user has given: files on the command line, or a value in the REPL.

local Session = require "whorl.view.session"
local datasets = require "whorl.view.datasets"
local drawing = require "whorl.view.drawing"
local files = require "whorl.view.files"
local native = require "whorl.native"
local options = require "whorl.core.options"
local pairing = require "whorl.piv.pairs"
local parameters = require "whorl.view.parameters"
local paths = require "whorl.core.paths"
local recipe = require "whorl.run.recipe"
local recording = require "whorl.view.recording"
local registry = require "whorl.io.registry"
local saved = require "whorl.view.saved"
local text = require "whorl.core.text"
local whorl = require "whorl"

local opening = {}

local OUT, MOST_APART = "result", 4 -- more files than these are one series

---Takes a path as the images if it holds some, and else as a result.
---@param session whorl.Session
---@param path string
local function add(session, path)
  local is_folder = native.files.kind(path) == "folder"
  session.places:admit(path)
  if is_folder and files.holds_results(path) then
    for _, result in ipairs(files.results_in(path)) do table.insert(session.datasets, result) end
    return
  end
  if is_folder and not pcall(paths.in_folder, path, registry.by_extension) then return end -- the page lists it
  local found, problem = pcall(recording.images, session, path)
  if found and session.state.settings.images then
    recipe.exit(2, "both %s and %s are images; give one pattern for all, in quotes, as in 'run3/*.tif'",
      session.state.settings.images, path)
  elseif found then
    session.state.settings.images = path
  elseif tostring(problem):find "holds no images$" then
    table.insert(session.datasets, path)
  else
    error(problem, 0)
  end
end

---@param session whorl.Session
---@param list string[]
local function add_all(session, list)
  local pattern = #list > 1 and files.pattern_of(list)
  local are_apart = #list <= MOST_APART and not (pattern and pcall(recording.images, session, list[1]))
  for _, path in ipairs(pattern and not are_apart and { pattern } or list) do add(session, path) end
end

---@param list string[] files, folders and patterns
---@param typed table<string, string> parameters of the piv recipe
---@return whorl.Session
function opening.of_files(list, typed)
  local others, state, out = {}, nil, nil
  for _, path in ipairs(list) do
    if path:find "%.lua$" and not state then state, out = saved.open(path) else others[#others + 1] = path end
  end
  local fits, given = pcall(recipe.values, parameters.declared, options.merge({ images = "." }, typed))
  if not fits then recipe.exit(2, "%s\nsee: whorl run piv --help", given) end
  local session = Session.new(typed.out and given.out or out or OUT)
  session.state = state or session.state
  local settings = session.state.settings
  if #others > 0 then settings.images = nil end
  add_all(session, others)
  for name, word in pairs(options.without(typed, "out")) do
    name = parameters.declared[name].alias_of or name
    settings[name] = parameters.declared[name].type == "path" and given[name] or word
  end
  drawing.take_over(session.state)
  for name, word in pairs(settings) do
    if parameters.names_file(name, word) then session.places:admit(word) end
  end
  if session.state.marks and session.state.marks.plate then session.places:admit(session.state.marks.plate) end
  if #list == 0 and not settings.images then session.places:admit "." end
  return session
end

---@param value any
---@param out? string
---@return whorl.Session
function opening.of_value(value, out)
  if options.kind(value) == "array" and #value.shape == 2 then value = whorl.image(value) end
  local session, data = Session.new(out or OUT), datasets.of(value)
  if data.kind ~= "images" then
    session.datasets[1], session.values["the value in memory"] = "the value in memory", data
    return session
  end
  local images, number = recording.hold(data.series, "the value"), 1
  local function path() return ("%s/images-%d.tif"):format(session.places.out, number) end
  while native.files.kind(path()) do number = number + 1 end
  session.unsaved, session.state.settings.images = { path = path(), images = images }, path()
  -- The file will have neither their names nor their times.
  local has_pairs, paired = pcall(pairing.of, images, recipe.values(parameters.declared, { images = path() }))
  if has_pairs then
    local pulse = paired.time_unit == "s" and paired.dt(1)
    session.state.settings.pairing = not paired.in_sequence and "pairs" or nil
    session.state.settings.pulse = pulse and text.exact(pulse) or nil
  end
  return session
end

return opening
