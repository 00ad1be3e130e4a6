-- The one channel for warnings. Each names its cause and what to do; good data get none.
-- The first rank says them. The others hold theirs until the ranks meet.

local native = require "whorl.native"

local warnings = {}

local MOST_ALIKE = 10 -- that differ only in their numbers; further ones are counted

---@type string[], table<string, true>, table<string, { count: integer, last: string }>
local said, known, kinds = {}, {}, {}
---@type { hear: fun(message: string), takes_over?: boolean }[] the newest last
local listeners = {}

---@return boolean
local function is_first_rank() return select(3, native.team.place()) == 0 end

---@param message string
local function show(message) io.stderr:write("whorl: warning: " .. message .. "\n") end

---@param message string
---@return boolean # whether it is worth saying
local function record(message)
  if known[message] then return false end
  local form = message:gsub("%-?%d[%d.]*e?[-+]?%d*", "#")
  local kind = kinds[form] or { count = 0 }
  kinds[form], known[message], kind.count, kind.last = kind, true, kind.count + 1, message
  if kind.count <= MOST_ALIKE or not is_first_rank() then said[#said + 1] = message end
  return kind.count <= MOST_ALIKE
end

---@param format string taken as it is if nothing follows
---@param ... any
function warnings.warn(format, ...)
  local message, taken = select("#", ...) > 0 and format:format(...) or format, false
  for i = #listeners, 1, -1 do
    taken = listeners[i].takes_over
    listeners[i].hear(message)
    if taken then break end
  end
  if record(message) and not taken and is_first_rank() then show(message) end
end

---Calls `hear` with every warning, repeated ones too, until the result is closed or called.
---@param hear fun(message: string)
---@param takes_over? boolean keeps them from standard error and from older listeners
---@return table
function warnings.listen(hear, takes_over)
  local listener = { hear = hear, takes_over = takes_over }
  local function stop()
    for i = #listeners, 1, -1 do
      if listeners[i] == listener then table.remove(listeners, i) end
    end
  end
  listeners[#listeners + 1] = listener
  return setmetatable({}, { __close = stop, __call = stop })
end

---@return string[] # a line for each kind of which some were only counted
local function counted()
  local lines = {}
  for _, kind in pairs(kinds) do
    if kind.count > MOST_ALIKE then
      lines[#lines + 1] = ("%d more of one kind, the last: %s"):format(kind.count - MOST_ALIKE, kind.last)
    end
  end
  table.sort(lines)
  return lines
end

---@return string[] # those since the last `warnings.finish`, each once
function warnings.list()
  local more = is_first_rank() and counted() or {}
  return table.move(more, 1, #more, #said + 1, table.move(said, 1, #said, 1, {}))
end

---Ends a run or a line of the REPL: says what is still held, and lets a warning be said again.
function warnings.finish()
  for _, message in ipairs(is_first_rank() and counted() or said) do show(message) end
  said, known, kinds = {}, {}, {}
end

---Hands the other ranks' warnings to the first. All ranks call it.
---@param merge fun(place: string, own: table): table as `team.merge`
function warnings.gather(merge)
  local rank, size = native.team.place()
  if size == 1 then return end
  local held = merge("the warnings", { [rank] = rank > 0 and said or {} })
  if rank > 0 then said = {} end
  for other = 1, rank == 0 and size - 1 or 0 do
    for _, message in ipairs(held[other]) do
      if not known[message] then warnings.warn(message) end
    end
  end
end

return warnings
