-- The standard errors of means and stresses, from samples that may be correlated in time.
--
-- A mean's variance is the spectrum at frequency 0, over the run's length. The spectrum is read from the slowest
-- cosines of the batches' sums (Mueller, J. Econometrics 141, 2007): more of them where the samples are more
-- nearly independent.

local arrays = require "whorl.field.array"
local native = require "whorl.native"

require "whorl.field.rearrange"

local errors = { BATCHES = 32 }

local MOST_COSINES, TRIAL_COSINES, FEWEST_COSINES = 24, 8, 3
local SAMPLES_FOR_A_COSINE = 5 -- independent ones, so that the spectrum is still flat at the last
local PAIRS = { "uu", "vv", "ww", "uv", "uw", "vw" }

---The variance of the batches' total by the first 1, 2, ... cosines.
---@param departures whorl.Array a row for each batch
---@return whorl.Array
local function variances(departures)
  local count = #departures
  local used = math.min(count - 1, MOST_COSINES)
  local order = arrays.linspace(1, used, used):reshape { used, 1 }
  local cosines = (order * arrays.linspace(0.5, count - 0.5, count) * (math.pi / count)):cos()
  return 2 * (native.toolbox.product(cosines, departures) ^ 2):cumsum(1) / order
end

---@param batches whorl.Field[]
---@param whole whorl.Field
---@param departure fun(batch: whorl.Field): whorl.Array
---@param variance whorl.Array of one sample
---@return whorl.Array
local function standard_error(batches, whole, departure, variance)
  local count = whole.count:flatten()
  local rows = arrays.zeros { #batches, #count }
  for k, batch in ipairs(batches) do
    local sums = (departure(batch) * batch.count):flatten()
    rows[k] = sums:isnan():where(0, sums)
  end
  local by_cosines = variances(rows)
  local effective = variance:flatten() * count ^ 2 / by_cosines[math.min(TRIAL_COSINES, #by_cosines)]
  local cosines = (effective:isnan():where(0, effective) / SAMPLES_FOR_A_COSINE):floor():maximum(FEWEST_COSINES)
    :minimum(#by_cosines)
  local chosen = by_cosines:take((cosines - 1) * #count + (arrays.zeros { #count } + 1):cumsum())
  local student = 1 + 0.5 / cosines + 0.3 / cosines ^ 2 -- Student's t at 84 %, so that 68 % of errors are smaller
  return count:lt(2):where(0 / 0, chosen:sqrt() * student / count):reshape(whole.count.shape)
end

---@param frame whorl.Field
---@return string[] # the components that a batch must hold
function errors.needed(frame)
  local names = {}
  for _, name in ipairs { "u", "v", "w", "valid", "mask" } do names[#names + 1] = frame[name] and name end
  return names
end

---Adds error_u, effective_u, error_uu and the like to the statistics of a run.
---@param whole whorl.Field
---@param batches whorl.Field[] the statistics of its consecutive parts
---@return whorl.Field
function errors.add(whole, batches)
  if #batches < 2 then return whole end
  for _, name in ipairs { "u", "v", "w" } do
    if whole[name] then
      local mean, variance = whole[name], whole[name .. name]
      local error = standard_error(batches, whole, function(batch) return batch[name] - mean end, variance)
      whole:set("error_" .. name, error + 0 * mean, whole:unit(name))
      whole:set("effective_" .. name, (variance / error ^ 2):minimum(whole.count), "1")
    end
  end
  for _, pair in ipairs(PAIRS) do
    local a, b = pair:sub(1, 1), pair:sub(2)
    if whole[pair] then
      local error = standard_error(batches, whole, function(batch)
        return batch[pair] + (batch[a] - whole[a]) * (batch[b] - whole[b]) - whole[pair]
      end, whole[a .. a] * whole[b .. b] + whole[pair] ^ 2)
      local of_means = whole["error_" .. a] * whole["error_" .. b] -- a stress is taken about means that err too
      whole:set("error_" .. pair, error + of_means + 0 * whole[pair], whole:unit(pair))
    end
  end
  return whole
end

return errors
