-- What the specs share.

local assert = require "luassert"

local support = {}

support.build = os.getenv "WHORL_BUILD" or "build"

function support.quote(word)
  return "'" .. word:gsub("'", [['\'']]) .. "'"
end

function support.read(path)
  local file <close> = io.open(path, "rb")
  return file and file:read "a"
end

function support.write(path, bytes)
  local file <close> = assert(io.open(path, "wb"))
  file:write(bytes)
  return path
end

-- Gives the exit status, standard output and standard error.
function support.shell(command)
  local errors = os.tmpname()
  local pipe = io.popen(("(%s) 2>%s"):format(command, errors))
  local output = pipe:read "a"
  local _, _, status = pipe:close()
  local messages = support.read(errors)
  os.remove(errors)
  return status, output, messages
end

support.command = support.quote(support.build .. "/whorl")

function support.whorl(arguments)
  return support.shell(support.command .. " " .. arguments)
end

-- A new, empty folder, which the next test run removes.
function support.folder()
  local parent = support.quote(support.build .. "/test-logs")
  local _, path = support.shell(("mkdir -p %s && mktemp -d -p %s"):format(parent, parent))
  return (path:gsub("\n$", ""))
end

-- The stock interpreter, which conda-forge calls `lua`.
support.lua = os.getenv "CONDA_PREFIX" and "lua" or "lua5.4"

function support.json(path)
  return require("dkjson").decode((assert(support.read(path))))
end

-- The path of real data; without WHORL_DATA it skips the test: support.data(pending, "images/x").
function support.data(pending, name)
  local root = os.getenv "WHORL_DATA" or ""
  if root == "" or not io.open(root .. "/SOURCES.md") then pending "WHORL_DATA is not set" end
  return root .. "/" .. name
end

-- Asserts that a call fails, with each of the given pieces of text in its message.
function support.fails(call, ...)
  local ran, problem = pcall(call)
  assert.is_false(ran, "the call should have failed")
  for _, piece in ipairs { ... } do
    assert(tostring(problem):find(piece, 1, true), ("'%s' is not in: %s"):format(piece, problem))
  end
end

-- The warnings that a call gives, each once, and then its results. None reaches standard error.
function support.warnings(call)
  local list, seen = {}, {}
  local _ <close> = require("whorl.core.warnings").listen(function(message)
    if not seen[message] then list[#list + 1], seen[message] = message, true end
  end, true)
  return list, call()
end

function support.below(value, limit, what)
  assert(value < limit, ("%s is %.6g, not below %.6g"):format(what or "the value", value, limit))
end

function support.above(value, limit, what)
  assert(value > limit, ("%s is %.6g, not above %.6g"):format(what or "the value", value, limit))
end

return support
