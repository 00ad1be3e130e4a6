-- A recipe's parameters, output folder and summary.

local Folder = require "whorl.run.folder"
local api = require "whorl.core.api"
local help = require "whorl.core.help"
local json = require "whorl.core.json"
local native = require "whorl.native"
local options = require "whorl.core.options"
local team = require "whorl.core.team"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

---@class whorl.Run
---@field name string
---@field source string the recipe's text
---@field given table<string, string> key=value as typed
---@field preset? table<string, string> likewise, for what is not given
---@field wants_help? boolean
---@field declarations? table<string, whorl.Declaration>
---@field parameters? table checked, once the recipe has declared them
---@field out? string absolute
---@field inputs string[] the files that `whorl.read` was asked for
---@field summary table
---@field labels? table<string, string|string[]|false> what the report calls numbers and figures
---@field outputs table<string, true> the paths that results were given
---@field figures? table|{ bytes: integer? } for the report
---@field folder? whorl.Folder
---@field is_whole? boolean `whorl run` has it from its start to its end
---@field afresh? boolean it takes over nothing from an earlier run
---@field loaded table a list and a set of the files that Lua's own libraries have read for it, code among them
---@field surroundings table<string, string> what else it has taken in, such as environment variables
---@field kept whorl.Series[] whose frames stay on disk until its end

local recipe = {}

---@type whorl.Run?
recipe.current = nil
---Whether the program calls `recipe.settle` at its end, so that a script may take a folder too.
recipe.settles = false

local Exit = { __tostring = function(exit) return exit.message end }

---Ends the command with a message and a status: 2 for wrong usage.
---@param status integer
---@param format string
---@param ... any
function recipe.exit(status, format, ...)
  error(setmetatable({ status = status, message = format:format(...) }, Exit))
end

---@param name string
---@param source string
---@param words string[] the command line after the recipe's name
---@return whorl.Run
function recipe.begin(name, source, words)
  local run = { name = name, source = source, given = {}, inputs = {}, summary = {} }
  for _, word in ipairs(words) do
    local key, value = word:match "^([%a_][%w_]*)=(.*)$"
    if word == "--help" or word == "-h" then
      run.wants_help = true
    elseif not key then
      recipe.exit(2, "'%s' is not key=value; put quotes round a pattern, as in images='*.tif'", word)
    elseif run.given[key] then
      recipe.exit(2, "parameter '%s' is given twice; put quotes round a pattern", key)
    else
      run.given[key] = value
    end
  end
  run.outputs, run.loaded, run.surroundings, run.kept = {}, {}, {}, {}
  recipe.current = run
  return run
end

---`dt = 1e-3` is short for `dt = { type = "number", default = 1e-3 }`.
---@param entry any
---@return whorl.Declaration
local function declaration_of(entry)
  local is_full = options.kind(entry) == "record" and #entry == 0 and next(entry) ~= nil
  local declaration = is_full and options.merge(entry) or { default = entry }
  if not declaration.type and not declaration.each then
    local sample = declaration.default
    if type(sample) == "table" then declaration.list, sample = true, sample[1] or 0 end
    declaration.type = sample == nil and "string" or type(sample)
  end
  return declaration
end

local truth = { ["true"] = true, yes = true, on = true, ["false"] = false, no = false, off = false }

