-- The viewer: it serves the page in engine/view/page, and answers that page's requests one at a time.

local batch = require "whorl.view.batch"
local layers = require "whorl.view.layers"
local native = require "whorl.native"
local options = require "whorl.core.options"
local parameters = require "whorl.view.parameters"
local pictures = require "whorl.view.pictures"
local tasks = require "whorl.view.tasks"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"
local wire = require "whorl.view.wire"

---@class whorl.Route
---@field takes table<string, whorl.Declaration> the parts of a request
---@field run fun(session: whorl.Session, request: table): table

local view = {}

local PAGE = "engine/view/page/"
local PLAIN = "text/plain; charset=utf-8"
local TYPES = { html = "text/html; charset=utf-8", js = "text/javascript", css = "text/css", svg = "image/svg+xml" }
local MOST_WARNINGS = 20

---@type table<string, whorl.Route>
local routes = {}
for _, name in ipairs {
  "batch", "calibration", "datasets", "exports", "files", "pictures", "results", "saved", "state", "tasks", "tune",
} do
  routes = options.merge(routes, require("whorl.view." .. name).routes)
end

routes.start = {
  takes = {},
  run = function(session)
    return {
      state = session.state, out = session.places.out, has_results = #session.datasets > 0,
      palettes = layers.palettes(), parameters = parameters.describe(), auto_mask = pictures.auto_options,
    }
  end,
}

routes.quit = {
  takes = {},
  run = function(session)
    session.is_over = true
    return {}
  end,
}

---@param session whorl.Session
---@param path string
---@param body? string
---@param said string[] fills with warnings meanwhile
---@return integer status
---@return string type
---@return string bytes
local function respond(session, path, body, said)
  if not body then
    local name = PAGE .. (path == "" and "index.html" or path)
    local file, kind = native.core.scripts(name)[name], TYPES[name:match "%w*$"]
    if file and kind then return 200, kind, file end
  end
  local route = body and routes[path] --[[@as whorl.Route?]]
  if not (body and route) then return 404, PLAIN, "The viewer has no such page.\n" end
  local answer = route.run(session, options.check(route.takes, wire.decode(body), "part"))
  return 200, "application/octet-stream", wire.encode(options.merge({ warnings = said }, answer))
end

---Answers until the page closes the viewer, or Ctrl-C raises its error.
---@param session whorl.Session
---@param server userdata
function view.serve(session, server)
  local said = {}
  local function hear(list) said = list end
  local _ <close> = warnings.listen(function(message)
    for _, known in ipairs(said) do
      if known == message then return end
    end
    said[math.min(#said + 1, MOST_WARNINGS)] = message
  end, true)
  local _ <close> = setmetatable({}, { __close = function()
    local _ <close> = (session.batch or {}).child
    tasks.drop_all(session)
  end })
  local busy = false
  while not session.is_over do
    local path, body = native.view.take(server, busy and 0 or 0.1)
    if path then
      hear {}
      local ran, status, kind, bytes = pcall(respond, session, path, body, said)
      if not ran then status, kind, bytes = 400, PLAIN, text.as_utf8(tostring(status)) end
      native.view.answer(server, status, kind, bytes)
      busy = true
    else
      busy = tasks.advance(session, hear)
      batch.follow(session)
    end
  end
end

return view
