-- Work through a whole series. It pauses between frames, so that the page is answered meanwhile, and can stop it.

local whorl = require "whorl"

---@class whorl.Task
---@field thread? thread until it has ended
---@field done integer frames
---@field total integer
---@field result? table
---@field problem? string
---@field warnings string[]

local tasks = { routes = {} }

local SLICE = 0.02 -- seconds

---@param session whorl.Session
---@param name string
local function drop(session, name)
  local task = session.tasks[name]
  if task and task.thread then coroutine.close(task.thread) end
  session.tasks[name] = nil
end

---@param session whorl.Session
function tasks.drop_all(session)
  for name in pairs(session.tasks) do drop(session, name) end
end

---Takes the place of any task of that name.
---@param session whorl.Session
---@param name string
---@param series whorl.Series
---@param work fun(series: whorl.Series): table gets the same frames
---@return table # the answer to the request
function tasks.start(session, name, series, work)
  drop(session, name)
  local task, resumed = { done = 0, total = #series, warnings = {} }, whorl.clock()
  local paced = whorl.series(#series, function(i)
    if coroutine.running() == task.thread and coroutine.isyieldable() and whorl.clock() > resumed + SLICE then
      coroutine.yield()
      resumed = whorl.clock()
    end
    task.done = i
    return series[i]
  end, { times = series.times, time_unit = series.time_unit })
  task.thread, session.tasks[name] = coroutine.create(function() return work(paced) end), task
  return { task = name }
end

---Gives each task a turn.
---@param session whorl.Session
---@param hear fun(list: string[]) says where warnings go from now on
---@return boolean # whether there was any
function tasks.advance(session, hear)
  local busy = false
  for _, task in pairs(session.tasks) do
    if task.thread then
      hear(task.warnings)
      local ran, outcome = coroutine.resume(task.thread)
      if coroutine.status(task.thread) == "dead" then
        coroutine.close(task.thread)
        task.thread, task.result, task.problem = nil, ran and outcome or nil, not ran and tostring(outcome) or nil
      end
      busy = true
    end
  end
  return busy
end

tasks.routes.task = {
  takes = { name = { type = "string", required = true }, stop = { type = "boolean" } },
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local task = session.tasks[request.name]
    if request.stop then drop(session, request.name) end
    if not task or request.stop then return { stopped = true } end
    if task.problem then error(task.problem, 0) end
    return { done = task.done, total = task.total, result = task.result, warnings = task.warnings }
  end,
}

return tasks