---Reads typed text in the declared form. What does not parse stays text, for the checker to name.
---@param declaration whorl.Declaration
---@param typed string
---@param within? boolean it is an item of a list
---@return any
local function parse(declaration, typed, within)
  local is_list = declaration.list or declaration.count or declaration.each
  if typed:match "^%b{}$" and (is_list or not declaration.type:find "path") then
    local literal = not typed:find "[():]" and load("return " .. typed, "=", "t", {}) -- data, with no call
    local read, value = pcall(literal)
    if read then return value end
  end
  if is_list and typed:lower() ~= declaration.keyword then
    local items, item = {}, declaration.each or { type = declaration.type }
    local numeric = (item.type or ""):find "integer" or (item.type or ""):find "number"
    for word in typed:gmatch(within and numeric and "[^x]+" or "[^,]+") do
      items[#items + 1] = parse(item, word:match "^%s*(.-)%s*$", true)
    end
    return #items == 1 and not declaration.each and items[1] or items
  end
  local types = declaration.type
  if (types:find "number" or types:find "integer") and tonumber(typed) then return tonumber(typed) end
  if types:find "boolean" and truth[typed:lower()] ~= nil then return truth[typed:lower()] end
  if types == "boolean" and typed:match "^[01]$" then return typed == "1" end
  return types:find "path" and typed:gsub("^~/", function() return (os.getenv "HOME" or "~") .. "/" end)
    or typed
end

---@param path string
---@return string
function recipe.absolute(path)
  return path:match "^/" and path or (native.files.working_folder() .. "/" .. path):gsub("/%.$", "")
end

---The comment that opens a recipe.
---@param source string
---@return string
function recipe.description(source)
  local lines = {}
  for line in source:gsub("^#[^\n]*\n", ""):gmatch "[^\n]*" do
    if not line:match "^%-%-" then break end
    lines[#lines + 1] = line:match "^%-%- ?(.-)\r?$"
  end
  return table.concat(lines, "\n")
end

---@param method function
---@return table<string, whorl.Declaration>
local function options_of(method)
  return (api.definition_of[method] or {}).options or text.fail "that is not a function of Whorl with options"
end

---Checks and locks the output folder before the work, and protects the files that parameters name.
---@param run whorl.Run
local function claim(run)
  if run.folder and run.folder.path == run.out then return end
  if run.folder then run.folder:release() end
  run.folder = Folder.claim(run.out, run.name)
  run.folder.afresh = run.afresh
  local named = {}
  for name, declaration in pairs(run.declarations) do
    local value = name ~= "out" and declaration.type == "path" and run.parameters[name]
    for _, path in ipairs(type(value) == "table" and value or { value or nil }) do named[#named + 1] = path end
  end
  run.folder:protect_named(named, run.source)
  for _, path in ipairs(run.loaded) do run.folder:protect_opened(path) end
  for _, path in ipairs(run.inputs) do run.folder:protect(path) end
end

---Leaves the folder describing one run, and frees it.
---@param failed boolean
function recipe.settle(failed)
  local folder = recipe.current and recipe.current.folder
  if not (folder and folder.lock) then return end
  folder:settle(failed)
  folder:release()
end

---@param paths string[] files that the run reads
function recipe.note_inputs(paths)
  local run = recipe.current
  if not run then return end
  table.move(paths, 1, #paths, #run.inputs + 1, run.inputs)
  for _, path in ipairs(run.folder and paths or {}) do run.folder:protect(path) end
end

---All that a recipe takes, from what it gives to `whorl.params`.
---@param entries table<string, any>
---@param include function[]
---@return table<string, whorl.Declaration>
function recipe.declare(entries, include)
  local declarations = {}
  for _, method in ipairs(include) do declarations = options.merge(declarations, options_of(method)) end
  for name, entry in pairs(entries) do
    local declaration = declaration_of(entry)
    if declaration.default == nil and declaration.type == "path" and declaration.required == nil then
      declaration.required = true
    end
    declarations[name] = declaration
  end
  for name, declaration in pairs(declarations) do -- a recipe's own parameter is no other name of what it includes
    if declaration.alias_of and entries[declaration.alias_of] then declarations[name] = nil end
  end
  options.add_aliases(declarations)
  local out = declarations.out and declarations.out.default or "."
  declarations.out = { type = "path", default = out, harmless = true, help = "the folder that results go into" }
  return declarations
end

---The checked values of parameters as they were typed.
---@param declarations table<string, whorl.Declaration>
---@param words table<string, string>
---@return table
function recipe.values(declarations, words)
  local given = {}
  for name, typed in pairs(words) do
    given[name] = declarations[name] and parse(declarations[name], typed)
    if given[name] == nil then given[name] = typed end
  end
  return options.check(declarations, given, "parameter")
end

---@return whorl.Run
local function current_run() return recipe.current or recipe.begin(arg and arg[0] or "script", "", arg or {}) end

---@param entries table<string, any>
---@param opts { include: function[] }
---@return table
local function params(entries, opts)
  local run, declarations = current_run(), recipe.declare(entries, opts.include)
  if run.wants_help then
    recipe.exit(0, "usage: whorl run %s key=value ...\n\n%s\n\nParameters:\n%s", run.name,
      recipe.description(run.source), help.entries(declarations))
  end
  for name, typed in pairs(run.preset or {}) do
    local is_given = run.given[name]
    for _, alias in ipairs((declarations[name] or {}).aliases or {}) do is_given = is_given or run.given[alias] end
    if not is_given then run.given[name] = typed end
  end
  local fits, values = pcall(recipe.values, declarations, run.given)
  if not fits then recipe.exit(2, "%s\nsee: whorl run %s --help", values, run.name) end

  run.declarations, run.parameters = declarations, options.merge(values)
  run.out = recipe.absolute(values.out)
  if run.is_whole or recipe.settles and values.out ~= "." then claim(run) end
  values.out = run.out
  return values
end

recipe.params = api.define("params", params, {
  help = "Declares a recipe's parameters, and gives their values from the command line. Each is a "
    .. "default, or a table with `type`, `default`, `min`, `max`, `choices`, `list`, `required` and "
    .. "`help`. A path without a default is required. `out` is always there. One that is `harmless` may "
    .. "change without keeping a run from resuming.",
  args = { { "declarations", type = "record" } },
  options = {
    include = { type = "function", list = true, default = {}, help = "functions whose options are parameters too" },
  },
  returns = "record",
})

---@param path string
---@param recipe_path string
---@return string # where a path leads that counts from the recipe's folder
function recipe.beside(path, recipe_path)
  if path:match "^/" then return path end
  local folder, real = recipe_path:match "^(.-)[^/]*$", native.guard.real_path
  while path:find "^%.%./" do -- a/../b is b, unless a is a link
    local parent = folder:match "^(.-)[^/]+/$"
    if not parent or real(parent .. ".") ~= real(folder .. "..") then break end
    folder, path = parent, path:sub(4)
  end
  return ((folder .. path):gsub("(.)/%.$", "%1"))
end

recipe.preset = api.define("preset", function(words, opts)
  local run = current_run()
  if run.parameters then text.fail "whorl.preset must come before whorl.params" end
  run.preset = {}
  for name, typed in pairs(options.merge(words, opts.files)) do
    if type(name) ~= "string" or type(typed) ~= "string" then
      text.fail('whorl.preset: give each as it would be typed, as in windows = "64,32", not %s', text.show(typed))
    end
    run.preset[name] = opts.files[name] and recipe.beside(typed, run.name) or typed
  end
end, {
  help = "Gives the parameters that the command line leaves out, before `whorl.params`. `whorl view` saves its "
    .. "settings so, and opens them again.",
  args = { { "settings", type = "record", help = 'as they would be typed: { windows = "64,32" }' } },
  options = { files = { type = "record", default = {}, help = "more of them: paths from the recipe's own folder" } },
})

recipe.options_for = api.define("options_for", function(method, values)
  return options.pick(options_of(method), values)
end, {
  help = "Those of a recipe's parameters that are options of a function.",
  args = { { "method", type = "function" }, { "parameters", type = "record" } },
  returns = "record",
  example = "print(whorl.options_for(whorl.piv.correlate, { overlap = 0.75, scale = 2 }).overlap)",
})

---@param path string
---@param is_asked_for? boolean the caller may read it, write it, or do neither
---@return string
local function place(path, is_asked_for)
  local run, given = recipe.current, path
  local out = run and run.out
  if not out then return path end
  if not path:match "^/" then path = out .. "/" .. path end
  if path:sub(1, #out + 1) == out .. "/" then native.files.make_folder(path:match "^(.*)/") end
  if run.outputs[path] then team.wake() end -- ranks that wait may yet have to read what is there now
  if run.folder then run.folder:plan(path, given, is_asked_for) end
  run.outputs[path] = true
  return path
end

---Where a result goes that is about to be written. It fails if an input lies there.
---@param path string
---@return string
function recipe.result(path) return place(path) end

---The name that a result has within `out`.
---@param path string
---@return string
function recipe.within_out(path)
  local prefix = (recipe.current.out or ".") .. "/"
  return path:sub(1, #prefix) == prefix and path:sub(#prefix + 1) or path
end

recipe.output = api.define("output", function(path) return place(path, true) end, {
  help = "Where a result of this name goes: in a recipe, a relative path is within `out`. "
    .. "`whorl.write` and figures do this themselves.",
  args = { { "path", type = "path" } },
  returns = "string",
})

---Writes summary.json, with any warnings so far.
---@param run whorl.Run
function recipe.write_summary(run)
  local said = warnings.list()
  local all = options.merge({ warnings = said[1] and said }, run.summary)
  native.files.write_text(place "summary.json", json.encode(all) .. "\n")
end

---@param numbers table<string, any>
---@param opts { labels?: table<string, string|string[]|false> }
local function summary(numbers, opts)
  local run = recipe.current or { summary = {} }
  run.summary = options.merge(run.summary, numbers)
  run.labels = options.merge(run.labels or {}, opts and opts.labels or {})
  team.first(recipe.write_summary, run)
  for _, name in ipairs(text.sorted_keys(numbers)) do
    local value = numbers[name]
    local shown = type(value) == "string" and value
      or text.show(value, 0, "%.6g")
    print(("%-24s %s"):format(name, shown))
  end
end

recipe.summary = api.define("summary", summary, {
  help = "Prints a recipe's headline numbers, and adds them to summary.json.",
  args = { { "numbers", type = "record" } },
  options = {
    labels = {
      type = "record",
      help = 'for the report, by the name of a number or a figure: words, {words, unit}, or false to leave it out; '
        .. '"%" shows a share',
    },
  },
})

return recipe
