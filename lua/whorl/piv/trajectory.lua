-- Fluid-trajectory correlation (Lynch and Scarano, Meas. Sci. Technol. 24, 2013). The fluid at a node
-- is followed through the neighbouring pairs, and a polynomial in time is fitted to its path. An
-- image's noise lengthens one step and shortens the next, so it falls faster than in an average.

local new_image = require("whorl.field.image").image

local trajectory = {}

local JITTER = { [-2] = 1, [-1] = -4, [0] = 6, -4, 1 } -- fourth differences hold noise alone

---The weights of steps -reach to reach in the middle step of a least-squares path: a parabola, and
---what a quartic adds to those.
---@param reach integer
---@return table<integer, number> plain
---@return table<integer, number> bend
local function weights(reach)
  local sums, plain, bend = { 0, 0, 0 }, {}, {}
  for j = -reach, reach do
    plain[j] = (reach + 1) ^ 2 - j * j
    for k = 1, 3 do sums[k] = sums[k] + plain[j] * j ^ (2 * k - 2) end
  end
  for j = -reach, reach do
    bend[j] = plain[j] * ((sums[3] - sums[2] * j * j) / (sums[1] * sums[3] - sums[2] ^ 2) - 1 / sums[1])
    plain[j] = plain[j] / sums[1]
  end
  return plain, bend
end

---The variance of a weighted sum of steps, as a share of one step's, if the noise is the images'.
---@param weight table<integer, number>
---@return number
local function noise_share(weight)
  local sum = 0
  for j = -#weight - 1, #weight do sum = sum + ((weight[j + 1] or 0) - (weight[j] or 0)) ^ 2 / 2 end
  return sum
end

---@param steps table<integer, table<string, whorl.Array>>
---@param name string
---@param weight table<integer, number>
---@return whorl.Array
local function weighted(steps, name, weight)
  local sum = 0
  for j = -#weight, #weight do sum = steps[j][name] * weight[j] + sum end
  return sum
end

---Each step of the paths through the nodes of the middle field; NaN from where one is not measured.
---@param fields table<integer, whorl.Field> from -reach to reach
---@param reach integer
---@return table<integer, table<string, whorl.Array>>
local function follow(fields, reach)
  local middle = fields[0]
  local function flat(values) return values:reshape { middle.size[1] * middle.size[2] } end
  local function measured(values) return flat(middle.valid:where(values, 0 / 0)) end
  local steps = { [0] = { u = measured(middle.u), v = measured(middle.v) } }
  local zeros = middle.valid * 0
  local nodes = { x = flat(zeros + middle.x), y = flat(zeros + middle.y:reshape { #middle.y, 1 }) }
  for way = -1, 1, 2 do
    local x, y, step = nodes.x, nodes.y, steps[0]
    for j = way, way * reach, way do
      x, y = x + step.u * (way / 2), y + step.v * (way / 2)
      local plane = fields[j]:select { "u", "v", "valid" }
      for _ = 1, 3 do step = plane:sample({ x = x + step.u * (way / 2), y = y + step.v * (way / 2) }) end
      local known = step.valid:gt(0.5)
      step = { u = known:where(step.u, 0 / 0), v = known:where(step.v, 0 / 0) }
      steps[j], x, y = step, x + step.u * (way / 2), y + step.v * (way / 2)
    end
  end
  return steps
end

---What stands out of a path's bend: its smooth part and the rest, each by its ratio to the noise.
---@param bends whorl.Array
---@param noise whorl.Array of the same size and kind, without signal
---@param size integer nodes
---@return whorl.Array
local function without_noise(bends, noise, size)
  local function blurred(values) return new_image(values):blur(size).pixels end
  local function kept(part, chance)
    local share = 1 - 3 * blurred(blurred(chance ^ 2)) / (blurred(blurred(part ^ 2)) + 1e-12)
    return share:gt(0):where(share, 0) * part
  end
  local smooth, smooth_noise = blurred(bends), blurred(noise)
  return kept(smooth, smooth_noise) + kept(bends - smooth, noise - smooth_noise)
end

---The middle field, with better u, v and sigmas. Each node takes the longest path that it has.
---@param fields table<integer, whorl.Field>
---@param reach integer
---@return whorl.Field
function trajectory.fit(fields, reach)
  local middle = fields[0]
  local steps, result, shape = follow(fields, reach), middle:copy(), { middle.size[2], middle.size[1] }
  local size = 2 * math.ceil((middle.window_x or 1) / (#middle.x > 1 and middle.x[2] - middle.x[1] or 1) / 2) + 1
  for _, name in ipairs { "u", "v" } do
    local sigma = middle["sigma_" .. name]
    local noise = reach >= 2 and weighted(steps, name, JITTER):reshape(shape) / math.sqrt(noise_share(JITTER))
    -- What does not flicker from pair to pair travels with the particles, and no path removes it.
    local ratios = sigma and noise and (noise / sigma):abs()
    local fleeting = ratios and ratios:count() > 0 and math.min((ratios:median() / 0.6745) ^ 2, 1) or 0.5
    for length = 1, reach do
      local plain, bend = weights(length)
      local fitted = weighted(steps, name, plain):reshape(shape)
      if noise then
        local bends = weighted(steps, name, bend):reshape(shape)
        local chance = noise:isnan():where(bends * 0, noise * math.sqrt(noise_share(bend)))
        fitted = fitted + without_noise(bends, chance, size)
      end
      local missing = fitted:isnan()
      result[name] = missing:where(result[name], fitted)
      if sigma then
        local factor = 1 - math.max(math.min(2 * fleeting - 0.5, 1), 0) * (1 - (2 * length + 1) ^ -0.6) -- fitted
        result["sigma_" .. name] = missing:where(result["sigma_" .. name], sigma * factor)
      end
    end
  end
  return result
end

return trajectory
