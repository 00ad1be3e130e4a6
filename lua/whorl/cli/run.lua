-- whorl run RECIPE key=value ...

local native = require "whorl.native"
local provenance = require "whorl.run.provenance"
local recipe = require "whorl.run.recipe"
local report = require "whorl.run.report"
local team = require "whorl.core.team"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"
local watch = require "whorl.run.watch"
local writers = require "whorl.io.writer"

local run = { usage = "run RECIPE key=value ...", help = "runs a file or a built-in recipe; --sandbox confines it" }

---The text of each built-in recipe, by names such as "piv" and "papers/walls".
---@return table<string, string>
function run.built_in()
  local recipes = {}
  for path, source in pairs(native.core.scripts "recipes/") do
    recipes[path:match "^recipes/(.*)%.lua$"] = source
  end
  return recipes
end

---@param name string
---@return string source
local function find(name)
  local recipes = run.built_in()
  local built_in = recipes[name] and name or recipes["papers/" .. name] and "papers/" .. name
  if built_in then return recipes[built_in] end
  local file <close>, problem = io.open(name, "rb")
  local source = file and file:read "a"
  if source then return (source:gsub("^\239\187\191", ""):gsub("^#", "--#")) end
  if name:match "%.lua$" then recipe.exit(2, "%s", problem or name .. ": cannot be read") end
  recipe.exit(2, "there is no recipe '%s'; %s", name, text.suggest(name, text.sorted_keys(recipes)))
end

local function list()
  local recipes = run.built_in()
  print "Built-in recipes; `whorl run NAME --help` lists the parameters of one:\n"
  for _, name in ipairs(text.sorted_keys(recipes)) do
    local words = recipe.description(recipes[name]):gsub("\n", " ") .. " "
    print(("  %-26s %s"):format(name, words:match "^(.-%.) " or words))
  end
end

---@param source string
---@return string? # the name of the built-in recipe with this very text
local function built_in_name(source)
  for name, known in pairs(run.built_in()) do
    if known == source then return name end
  end
end

---Runs a recipe, and writes its report.
---@param name string
---@param source string
---@param words string[]
---@param sandboxed? boolean
---@param afresh? boolean
---@return whorl.Run
function run.execute(name, source, words, sandboxed, afresh)
  local current, globals, own = recipe.begin(name, source, words), _G, built_in_name(source)
  current.is_whole, current.afresh = true, afresh
  watch.follow(current)
  local _ <close> = setmetatable({}, { __close = function(_, problem)
    watch.follow(nil)
    recipe.settle(problem ~= nil)
  end })
  if sandboxed then
    current.given.out = current.given.out or "result" -- never the recipe's own choice
    local out = recipe.absolute(current.given.out)
    local allowed = require("whorl.cli.sandbox").enter(out)
    current.out, globals = out, own and _G or allowed
  end
  local chunk, problem = load(source, own and "@recipes/" .. own .. ".lua" or "@" .. name, "t", globals)
  if not chunk then error(problem, 0) end
  current.figures = {}
  math.randomseed(provenance.MATH_SEED)
  if not source:find "%f[%w]params%f[%W]" then recipe.params {} end -- it still takes out=
  chunk()
  if not current.parameters then recipe.params {} end
  writers.abandon_all()
  team.dismiss()
  team.report "the end of the recipe"
  for _, kept in ipairs(current.kept) do kept:discard() end
  team.once("the report", function()
    current.folder:settle(false, own and not own:find "/") -- another recipe may be filling it, case by case
    if next(current.summary) or warnings.list()[1] then recipe.write_summary(current) end
    report.write(current)
  end)
  return current
end

---@param typed string[]
function run.main(typed)
  local words, sandboxed = {}, false
  for _, word in ipairs(typed) do
    if word == "--sandbox" then
      sandboxed = true
    elseif word == "--progress" then
      require("whorl.native.terminal").show_progress()
    else
      words[#words + 1] = word
    end
  end
  local name = table.remove(words, 1)
  if not name or name == "--help" or name == "-h" then return list() end
  run.execute(name, find(name), words, sandboxed)
end

return run
