-- Writes a series one frame at a time.

local about = require "whorl.field.about"
local api = require "whorl.core.api"
local options = require "whorl.core.options"
local registry = require "whorl.io.registry"
local team = require "whorl.core.team"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

---@class whorl.Writer
---@field path string
---@field count integer frames so far
---@field opts table
---@field ranks integer that share it; the first has the sink
---@field first? whorl.Field|whorl.Image
---@field sink? whorl.Sink
---@field closed? boolean

local class = api.class "writer"

local writers = {}

---@type table<whorl.Writer, true>
local unfinished = setmetatable({}, { __mode = "k" })

---@param field whorl.Field
---@return string
local function components(field)
  local labels = {}
  for i, name in ipairs(field:names()) do
    labels[i] = field:unit(name):match "^1?$" and name or ("%s [%s]"):format(name, field:unit(name))
  end
  table.sort(labels)
  return table.concat(labels, ", ")
end

---What keeps a frame from sharing a file with the first, if anything does.
---@param first any
---@param frame any
---@return string?
local function difference(first, frame)
  if options.kind(frame) ~= options.kind(first) then
    return ("is %s, but the first is %s"):format(text.show(frame), text.show(first))
  end
  if options.kind(frame) ~= "field" then return nil end
  if not frame:same_grid(first) then
    return ("is on another grid (%s nodes) than the first (%s)"):format(table.concat(frame.size, " x "),
      table.concat(first.size, " x "))
  end
  if components(frame) ~= components(first) then
    return ("has the components %s, but the first has %s"):format(components(frame), components(first))
  end
  if (frame.time == nil) ~= (first.time == nil) then
    return frame.time and "has a time, but the first has none" or "has no time, but the first has one"
  end
  local ours, theirs = about.of(frame), about.of(first)
  for _, key in ipairs(about.SHARED) do
    if ours[key] ~= theirs[key] then
      return ("has %s = %s, but the first has %s"):format(key, text.show(ours[key]), text.show(theirs[key]))
    end
  end
end

---@param writer whorl.Writer
local function close(writer)
  if writer.sink then writer.sink.close() end
  writer.closed, writer.sink, writer.first, unfinished[writer] = true, nil, nil, nil
end

---Closes a writer that was left without a word.
---@param writer whorl.Writer
---@param problem? any the error that ends its scope
local function abandon(writer, problem)
  if writer.sink and not (writer.closed or problem) then
    warnings.warn("%s: its %d frames are discarded, as the writer was not finished; call :finish()", writer.path,
      writer.count)
  end
  close(writer)
end

class.metatable.__close, class.metatable.__gc, class.methods.close = abandon, abandon, close

---Ends a run.
function writers.abandon_all()
  for writer in pairs(unfinished) do abandon(writer) end
end

---A writer that nothing refers to must not keep another from its file.
---@param path string
function writers.make_room(path)
  local is_taken = false
  for writer in pairs(unfinished) do is_taken = is_taken or writer.path == path end
  if is_taken then collectgarbage() end
end

---@param writer whorl.Writer
---@return whorl.Writer
local function check_open(writer)
  return writer.closed and text.fail("%s: this writer is closed", writer.path) or writer
end

class:define("append", function(writer, frame, name)
  if writer.ranks > team.size() then
    text.fail("%s: a writer of all ranks cannot take frames within whorl.map; write what that gives", writer.path)
  end
  if not check_open(writer).first then
    local open = registry.for_writing(writer.path, "stream", options.kind(frame))
    team.first(function() writer.sink = open(writer.path, frame, writer.opts) end)
    writer.first = frame.select and frame:select() or frame
  end
  local problem = difference(writer.first, frame)
  if problem then
    text.fail("%s: frame %d%s %s", writer.path, writer.count + 1, name and " (" .. name .. ")" or "", problem)
  end
  writer.closed = true -- it stays so if the frame is only half written
  if writer.sink then team.alone(writer.sink.append, frame) end
  writer.closed, writer.count = nil, writer.count + 1
end, {
  help = "Adds a frame. Fields must share their grid, components and units.",
  args = {
    { "frame", type = "any" },
    { "name", type = "string", optional = true, help = "of the frame, for messages" },
  },
})

class:define("finish", function(writer)
  local _ <close> = check_open(writer)
  writer.closed = true
  if writer.count == 0 then text.fail("%s: there are no frames to write", writer.path) end
  team.write(writer.path, function() writer.sink.finish() end)
  return writer.path
end, { help = "Puts the file under its name, and gives its path.", returns = "string" })

class:prints(function(writer) return ("writer of %s, %d frames"):format(writer.path, writer.count) end)

---@param path string
---@param opts table
---@return whorl.Writer
function writers.new(path, opts)
  writers.make_room(path)
  local writer = class:new { path = path, opts = opts, count = 0, ranks = team.size() }
  unfinished[writer] = true
  return writer
end

return setmetatable(writers, { __call = function(_, ...) return writers.new(...) end }) -- as it was released
