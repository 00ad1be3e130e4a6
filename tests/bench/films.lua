-- The least seconds to open a recording, and to open it and take every frame.

local p = whorl.params { file = { type = "path" } }
local result = { open = math.huge, seconds = math.huge }
for _ = 1, 3 do
  local started = whorl.clock()
  local frames = whorl.read(p.file)
  result.open = math.min(result.open, whorl.clock() - started)
  for _, image in frames:each() do result.corner = image.pixels[1][1] end
  result.seconds = math.min(result.seconds, whorl.clock() - started)
end
whorl.summary(result)
