-- The ranks of an MPI job, which all run the same script. See engine/core/team.h.

local native = require("whorl.native").team
local pack = require "whorl.core.pack"
local warnings = require "whorl.core.warnings"

local team = { meet = native.meet, dismiss = native.dismiss }

local exit = os.exit

---@return integer # from 0; 0 for a rank that works alone
function team.rank() return (native.place()) end

---@return integer
function team.size() return (select(2, native.place())) end

---@return boolean # whether this rank works apart from the others of its job
function team.is_alone()
  local _, size, _, all = native.place()
  return size < all
end

local together_again = setmetatable({}, { __close = function() native.set_alone(false) end })

---Calls a function as if there were no other ranks.
---@param work function
---@param ... any
---@return any ...
function team.alone(work, ...)
  if team.size() == 1 then return work(...) end
  local _ <close> = together_again
  native.set_alone(true)
  return work(...)
end

---Calls a function on the first rank, while the others wait. All get its result, or its error.
---@param place string
---@param work fun(): any
---@return any
function team.once(place, work)
  if team.size() == 1 then return work() end
  native.meet(place)
  local outcome = team.rank() == 0 and { team.alone(pcall, work) } or {}
  if outcome[1] == false then outcome[2] = tostring(outcome[2]) end
  outcome = pack.decode(native.broadcast(pack.encode(outcome), 0))
  if not outcome[1] then error(outcome[2], 0) end
  return outcome[2]
end

---As `team.once`, for work that only writes a file: ranks that wait need not catch up for it.
---@param path string
---@param work function
function team.write(path, work)
  if native.is_ahead() then return team.first(work) end
  team.once("writing " .. path, work)
end

---Has the ranks that wait catch up. All call it at the same place.
function team.wake()
  if native.is_ahead() then native.meet "catching up" end
end

---The first rank goes on, and the others wait, so that they do not repeat what it does alone. They catch up when it
---needs them again. If it calls `team.dismiss` first, they end here.
function team.go_ahead()
  team.wake()
  if not native.go_ahead() then return end
  native.finish(0)
  exit(0, true)
end

---Calls a function on the first rank, and holds up no other.
---@param work function
---@param ... any
function team.first(work, ...)
  if team.rank() == 0 then team.alone(work, ...) end
end

---The tables of all ranks as one.
---@param place string
---@param own table
---@return table
function team.merge(place, own)
  native.meet(place)
  local all, bytes = {}, pack.encode(own)
  for rank = 0, team.size() - 1 do
    for key, value in pairs(pack.decode(native.broadcast(bytes, rank))) do all[key] = value end
  end
  return all
end

---Meets the other ranks, and has the first say their warnings.
---@param place string
function team.report(place)
  native.meet(place)
  warnings.gather(team.merge)
end

---Adds up an array over the ranks, in place.
---@param values whorl.Array
---@return whorl.Array
function team.sum(values)
  native.meet "a sum"
  native.sum(values)
  return values
end

local drawn = 0

---Gives each number from 1 to `count` to the rank that asks first. All must ask until they get nil,
---and then meet.
---@param count integer
---@return fun(): integer?
function team.deal(count)
  local before = drawn
  drawn = drawn + count + team.size()
  return function()
    local ticket = native.draw() - before + 1
    return ticket <= count and ticket or nil
  end
end

---Shows an error. In a job, it then ends every rank.
---@param message string
---@param status integer
function team.fail(message, status)
  local rank = select(3, native.place())
  native.give_way()
  warnings.finish()
  io.stderr:write(("whorl: %s%s\n"):format(rank > 0 and ("rank %d: "):format(rank) or "", message))
  native.finish(status)
end

---Only the first rank comes back from this.
function team.release()
  if team.size() == 1 then return end
  local rank = team.rank()
  team.report "whorl.release_ranks"
  native.leave()
  if rank == 0 then return end
  native.finish(0)
  exit(0, true)
end

return team
