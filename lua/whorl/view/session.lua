-- What one viewer holds between requests. The settings are not among it: each request brings the page's own.

local Places = require "whorl.view.places"
local memo = require "whorl.core.memo"
local native = require "whorl.native"
local text = require "whorl.core.text"

---@class whorl.Session
---@field places whorl.Places
---@field state whorl.State that the page starts with
---@field memo table the latest result of each costly step
---@field datasets string[] the results that it was started with
---@field values table<string, any> results in memory, by their names in the page
---@field unsaved? { path: string, images: whorl.Series } images in memory, and the file that a run needs them in
---@field program string[] the words that start Whorl
---@field tasks table<string, whorl.Task>
---@field batch? whorl.Batch
---@field charts table<string, whorl.Table> the latest profile and probe
---@field is_over? boolean
local Session = {}
Session.__index = Session

---@param out string
---@return whorl.Session
function Session.new(out)
  return setmetatable({
    places = Places.new(out), state = { settings = {}, shapes = {} }, memo = {}, datasets = {}, values = {},
    tasks = {}, charts = {},
  }, Session)
end

---Fails unless a parameter may name this path. A pattern of many files is checked once, as it is opened once.
---@param name string
---@param path string
function Session:check_input(name, path)
  if self.unsaved and self.unsaved.path == path then return end
  local allowed, problem = pcall(memo.latest, name == "images" and self.memo or nil, "allowed", path, function()
    self.places:check(path)
    return true
  end)
  if not allowed then text.fail("parameter '%s': %s", name, text.unless_fatal(problem)) end
end

---A file for the shown command. It is named after its content, so a command that was copied stays true.
---@param stem string
---@param extension string
---@param value any
---@param write fun(path: string)
---@return string path
function Session:draft(stem, extension, value, write)
  local function make()
    local scratch = self.places:output(("%s-new.%s"):format(stem, extension), "drafts")
    write(scratch)
    local digest = native.guard.sha256(scratch):sub(1, 10)
    local path = self.places:output(("%s-%s.%s"):format(stem, digest, extension), "drafts")
    assert(native.files.kind(path) and os.remove(scratch) or os.rename(scratch, path))
    return path
  end
  local path = memo.latest(self.memo, "draft of " .. stem, value, make)
  return native.files.kind(path) and path or make()
end

return Session
