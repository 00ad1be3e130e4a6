-- whorl view FILES key=value ..., and view(value) in the REPL.

local native = require "whorl.native"
local options = require "whorl.core.options"
local recipe = require "whorl.run.recipe"

local command = { usage = "view [FILES] key=value ...", help = "opens images, results or a recipe in the browser" }

local USAGE = [[
usage: whorl view [FILES] [key=value ...] [--port N] [--no-browser]

FILES are images, results, a folder of either, or a recipe that the viewer has saved. Any parameter of
`whorl run piv` gives a first setting, and out= names the one folder that the viewer writes in.]]

command.options = {
  port = { type = "integer", min = 0, max = 65535, default = 0, help = "to listen on; 0 takes a free one" },
  browser = { type = "boolean", default = true, help = "opens the link, if there is a screen" },
}

---@param words string[]
---@return string[] paths
---@return table<string, string> settings
---@return table opts
local function parse(words)
  local paths, settings, opts = {}, {}, {}
  for i, word in ipairs(words) do
    local key, value = word:match "^([%a_][%w_]*)=(.*)$"
    local port = word:match "^%-%-port=(.*)" or words[i - 1] == "--port" and word
    if word == "--help" or word == "-h" then
      recipe.exit(0, "%s", USAGE)
    elseif port then
      opts.port = tonumber(port) or port
    elseif word == "--no-browser" then
      opts.browser = false
    elseif word:find "^%-." then
      if word ~= "--port" then recipe.exit(2, "unknown flag '%s'\n%s", word, USAGE) end
      if i == #words then recipe.exit(2, "--port needs a number") end
    elseif key and not native.files.kind(word) then
      settings[key] = value
    else
      paths[#paths + 1] = word
    end
  end
  local fits, checked = pcall(options.check, command.options, opts, "flag")
  if not fits then recipe.exit(2, "%s", checked) end
  return paths, settings, checked
end

---@param words string[]
function command.main(words)
  local paths, settings, opts = parse(words)
  local session = require("whorl.view.opening").of_files(paths, settings)
  session.program = require("whorl.view.batch").program(#words + 1)
  require "whorl.view.launch"(session, opts)
end

---Declares `view`, for the REPL alone: it waits for a person.
---@return function
function command.define()
  return require("whorl.core.api").define("view", function(value, opts)
    local opening = require "whorl.view.opening"
    local session = (value == nil or type(value) == "string") and opening.of_files({ value }, { out = opts.out })
      or opening.of_value(value, opts.out)
    session.program = require("whorl.view.batch").program(0)
    require "whorl.view.launch"(session, opts)
  end, {
    help = "Shows a value in the browser, as `whorl view` shows files. The prompt comes back at Ctrl-C, or when the "
      .. "page closes the viewer.",
    args = { { "value", type = "any", optional = true, help = "images, fields, tracks, a table, modes, or a path" } },
    options = options.merge(command.options, {
      out = { type = "path", help = 'the folder to save in; else "result"' },
    }),
  })
end

return command
