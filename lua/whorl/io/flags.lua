-- What other programs' flags say about their vectors. A column's name decides, or else the program.

local fields = require "whorl.io.fields"
local warnings = require "whorl.core.warnings"

local flags = {}

local SUBSTITUTED = 16 -- a bit of Dantec's status; a vector with only other bits was rejected

---@type table<string, integer> Dantec's status, where it is written in words
flags.STATUS_WORDS = {
  valid = 0, rejected = 1, invalid = 1, outside = 2, disabled = 4, overlap = 8, substituted = SUBSTITUTED,
}

---PIVlab's vector types are 0 in a mask, 1 where measured, and 2 where filtered out or filled in. 3 is
---measured too, from the second peak.
---@param types whorl.Array
---@return table
local function pivlab_types(types) return { masked = types:eq(0), replaced = types:eq(2) } end

---@param status whorl.Array
---@return table
local function dantec_status(status)
  local replaced = (status / SUBSTITUTED):floor() % 2
  return { replaced = replaced, missing = status:gt(0) * replaced:eq(0) }
end

---0 disabled, 1 no result, 2 outlier, 3 valid, 4 another peak, 5 interpolated.
---@param flag whorl.Array
---@return table
local function pivview_flag(flag) return { masked = flag:eq(0), missing = flag:lt(3), replaced = flag:eq(5) } end

---@param kind string
---@return fun(values: whorl.Array): table
local function marks(kind) return function(values) return { [kind] = values:gt(0) } end end

-- A pattern of the name in lower case, its meaning, the name that it is kept under, and the only program.
local RULES = {
  { "^chc$", function(code) return { missing = code:le(0) } end, kept = "chc" },
  { "^isvalid$", function(enabled) return { missing = enabled:eq(0) } end },
  { "^isnan%??$", marks "missing" },
  { "^vector[ _]type", pivlab_types, kept = "vector_type" },
  { "^status$", dantec_status, kept = "status", program = "Dantec" },
  { "^flag$", pivview_flag, kept = "flag", program = "PIVview" },
  { "^flags$", marks "replaced", program = "OpenPIV" },
  { "^mask$", marks "replaced", program = "OpenPIV before flags" },
  { "^mask$", marks "masked" },
}
local UNKNOWN = { flag = true, flags = true, status = true, outlier = true }

---@param field whorl.Field
---@param name string
---@param program? string
---@return table?
local function rule_for(field, name, program)
  if not program and field.flags and field.mask then program = "OpenPIV" end
  for _, rule in ipairs(RULES) do
    if name:lower():find(rule[1]) and (not rule.program or rule.program == program) then return rule end
  end
end

---Turns the flags among a field's components into NaN, `valid` and `mask`.
---@param path string
---@param field whorl.Field
---@param program? string that wrote it
---@return whorl.Field
function flags.apply(path, field, program)
  local verdicts = {}
  for _, name in ipairs(fields.with_valid(field).u and field:names() or {}) do
    local values, unit, rule = field[name], field:unit(name), rule_for(field, name, program)
    if rule then
      verdicts[#verdicts + 1] = { rule = rule, name = name, values = values, unit = unit }
    elseif UNKNOWN[name:lower()] and values:min() < values:max() and values:abs():max() <= SUBSTITUTED then
      warnings.warn("%s: what its column '%s' means is not known, so it flags nothing; set `valid` from it, or "
        .. "name it so with `columns`", path, name)
    end
  end
  for _, verdict in ipairs(verdicts) do
    field[verdict.name] = nil
    if verdict.rule.kept then field:set(verdict.rule.kept, verdict.values, verdict.unit) end
    fields.flagged(field, verdict.rule[2](verdict.values))
  end
  if program == "DaVis" and field.u and field.v then -- it writes a disabled vector as zeros
    local size = field.u:abs() + field.v:abs() + (field.w and field.w:abs() or 0)
    fields.flagged(field, { missing = (size:eq(0) + field.valid:eq(0)):gt(0) })
  end
  return field
end

return flags
