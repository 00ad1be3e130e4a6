-- A figure is a list of layers over one set of axes. Nothing is drawn until it is rendered.

local api = require "whorl.core.api"
local layout = require "whorl.plot.layout"
local native = require "whorl.native"
local options = require "whorl.core.options"
local recipe = require "whorl.run.recipe"
local report = require "whorl.run.report"
local team = require "whorl.core.team"
local text = require "whorl.core.text"
local ticks = require "whorl.plot.ticks"

---@class whorl.Layer
---@field draw fun(canvas: whorl.Canvas, view: whorl.View)
---@field level? integer 1 for images, 2 for fills, 3 for lines, 4 for notes: the order of drawing
---@field extent? (whorl.Array|number[])[] values along x, y and perhaps z that the axes must span
---@field tight? boolean the axes end where it does
---@field grounded? boolean it stands on the x axis
---@field scale? whorl.Scale
---@field label? string in the legend
---@field sample? fun(canvas: whorl.Canvas, left: number, right: number, y: number) draws its entry
---@field points? whorl.Array[] that the legend should not hide
---@field speed? number that its arrows are scaled to, which `set_speed` changes
---@field key? { width: number, draw: function } stands above the axes

---@class whorl.Figure
---@field layers whorl.Layer[]
---@field settings table
---@field solid? boolean its axes are 3D
---@field tight? boolean
---@field panels? whorl.Figure[]

local class = api.class "figure"
local figure = { class = class, starters = {} }

---@param value any
---@return string?
function options.types.font(value)
  if type(value) ~= "string" then return nil end
  return (value == "sans-serif" or native.plot.has_font(value)) and value
    or text.fail("the font %s is not installed; `fc-list : family` lists those that are", text.show(value))
end

figure.options = {
  title = { type = "string", help = "above the axes" },
  width = { type = "number", min = 30, max = 2000, help = "mm, at most; 130 unless set" },
  height = { type = "number", min = 20, max = 2000, help = "mm, at most; else it follows the width" },
  column = {
    type = "string", choices = text.sorted_keys(layout.COLUMNS), help = "exactly 85, 135 or 175 mm wide, for a journal",
  },
  font = { type = "font", help = 'an installed family, or "serif"; else DejaVu Sans' },
  font_size = { type = "number", min = 3, max = 40, help = "in points, else 8; lines and marks grow with it" },
  equal = { type = "boolean", help = "one scale on all axes, as fields have unless this is false" },
  y_down = { type = "boolean", help = "y runs down, as it does in the image frame" },
  axes = { type = "boolean", help = "false leaves out the frame and ticks, for a diagram" },
  grid = { type = "boolean", help = "faint lines at the ticks" },
  legend = { type = "string", choices = require("whorl.plot.keys").PLACES, help = "where it stands" },
  view = { type = "number", count = 2, help = "azimuth and elevation of a 3D view, in degrees" },
  up = { type = "string", choices = { "z", "y" }, help = "the upright axis of a 3D view; else z" },
}
for axis in ("xyz"):gmatch "." do
  figure.options[axis .. "_label"] = { type = "string", help = "along the axis" }
  figure.options[axis .. "_limits"] = { type = "number", count = 2, help = "the ends of the axis" }
  if axis ~= "z" then
    figure.options[axis .. "_reversed"] = { type = "boolean", help = "the axis runs the other way" }
    figure.options[axis .. "_offset"] = { type = "number", help = "taken off the ticks; else chosen if they are long" }
  end
  figure.options[axis .. "_log"] = axis ~= "z" and { type = "boolean", help = "a logarithmic axis" } or nil
end

---@param opts? table
---@return whorl.Figure
function figure.new(opts)
  return class:new { layers = {}, settings = options.pick(figure.options, opts or {}), series_count = 0 }
end

---Settings that hold unless the user or an earlier layer chose others.
---@param self whorl.Figure
---@param settings table
function figure.suggest(self, settings) self.settings = options.merge(settings, self.settings) end

---Suggests the axes of a place: one scale, with lengths in a unit.
---@param self whorl.Figure
---@param unit? string
---@param down? boolean
function figure.spatial(self, unit, down)
  figure.suggest(self, {
    equal = true, y_down = down, x_label = ticks.caption("x", unit), y_label = ticks.caption("y", unit),
    z_label = ticks.caption("z", unit),
  })
end

---@param self whorl.Figure
---@param layer whorl.Layer
function figure.add(self, layer)
  if self.panels then text.fail "add layers to a panel, not to the grid of panels" end
  if layer.extent then
    local solid = layer.extent[3] ~= nil
    if self.solid ~= nil and self.solid ~= solid then text.fail "a figure cannot hold both 2D and 3D layers" end
    self.solid = solid
  end
  self.tight = self.tight or layer.tight
  table.insert(self.layers, layer)
end

