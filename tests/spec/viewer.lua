-- A running `whorl view`, and requests to it as its page makes them.

local json = require "whorl.core.json"
local native = require "whorl.native"
local support = require "support"

local Viewer = {}
Viewer.__index = Viewer

local quote = support.quote

function Viewer.folder() return native.guard.real_path(support.folder()) end

-- `input` goes to the REPL. `before` is for variables of the environment.
function Viewer.start(folder, words, input, before)
  local scratch = Viewer.folder()
  support.write(scratch .. "/input", input or "")
  local pipe = io.popen(("echo $$; whorl=$(realpath %s); exec <%s 2>%s; cd %s; exec env %s \"$whorl\" %s"):format(
    support.command, quote(scratch .. "/input"), quote(scratch .. "/messages"), quote(folder), before or "", words))
  local viewer = setmetatable({ pipe = pipe, scratch = scratch, id = pipe:read "l", link = pipe:read "l" }, Viewer)
  assert(viewer.link, support.read(scratch .. "/messages"))
  viewer.root, viewer.port, viewer.secret = viewer.link:match "^(http://127%.0%.0%.1:(%d+)/)(%x+)/$"
  return viewer
end

-- Ends it as Ctrl-C does. Gives its status and the rest of its output.
function Viewer:close(has_quit)
  if not self.pipe then return end
  if not has_quit then os.execute("kill -INT " .. self.id) end
  local output, status = self.pipe:read "a", select(3, self.pipe:close())
  self.pipe = nil
  assert(status == 0, support.read(self.scratch .. "/messages"))
  return output
end

function Viewer:__close() self:close() end

function Viewer:curl(url, flags)
  assert(url:find(self.root, 1, true) == 1)
  return ("curl -q -s --noproxy '*' --path-as-is -m 100 -w '%%{http_code}' %s %s"):format(flags or "", quote(url))
end

-- Gives the status and the body.
function Viewer:fetch(url, flags)
  local _, output = support.shell(self:curl(url, flags))
  return tonumber(output:sub(-3)), output:sub(1, -4)
end

function Viewer:body_flag(request, name)
  local path = ("%s/%s"):format(self.scratch, name or "request")
  return "--data-binary @" .. quote(support.write(path, type(request) == "string" and request or json.encode(request)))
end

local function with_arrays(value, bytes, start)
  if type(value) ~= "table" then return value end
  if value["$"] == "bytes" then return bytes:sub(start + value.at + 1, start + value.at + value.count) end
  if value["$"] then return native.bytes.decode(bytes, start + value.at, "<f8", { value.count }) end
  for key, item in pairs(value) do value[key] = with_arrays(item, bytes, start) end
  return value
end

function Viewer:ask(route, request)
  local status, bytes = self:fetch(self.link .. route, self:body_flag(request or {}))
  if status ~= 200 then error(("status %d: %s"):format(status, bytes), 0) end
  local head = string.unpack("<s4", bytes)
  return with_arrays(json.decode(head), bytes, #head + 4)
end

function Viewer:refuses(route, request, ...)
  support.fails(function() self:ask(route, request) end, "status 400", ...)
end

-- Asks until the answer is the wanted one.
function Viewer:await(route, request, is_wanted)
  for _ = 1, 2000 do
    local answer = self:ask(route, request)
    if is_wanted(answer) then return answer end
    os.execute "sleep 0.1"
  end
  error("no wanted answer to " .. route)
end

function Viewer:finish(route, request)
  return self:await("task", { name = self:ask(route, request).task }, function(task) return task.result end).result
end

return Viewer
