-- The SHA-256 of files. Each is read once in a process.

local native = require "whorl.native"
local team = require "whorl.core.team"

---@class whorl.Input
---@field path string
---@field sha256 string "" if the file cannot be read

local digests = {}

local BATCH = 64 -- files between reports of progress
local known = {}

---@param paths string[]
---@return whorl.Input[]
function digests.of(paths)
  local new, inputs, started = {}, {}, native.core.clock()
  for _, path in ipairs(paths) do new[#new + 1] = not known[path] and path or nil end
  for first = 1, #new, BATCH do
    local last = math.min(first + BATCH - 1, #new)
    for i, digest in ipairs { native.guard.sha256(table.unpack(new, first, last)) } do
      known[new[first + i - 1]] = digest
    end
    native.core.progress("hashing the inputs", last, #new, started)
  end
  for i, path in ipairs(paths) do inputs[i] = { path = path, sha256 = known[path] } end
  return inputs
end

---Each rank reads its share of the files, and all learn the digests.
---@param paths string[]
function digests.share(paths)
  local own, found = {}, {}
  for i = team.rank() + 1, #paths, team.size() do own[#own + 1] = paths[i] end
  for _, input in ipairs(digests.of(own)) do found[input.path] = input.sha256 end
  for path, digest in pairs(team.merge("hashing the inputs", found)) do known[path] = digest end
end

return digests
