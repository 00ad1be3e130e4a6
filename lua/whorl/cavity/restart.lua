-- The cavity's identity and its restart file.

local api = require "whorl.core.api"
local identity = require "whorl.run.identity"
local native = require("whorl.native").cavity
local restart = require "whorl.run.restart"

---@param box whorl.Box
---@param course whorl.Course
---@return whorl.Identity
local function identity_of(box, course)
  return identity.of(api.definitions["cavity.new"].options, box.options, {
    lid = function(lid)
      return type(lid) == "number" and lid or "#" .. restart.sampled(lid, course, 1, function(_, time) return time end)
    end,
  })
end

restart.equip(api.class "box", {
  kind = "cavity's restart",
  numbers = { "time", "fastest" },
  identity = identity_of,
  store = function(box, arrays) arrays.state, arrays.fresh = native.store(box.engine), box.fresh and 1 or 0 end,
  restore = function(box, arrays)
    native.restore(box.engine, arrays.state)
    box.fresh = arrays.fresh[1] == 1
  end,
})

return {}