---Declares figure:NAME, which adds a layer, and whorl.plot.NAME, which starts a figure with it.
---@param name string
---@param add fun(self: whorl.Figure, ...: any) takes the arguments, then the options
---@param definition whorl.Definition
function figure.layer(name, add, definition)
  local function run(self, ...)
    local opts = select(#definition.args + 1, ...)
    self.settings = options.merge(self.settings, options.pick(figure.options, opts))
    local added, problem = pcall(add, self, ...)
    if not added then text.fail("%s: %s", name, problem) end
    return self
  end
  definition = options.merge(definition, {
    options = options.merge(figure.options, definition.options), returns = "figure",
  })
  class:define(name, run, options.without(definition, "example"))
  figure.starters[name] = api.define("plot." .. name, function(...) return run(figure.new(), ...) end, definition)
end

class:define("set", function(self, opts)
  self.settings = options.merge(self.settings, opts)
  return self
end, { help = "Changes the title, size or axes.", options = figure.options, returns = "figure" })

local FORMATS = { "png", "svg", "pdf" }
local resolution = {
  dpi = { type = "number", min = 10, max = 2400, default = 300, help = "of a PNG, and of colour maps in SVG and PDF" },
}

---@param self whorl.Figure
---@param format string
---@param opts { dpi: number }
---@return string
local function render(self, format, opts)
  local page = layout.page(self)
  local canvas <close> = native.plot.canvas(format, page.width, page.height, opts.dpi / 72)
  layout.draw(canvas, page, 0, 0)
  return native.plot.finish(canvas)
end

class:define("render", render, {
  help = "The bytes of the figure's file.",
  args = { { "format", type = "string", choices = FORMATS } },
  options = resolution,
  returns = "string",
})

class:define("save", function(self, path, opts)
  local format = (path:match "%.(%w+)$" or ""):lower()
  if format ~= "png" and format ~= "svg" and format ~= "pdf" then
    text.fail("%s: a figure's name must end in .png, .svg or .pdf", path)
  end
  path = recipe.result(path)
  team.write(path, function()
    local bytes = render(self, format, opts)
    native.files.write_text(path, bytes)
    report.add_figure(path, function() return format == "png" and bytes or render(self, "png", { dpi = 200 }) end)
  end)
  return path
end, {
  help = "Writes the figure as PNG, SVG or PDF, by the extension.",
  args = { { "path", type = "path" } },
  options = resolution,
  returns = "string: the path",
})

class:define("pixels", function(self, opts)
  local page = layout.page(self)
  local scale = math.min((opts.width or math.huge) / page.width, (opts.height or math.huge) / page.height)
  if scale == math.huge then scale = 2 end
  local width = opts.width or math.max(math.floor(page.width * scale + 0.5), 1)
  local height = opts.height or math.max(math.floor(page.height * scale + 0.5), 1)
  local canvas <close> = native.plot.canvas("rgb", width / scale, height / scale, scale)
  layout.draw(canvas, page, (width / scale - page.width) / 2, (height / scale - page.height) / 2)
  return native.plot.finish(canvas), width, height
end, {
  help = "The figure as red, green and blue bytes, row by row from the top. With both a width and "
    .. "a height it is centred on white.",
  options = {
    width = { type = "integer", min = 1, help = "in pixels" },
    height = { type = "integer", min = 1, help = "in pixels" },
  },
  returns = "string: the bytes, then the width and the height",
})

class:prints(function(self)
  local count, title = #(self.panels or self.layers), self.settings.title
  return ("figure of %d %s%s%s"):format(count, self.panels and "panel" or "layer", count == 1 and "" or "s",
    title and ": " .. title or "")
end)

figure.starters.panels = api.define("plot.panels", function(panels, opts)
  for i, panel in ipairs(panels) do
    if panel.panels then text.fail("whorl.plot.panels: figure %d is itself a grid of panels", i) end
  end
  local grid = figure.new(opts)
  grid.panels, grid.letters = panels, opts.letters
  grid.columns = math.min(opts.columns or math.ceil(math.sqrt(#panels)), #panels)
  if opts.share then require "whorl.plot.sharing"(grid, opts.share) end
  return grid
end, {
  help = "Several figures in a lettered grid, row by row.",
  args = { { "figures", type = "figure", count = { 1, 100 } } },
  options = {
    columns = { type = "integer", min = 1, help = "else the grid is about square" },
    letters = { type = "boolean", default = true, help = "(a), (b), ... before the titles" },
    title = { type = "string", help = "above them all" },
    share = {
      type = "string", list = true, choices = { "x", "y", "color" },
      help = "one range for these axes, labelled only on the outside; one colour scale and bar",
    },
    column = figure.options.column, font = figure.options.font, font_size = figure.options.font_size,
    width = options.merge(figure.options.width, { default = 180, help = "mm, at most" }),
  },
  returns = "figure",
  example = "local line = whorl.plot.line({ 1, 2 }, { 3, 5 })\nprint(whorl.plot.panels { line, line })",
})

return figure
