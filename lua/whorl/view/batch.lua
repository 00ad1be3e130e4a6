-- The whole run. It is the shown command in a process of its own, confined to the output folder.

local json = require "whorl.core.json"
local native = require "whorl.native"
local state = require "whorl.view.state"
local text = require "whorl.core.text"
local whorl = require "whorl"

---@class whorl.Batch
---@field child? any until it has ended
---@field started number
---@field seconds number
---@field rest string a line that is not yet whole
---@field messages string[]
---@field progress? { task: string, done: integer, total: integer, left: integer }
---@field was_stopped? boolean
---@field outcome? "done"|"stopped"|"failed"
---@field summary? table

local batch = { routes = {} }

local MOST_MESSAGES = 100

---The words that started this process, less Whorl's own arguments: the command, or Python and its script.
---@param arguments integer how many of those there were
---@return string[]
function batch.program(arguments)
  local file <close> = io.open("/proc/self/cmdline", "rb")
  local words = {}
  for word in (file and file:read "a" or ""):gmatch "([^\0]*)\0" do words[#words + 1] = word end
  if #words - arguments <= 1 then return { native.guard.real_path "/proc/self/exe" or words[1] or "whorl" } end
  return table.move(words, 1, #words - arguments, 1, {})
end

---Puts images that are only in memory where the command names them.
---@param session whorl.Session
---@param given whorl.State
function batch.store_images(session, given)
  local unsaved = session.unsaved
  if not unsaved or unsaved.path ~= given.settings.images or native.files.kind(unsaved.path) then return end
  whorl.write(session.places:output(unsaved.path:match "[^/]*$"), unsaved.images)
end

---@param run whorl.Batch
---@param written string
local function hear(run, written)
  local whole, rest = (run.rest .. written):gsub("\27%[K", ""):match "^(.*[\r\n])(.*)$"
  run.rest = rest or run.rest .. written
  for line in (whole or ""):gmatch "[^\r\n]+" do
    local task, done, total, left = line:match "^(.*): (%d+) of (%d+) %(%d+ %%%), (%d+) s left$"
    if task then
      run.progress = { task = task, done = tonumber(done), total = tonumber(total), left = tonumber(left) }
    else
      run.messages[math.min(#run.messages + 1, MOST_MESSAGES)] = line:gsub("^whorl: ", "")
    end
  end
end

---Takes in what the run has said since the last look.
---@param session whorl.Session
function batch.follow(session)
  local run = session.batch
  if not (run and run.child) then return end
  local written, status = native.view.look(run.child)
  hear(run, written)
  run.seconds = whorl.clock() - run.started
  if not status then return end
  local _ <close> = run.child
  run.child, run.outcome = nil, status == 0 and "done" or run.was_stopped and "stopped" or "failed"
  if status < 0 and not run.was_stopped then table.insert(run.messages, ("signal %d ended it"):format(-status)) end
  local path = session.places.out .. "/summary.json"
  local read, summary = pcall(function() return json.decode(native.bytes.read(path)) end)
  run.summary = status == 0 and read and summary or nil
end

---@param session whorl.Session
---@return table
local function report(session)
  batch.follow(session)
  local run = session.batch
  return run and {
    outcome = run.outcome or "running", progress = run.progress, seconds = run.seconds, messages = run.messages,
    summary = run.summary,
  } or {}
end

batch.routes.run = {
  takes = { state = state.declaration },
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    if report(session).outcome == "running" then text.fail "a run is going on; stop it first" end
    session.memo.allowed = nil -- the run looks at the files afresh
    local words = state.words(session, request.state)
    local arguments = table.move({ "run", "piv", "--sandbox", "--progress" }, 1, 4, #session.program + 1,
      { table.unpack(session.program) })
    for _, name in ipairs(state.order(words)) do arguments[#arguments + 1] = name .. "=" .. words[name] end
    batch.store_images(session, request.state)
    local child = native.view.spawn(table.unpack(arguments))
    session.batch = { child = child, started = whorl.clock(), seconds = 0, rest = "", messages = {} }
    return report(session)
  end,
}

batch.routes.store_images = {
  takes = { state = state.declaration },
  run = function(session, request) return { batch.store_images(session, request.state) } end,
}

batch.routes.progress = { takes = {}, run = report }

batch.routes.stop = {
  takes = {},
  ---@param session whorl.Session
  run = function(session)
    local run = session.batch
    if run and run.child then
      run.was_stopped = true
      native.view.ask_to_end(run.child)
    end
    return report(session)
  end,
}

return batch
