-- usage: threads.lua NODES STEPS, with whorl or the stock Lua. Prints the seconds of those steps of an LES.
local whorl = require "whorl"
local nodes, steps = tonumber(arg[1]), tonumber(arg[2])
local solver = whorl.les.new { size = { nodes, nodes, nodes }, nu = 0.01, dt = 0.005 }:set { v = math.sin }
local started = whorl.clock()
solver:step(steps)
print(whorl.clock() - started)
