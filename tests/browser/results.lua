-- Results of each kind whose values are known, for the browser to look into.

local p = whorl.params {}
local x, y = whorl.linspace(0, 0.2, 41), whorl.linspace(0, 0.1, 21)

-- A wave of 8 Hz on a shear u = 10 y.
whorl.write("wave.h5", whorl.series(64, function(i)
  return whorl.field({
    x = x, y = y, u = function(_, b) return 10 * b end,
    v = function(a, b) return math.sin(math.pi * b / 0.1) * math.sin(2 * math.pi * (a / 0.1 - 8 * (i - 1) / 64)) end,
  }, { length_unit = "m", time_unit = "s" })
end, { interval = 1 / 64, time_unit = "s" }))

local side = whorl.linspace(0, 1, 11)
whorl.write("volume.h5", whorl.field({
  x = side, y = side, z = side, p = function(a, b, c) return a + 10 * b + 100 * c end,
  u = function(_, b) return 0.5 - b end, v = function(a) return a - 0.5 end, w = 0.2,
}, { length_unit = "m", time_unit = "s" }))

local rows = {}
for step = 0, 39 do
  for id = 1, 40 do
    local radius, angle = 0.2 + id / 50, id * 2.4 + step / 8
    rows[#rows + 1] = { id = id, t = step / 10, x = radius * math.cos(angle), y = radius * math.sin(angle),
      z = step / 30 * (1.5 - radius), u = -radius * math.sin(angle), v = radius * math.cos(angle), w = 0 }
  end
end
whorl.write("tracks.h5", whorl.table(rows))

local file <close> = assert(io.open(p.out .. "/<img src=x> 'a'.csv", "w"))
file:write "time,<b>lift</b>\n0,1\n1,3\n2,2\n"

-- A plate of dots 40 px apart, with a larger one at (200, 160).
local dots = {}
for n = 0, 9 * 7 - 1 do
  local across, down = 40 + n % 9 * 40, 40 + n // 9 * 40
  dots[n + 1] = { x = across, y = down, brightness = 200, diameter = across == 200 and down == 160 and 22 or 13 }
end
whorl.write("plate.png", whorl.piv.draw(dots, { size = { 400, 320 } }))
for i, image in ipairs { whorl.piv.synthesize { size = { 400, 320 }, flow = { 2, 1 } } } do
  whorl.write(("$(frames) 'a'/%d.tif"):format(i), image)
end
whorl.summary { made = true }
