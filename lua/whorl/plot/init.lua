-- whorl.plot: the usual figure of a value in one call, and whorl.plot.NAME for each layer.

local api = require "whorl.core.api"
local figure = require "whorl.plot.figure"
local quick = require "whorl.plot.quick"

for _, layers in ipairs { "arrows", "charts", "isolines", "shapes", "tracks" } do require("whorl.plot." .. layers) end
require "whorl.plot.solvers"

local call = api.define("plot", quick.figure, {
  help = "The usual figure of a field, an image, a table, or the result of a method. A velocity field shows speed "
    .. "and arrows.",
  args = { { "data", type = "field|result|image|table" } },
  options = quick.options,
  returns = "figure",
  example = [[
local x = whorl.linspace(-1, 1, 21)
local swirl = whorl.field { x = x, y = x, u = function(_, y) return -y end, v = function(at) return at ^ 3 end }
print(whorl.plot(swirl, { color = "vorticity", arrows = true }))]],
})

local plot = setmetatable(figure.starters, { __call = function(_, ...) return call(...) end })
plot.movie = require "whorl.plot.movie"
api.definition_of[plot] = api.definition_of[call]

return { plot = plot }
