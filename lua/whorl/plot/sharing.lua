-- Panels with common axes or colours. The user's own figures stay as they are.

local axes = require "whorl.plot.axes"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

---@param grid whorl.Figure
---@param key "x"|"y"
local function share_axis(grid, key)
  local axis, low, high = key == "x" and 1 or 2, math.huge, -math.huge
  for _, panel in ipairs(grid.panels) do
    local range = axes.range(panel, axis, 0.04)
    low, high = math.min(low, range[1]), math.max(high, range[2])
  end
  for i, panel in ipairs(grid.panels) do
    panel.settings[key .. "_limits"] = { low, high }
    panel.unlabelled[axis] = axis == 1 and i + grid.columns <= #grid.panels or axis == 2 and (i - 1) % grid.columns > 0
  end
end

---@param grid whorl.Figure
local function share_colors(grid)
  local common, own = nil, {}
  for _, panel in ipairs(grid.panels) do
    for _, layer in ipairs(panel.layers) do
      local scale = layer.scale
      if scale and scale.label then
        common = common or options.merge(scale)
        if scale.label ~= common.label then
          text.fail("whorl.plot.panels: '%s' and '%s' cannot share their colours", common.label, scale.label)
        end
        if scale.map == "diverging" and common.map == "ocean" then
          common.map, common.colors = scale.map, scale.colors
        end
        common.low, common.high = math.min(common.low, scale.low), math.max(common.high, scale.high)
        common.least, common.most = math.min(common.least, scale.least), math.max(common.most, scale.most)
        panel.barless, own[#own + 1] = true, scale
      end
    end
  end
  if common and common.map == "diverging" and not common.given then
    common.high = math.max(common.high, -common.low)
    common.low = -common.high
  end
  grid.shared_scale, grid.own_scales = common, own
end

---@param grid whorl.Figure
---@param shared string[]
return function(grid, shared)
  for i, panel in ipairs(grid.panels) do
    grid.panels[i] = options.merge(panel, { settings = options.merge(panel.settings), unlabelled = {} })
  end
  for _, key in ipairs(shared) do
    if key == "color" then share_colors(grid) else share_axis(grid, key) end
  end
end
