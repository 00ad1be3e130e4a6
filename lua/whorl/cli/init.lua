-- The command line. Each subcommand is a file here with `usage`, `help` and `main(words)`.

local native = require "whorl.native"
local recipe = require "whorl.run.recipe"
local team = require "whorl.core.team"
local terminal = require "whorl.native.terminal"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"
local writers = require "whorl.io.writer"

local commands = {
  "run",
  "view",
  "new",
  "replay",
  "info",
  "convert",
}

---@return string
local function usage()
  local lines = { "usage:" }
  local function add(form, purpose) lines[#lines + 1] = ("  whorl %-32s %s"):format(form, purpose) end
  add("", "starts the REPL")
  for _, name in ipairs(commands) do
    local command = require("whorl.cli." .. name)
    add(command.usage, command.help)
  end
  add("FILE.lua ARGUMENT ...", "runs a script, as lua does; - is standard input")
  add("-e CODE", "runs code")
  add("--version", "prints the version")
  return table.concat(lines, "\n")
end

---Runs each -e CODE and then a script, with `arg` as lua sets it.
---@param argv string[]
local function run_as_lua(argv)
  local at, chunks = 1, {}
  while argv[at] == "-e" do
    chunks[#chunks + 1] = argv[at + 1] or recipe.exit(2, "-e needs some code")
    at = at + 2
  end
  local script = argv[at]
  if script and script:match "^%-." then recipe.exit(2, "unknown flag '%s'\n%s", script, usage()) end
  if script and script:match "^%a+$" and not io.open(script) then
    recipe.exit(2, "unknown command '%s'; %s\n%s", script, text.suggest(script, commands), usage())
  end
  _G.arg = script and table.move(argv, 0, #argv, -at, {}) or { [0] = argv[0] }
  recipe.settles = true
  local function run(chunk, problem)
    if not chunk then error(problem, 0) end
    chunk(table.unpack(arg))
  end
  for _, code in ipairs(chunks) do run(load(code, "=(command line)")) end
  if script then run(loadfile(script ~= "-" and script or nil)) end
end

---@param argv string[]
local function dispatch(argv)
  local first = argv[1]
  if not first and team.size() > 1 then recipe.exit(2, "the REPL has one rank; give a recipe or a script") end
  if not first then return require "whorl.cli.repl"() end
  if first == "--help" or first == "-h" then return print(usage()) end
  if first == "--version" or first == "-v" then
    return print(("whorl %s (%s, %s)"):format(native.core.version(), _VERSION, native.core.simd()))
  end
  for _, name in ipairs(commands) do
    if name == first and name ~= "run" then team.release() end
    if name == first then return require("whorl.cli." .. name).main { table.unpack(argv, 2) } end
  end
  run_as_lua(argv)
end

---Puts the user's own line before a message that came from inside Whorl.
---@param problem any
---@return any
local function locate(problem)
  if type(problem) ~= "string" then return problem end
  if os.getenv "WHORL_TRACE" then return debug.traceback(problem, 2) end
  for level = 2, 200 do
    local frame = debug.getinfo(level, "Sl")
    if not frame then break end
    local is_ours = frame.source:match "^@lua/whorl/" or frame.source:match "^@recipes/"
    if frame.currentline > 0 and not is_ours then
      if problem:sub(1, #frame.short_src) == frame.short_src then break end
      return ("%s:%d: %s"):format(frame.short_src, frame.currentline, problem)
    end
  end
  return problem
end

---A rank that simply vanished would count as a crash.
local function exit_as_a_team()
  local exit = os.exit
  function os.exit(code, close) -- luacheck: ignore 122
    local status = math.tointeger(code) or code == false and 1 or 0
    if status == 0 then team.report "the end of the script" end
    warnings.finish()
    native.team.finish(status)
    exit(code, close)
  end
end

---@param argv string[]
---@return integer status
return function(argv)
  _G.help, _G.show = require("whorl").help, require("whorl").show
  if team.size() > 1 then exit_as_a_team() end
  local ran, problem = xpcall(function()
    dispatch(argv)
    writers.abandon_all()
    team.report "the end of the script"
    recipe.settle(false)
    warnings.finish()
  end, locate)
  local interrupted = terminal.recover()
  if ran then return 0 end
  pcall(recipe.settle, true)
  local status = type(problem) == "table" and problem.status or 1
  if status == 0 then
    print(problem)
  else
    team.fail(interrupted and "interrupted" or tostring(problem), status)
  end
  return status
end
