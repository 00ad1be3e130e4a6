-- Whorl's side of bench_calibrate.py: one lens from pictures of a plate, and the CPU time of the first alone.

local p = whorl.params { images = { type = "path" }, first = { type = "path" } }

local function cpu_time(work)
  local least = math.huge
  for _ = 1, 5 do
    local started = os.clock()
    work()
    least = math.min(least, os.clock() - started)
  end
  return least
end

local image = whorl.read(p.first)
local camera = whorl.camera.from_plates({ whorl.camera.pictures { p.images } }, { pitch = 1 })[1]
whorl.write("points.csv", camera.residuals)
whorl.summary {
  rms = camera.rms, points = #camera.residuals - camera.residuals.bad:sum(),
  first_points = #whorl.camera.plate(image, { pitch = 1 }),
  find_seconds = cpu_time(function() whorl.camera.plate(image, { pitch = 1 }) end),
  seconds = cpu_time(function() whorl.camera.from_plates({ whorl.read(p.first) }, { pitch = 1 }) end),
}
