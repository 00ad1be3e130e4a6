-- whorl.show: a figure in the terminal.

local api = require "whorl.core.api"
local encoders = require "whorl.plot.terminal"
local options = require "whorl.core.options"
local quick = require "whorl.plot.quick"
local whorl_plot = require("whorl.plot").plot

local KITTY_QUESTION, ATTRIBUTES_QUESTION = "\27_Gi=31,s=1,v=1,a=q,t=d,f=24;AAAA\27\\", "\27[c"
local MOST_PIXELS = 900

local detected

---Asking the terminal works over ssh, where its variables do not arrive.
---@param editor? table only the whorl command has one
---@return string
local function detect(editor)
  local chosen = os.getenv "WHORL_GRAPHICS"
  if encoders[chosen] then return chosen end
  if not (editor and editor.is_terminal()) then return "blocks" end
  if (os.getenv "TERM" or ""):find "kitty" then return "kitty" end
  local answer = editor.ask(KITTY_QUESTION .. ATTRIBUTES_QUESTION)
  detected = answer:find "_Gi=31;OK" and "kitty" or answer:find "%[%?[%d;]*;4[;c]" and "sixel" or "blocks"
  return detected
end

---@param value any
---@param opts table
---@return whorl.Figure
local function figure_of(value, opts)
  if options.kind(value) == "series" then value = value[1] end
  if options.kind(value) == "figure" then return value end
  if options.kind(value) ~= "array" then return whorl_plot(value, opts) end
  if #value.shape > 1 then return whorl_plot(require("whorl.field.image").image(value), opts) end
  return whorl_plot.line(require("whorl.field.array").linspace(1, #value, #value), value)
end

---@param value any
---@param opts table
local function show(value, opts)
  local editor = package.loaded["whorl.native.editor"]
  local graphics = opts.graphics or detected or detect(editor)
  local columns, rows, across, down = table.unpack(editor and { editor.window_size() } or { 0, 0, 0, 0 })
  local room = { MOST_PIXELS, MOST_PIXELS }
  if graphics == "blocks" then
    room = columns > 0 and rows > 4 and { columns, 2 * (rows - 2) } or { 80, 44 }
  elseif across > 0 and down > 0 then
    room = { math.min(across, MOST_PIXELS), math.min(0.8 * down, MOST_PIXELS) }
  end
  local figure = figure_of(value, options.without(opts, "graphics"))
  local page = require("whorl.plot.layout").page(figure)
  local scale = math.min(room[1] / page.width, room[2] / page.height)
  io.stdout:write(encoders[graphics](figure:pixels {
    width = math.max(math.floor(scale * page.width), 1), height = 2 * math.max(math.floor(scale * page.height / 2), 1),
  }))
  io.stdout:flush()
end

return {
  show = api.define("show", show, {
    help = "Draws a value in the terminal, as `whorl.plot` would. A series shows its first frame.",
    args = { { "value", type = "figure|field|image|table|series|array" } },
    options = options.merge(quick.options, {
      graphics = {
        type = "string", choices = { "kitty", "sixel", "blocks" }, help = "by default, the best that the terminal has",
      },
    }),
    example = "whorl.show(whorl.image(whorl.random { 24, 32 }))",
  }),
}
