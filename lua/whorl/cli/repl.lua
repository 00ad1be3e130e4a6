-- whorl, alone: the REPL.

local complete = require "whorl.cli.complete"
local editor = require "whorl.native.editor"
local native = require "whorl.native"
local options = require "whorl.core.options"
local terminal = require "whorl.native.terminal"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local MOST_KEYS = 40 -- of a Lua table that are listed

---@param value any
---@return string
local function summary(value)
  local kind, definition = options.kind(value), require("whorl.core.api").definition_of[value]
  if definition then return require("whorl.core.help").signature(definition) .. "\n" .. definition.help end
  if kind ~= "record" or getmetatable(value) then return tostring(value) end
  local short = text.show(value)
  if #value > 0 or #short <= 80 and not short:find "[<.]" then return short end
  local keys, lines = text.sorted_keys(value), { "{" }
  for i = 1, math.min(#keys, MOST_KEYS) do
    local member = value[keys[i]]
    local shown = type(getmetatable(member)) == "string" and tostring(member):match "[^\n]*" or text.show(member, 1)
    lines[#lines + 1] = ("  %s = %s"):format(keys[i], shown)
  end
  lines[#lines + 1] = #keys > MOST_KEYS and ("  and %d more"):format(#keys - MOST_KEYS) or nil
  return table.concat(lines, "\n") .. "\n}"
end

---An expression gives its values. A leading `local` is dropped, so that lines from a script last.
---@param source string
---@return function? chunk
---@return string? problem
local function compile(source)
  local lasting = source:gsub("^%s*local%s+", "")
  local chunk = load("return " .. source, "=input", "t") or lasting ~= source and load(lasting, "=input", "t")
  if chunk then return chunk end
  local _, as_expression = load("return " .. source, "=input", "t")
  local statement, problem = load(source, "=input", "t")
  return statement, not statement and as_expression:find "<eof>$" and as_expression or problem
end

---@param read fun(prompt: string): string?
---@return boolean more
local function step(read)
  local source = read "> "
  if not source or source:match "^%s*exit%s*$" or source:match "^%s*quit%s*$" then return false end
  local chunk, problem = compile(source)
  while not chunk and problem:find "<eof>$" do
    source = source .. "\n" .. (read ">> " or error(problem, 0))
    chunk, problem = compile(source)
  end
  local values = table.pack((chunk or error(problem, 0))())
  if values.n > 0 then _G._ = values[1] end
  for i = 1, values.n do values[i] = summary(values[i]) end
  if values.n > 0 then print(table.concat(values, "\t")) end
  return true
end

---@return fun(prompt: string): string?
local function line_editor()
  local home, previous = os.getenv "HOME", nil
  local history = os.getenv "WHORL_HISTORY" or home and home .. "/.whorl_history"
  if history then editor.load_history(history) end
  return function(prompt)
    local line = editor.read_line(prompt, complete)
    if line and line:find "%S" and line ~= previous then editor.remember(line, history) end
    previous = line
    return line
  end
end

---From a pipe there are no prompts, and any error makes the status 1.
return function()
  local interactive, failed = editor.is_terminal(), false
  local read = interactive and line_editor() or function() return io.read "l" end
  _G.view = require("whorl.cli.view").define()
  require("whorl").view = _G.view
  if interactive then
    print(("Whorl %s. help() lists the functions, show(value) draws, view(value) opens the browser, Ctrl-D leaves.")
      :format(native.core.version()))
  end
  repeat
    local ran, more = xpcall(step, terminal.settle, read)
    local interrupted, ending = terminal.recover()
    warnings.finish()
    io.stdout:flush()
    if ending then require("whorl.run.recipe").exit(1, "interrupted") end
    if not ran then
      failed = true
      io.stderr:write(interrupted and "\ninterrupted" or "error: " .. select(2, pcall(tostring, more)), "\n")
    end
  until ran and not more or interrupted and not interactive
  if failed and not interactive then require("whorl.run.recipe").exit(1, "not every line ran") end
end
