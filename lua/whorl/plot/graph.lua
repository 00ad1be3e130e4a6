-- The figure of the likeliest jumps between clusters, which stand on a circle in their order in time.

local api = require "whorl.core.api"
local array = require "whorl.field.array"
local plot = require("whorl.plot.figure").starters
local text = require "whorl.core.text"

local ALONG = { 0.42, 0.58, 0.3, 0.7, 0.2, 0.8 } -- where a label may stand beside its arrow
local HALF_WIDTH, HALF_HEIGHT, POINTS = 0.11, 0.055, 30 -- of a label; those that stand for an arrow

---@alias whorl.Arrow { beside: (fun(along: number, aside: number): number[]), length: number, gap: number }

---@param from number[]
---@param to number[]
---@return whorl.Arrow
local function arrow_between(from, to)
  local length = math.sqrt((to[1] - from[1]) ^ 2 + (to[2] - from[2]) ^ 2)
  local dx, dy = (to[1] - from[1]) / length, (to[2] - from[2]) / length
  -- Each keeps to its left, so that a jump and its return lie side by side.
  local function beside(along, aside)
    return { from[1] + along * dx - (aside + 0.025) * dy, from[2] + along * dy + (aside + 0.025) * dx }
  end
  return { beside = beside, length = length, gap = HALF_WIDTH * math.abs(dy) + HALF_HEIGHT * math.abs(dx) }
end

---For each arrow, the place beside it that is clearest of the others and of the labels so far.
---@param arrows whorl.Arrow[]
---@return number[][]
local function label_places(arrows)
  local x, y, places = {}, {}, {}
  for k, arrow in ipairs(arrows) do
    for n = 1, POINTS do
      x[(k - 1) * POINTS + n], y[(k - 1) * POINTS + n] = table.unpack(arrow.beside(arrow.length * n / POINTS, 0))
    end
  end
  local lines_x, lines_y = array.array(x), array.array(y)
  for k, arrow in ipairs(arrows) do
    local best = -1
    for try = 0, 2 * #ALONG - 1 do
      local at = arrow.beside(ALONG[try // 2 + 1] * arrow.length, try % 2 == 0 and arrow.gap or -arrow.gap)
      local clear = ((lines_x - at[1]) / HALF_WIDTH):hypot((lines_y - at[2]) / HALF_HEIGHT):min()
      for n = 1, k - 1 do
        clear = math.min(clear, math.max(math.abs(places[n][1] - at[1]) / HALF_WIDTH,
          math.abs(places[n][2] - at[2]) / HALF_HEIGHT) / 2)
      end
      if clear > best then best, places[k] = clear, at end
      if best >= 1 then break end
    end
  end
  return places
end

---@param dynamics table
---@return whorl.Figure
local function graph(dynamics)
  if not (dynamics.order and dynamics.jumps and dynamics.share) then
    text.fail "whorl.cluster.graph: give it the result of whorl.cluster.transitions"
  end
  local places, arrows, figure = {}, {}, nil
  for k, cluster in ipairs(dynamics.order) do
    local angle = math.pi / 2 - 2 * math.pi * (k - 1) / #dynamics.order
    places[cluster] = { math.cos(angle), math.sin(angle) }
  end
  local radius, turn = math.min(0.15, math.max(0.9 / #places, 0.065)), array.linspace(0, 2 * math.pi, 49)
  for cluster, at in ipairs(places) do
    local x, y = turn:cos() * radius + at[1], turn:sin() * radius + at[2]
    figure = figure and figure:line(x, y, { color = "black" }) or plot.line(x, y, {
      color = "black", equal = true, axes = false, x_limits = { -1.5, 1.5 }, y_limits = { -1.4, 1.4 },
      title = "Likeliest jumps: first level black, second grey",
    })
    figure:text(at, tostring(cluster), { align = "center" })
    figure:text({ at[1] * (1.16 + radius), at[2] * (1.08 + radius) },
      ("%.0f %%"):format(100 * dynamics.share[cluster]), { align = "center" })
  end
  for k, jump in ipairs(dynamics.jumps) do arrows[k] = arrow_between(places[jump.from], places[jump.to]) end
  for k, at in ipairs(#arrows > 0 and label_places(arrows) or {}) do
    local jump, arrow = dynamics.jumps[k], arrows[k]
    local color = jump.level == 1 and "black" or "#888888"
    figure:arrow(arrow.beside(radius, 0), arrow.beside(arrow.length - radius, 0), { color = color })
    figure:text(at, ("%.2f"):format(jump.probability), { color = color, align = "center" })
  end
  return figure
end

return api.define("cluster.graph", graph, {
  help = "The figure of the first- and second-level jumps.",
  args = { { "transitions", type = "record" } },
  returns = "figure",
})
