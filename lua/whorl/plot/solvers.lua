-- Figures of a block mesh, and of a solver's convergence.

local api = require "whorl.core.api"
local plot = require("whorl.plot.figure").starters
local text = require "whorl.core.text"

---Grid lines on the surface of a solid block: at most about `most` along each axis.
---@param own whorl.Block
---@param most integer
---@return number[][][]
local function surface_lines(own, most)
  local lines, shape = {}, own.x.shape
  for along = 1, 3 do
    local a, b = along % 3 + 1, (along + 1) % 3 + 1
    local function drawn(index, axis) return index == shape[axis] or (index - 1) % (shape[axis] // most + 1) == 0 end
    for i = 1, shape[a] do
      for j = 1, shape[b] do
        if (i == 1 or i == shape[a] or j == 1 or j == shape[b]) and drawn(i, a) and drawn(j, b) then
          local range, line = { [along] = {}, [a] = i, [b] = j }, {}
          local function part(values) return values:slice(range[1], range[2], range[3]) end
          local x, y, z = part(own.x), part(own.y), part(own.z)
          for n = 1, #x do line[n] = { x[n], y[n], z[n] } end
          lines[#lines + 1] = line
        end
      end
    end
  end
  return lines
end

local COLORS = { "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9" }

api.class("mesh"):define("plot", function(mesh, opts)
  local figure
  for k, own in ipairs(mesh.blocks) do
    local pen = { color = COLORS[(k - 1) % #COLORS + 1], label = #mesh.blocks <= #COLORS and own.name or nil }
    if mesh.planar or opts.layer then
      local layer = math.min(opts.layer or 1, #own.x)
      figure = figure and figure:mesh(own.x[layer], own.y[layer], pen) or plot.mesh(own.x[layer], own.y[layer], pen)
    else
      local lines = surface_lines(own, opts.lines)
      pen.thickness = 0.3
      figure = figure and figure:outline(lines, pen) or plot.outline(lines, pen)
    end
  end
  return figure
end, {
  help = "A figure of the mesh, with a colour for each block.",
  options = {
    layer = { type = "integer", min = 1, help = "draws the nodes with this k flat, in place of a 3D view" },
    lines = { type = "integer", min = 1, default = 8, help = "about the most along each axis of a 3D view" },
  },
  returns = "figure",
})

api.class("fv"):define("plot_residuals", function(solver)
  local rows = solver:residuals()
  if #rows == 0 then text.fail "fv:plot_residuals: there has been no iteration yet" end
  local figure = plot.line(rows.iteration, rows.momentum, {
    label = "momentum", x_label = "iteration", y_label = "residual", y_log = true,
  }):line(rows.iteration, rows.continuity, { label = "continuity" })
  return rows.scalars:max() > 0 and figure:line(rows.iteration, rows.scalars, { label = "scalars" }) or figure
end, { help = "A figure of the residuals.", returns = "figure" })

return {}
