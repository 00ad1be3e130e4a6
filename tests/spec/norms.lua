-- Whorl's reductions pass over missing values, so a norm of a half-empty result would pass a test.
-- Once this file is loaded, one that a test or a paper's recipe takes of missing values fails.
-- Where gaps are expected, `norms.present` says how many.

local api = require "whorl.core.api"
local whorl = require "whorl"

local methods = api.class("array").methods
local norms = { lenient = {} } -- the reductions as users have them

local WITH_GAPS = { usera_walls = true, usera_enclosure = true } -- PIV round bodies

---Fails if a test called the function that calls this.
local function refuse(what, missing, count)
  local caller = debug.getinfo(3, "Sl")
  local paper = caller.source:match "^@recipes/papers/(.*)%.lua"
  if not (caller.source:find "^@.*tests/" or paper and not WITH_GAPS[paper]) then return end
  error(("%s of %d values, of which %d are missing; see tests/spec/norms.lua"):format(what, count, missing), 3)
end

local function size(array)
  local count = 1
  for _, length in ipairs(array.shape) do count = count * length end
  return count
end

for name in ("min max argmin argmax sum mean rms std median quantile"):gmatch "%S+" do
  local reduce = methods[name]
  norms.lenient[name] = reduce
  methods[name] = function(array, ...)
    local result = table.pack(reduce(array, ...))
    local missing = size(array) - array:count()
    if missing > 0 then refuse(name, missing, size(array)) end
    return table.unpack(result, 1, result.n)
  end
  api.definition_of[methods[name]] = api.definition_of[reduce]
end

for _, name in ipairs { "min", "max" } do
  local extreme = math[name]
  rawset(math, name, function(a, b, ...)
    if a ~= a or b ~= b then refuse("math." .. name, 1, 2) end
    if b == nil then return a end
    return extreme(a, b, ...)
  end)
end

local compare = whorl.compare
function whorl.compare(flow, reference, opts)
  local difference = compare(flow, reference, opts)
  local frames = getmetatable(flow) == "series" and flow or { flow }
  for i = 1, #frames do
    local field = opts and opts.within and frames[i]:crop(opts.within) or frames[i]
    for _, name in ipairs(opts and opts.components or { "u", "v" }) do
      local gaps = field:get(name):isnan()
      local missing = (field.mask and field.mask:gt(0):where(0, gaps) or gaps):sum()
      if missing > 0 then refuse("whorl.compare", missing, size(gaps)) end
    end
  end
  return difference
end
api.definition_of[whorl.compare] = api.definition_of[compare]

---The values that are there, as a list. `gaps` is the largest share that may be missing, or an array
---that is 1 where values may be missing.
function norms.present(array, gaps)
  local missing = array:isnan()
  if type(gaps) == "number" then
    assert(missing:mean() <= gaps, ("%.3g of the values are missing, more than %g"):format(missing:mean(), gaps))
  else
    local unexpected = gaps:where(0, missing):sum()
    assert(unexpected == 0, ("%d values are missing where none should be"):format(unexpected))
  end
  local flat = whorl.table { value = array:reshape { size(array) } }
  return flat:where(flat.value:isnan():eq(0)).value
end

---The values where `chosen` is 1, as a list. None of them may be missing.
function norms.among(array, chosen)
  return norms.present(chosen:where(array, 0 / 0), chosen:eq(0))
end

return norms
