-- Good calls for hostile.lua to spoil, where no example makes one. `objects` gives each method of a
-- class a new object, since those change as they are used. `calls` gives arguments, after any object.

local function cube(count)
  local x = whorl.linspace(0, 1, count)
  return whorl.field { x = x, y = x, z = x, u = function(a, b) return a * b end, v = 0, w = 0 }
end
local function waves(count)
  local x = whorl.linspace(0, 6, 9)
  return whorl.series(count, function(i)
    return whorl.field { x = x, y = x, u = 1, v = function(a) return math.sin(a - i) / 9 end, p = 0 }
  end, { dt = 1 }):cache()
end
local function box() return whorl.mesh.blocks { whorl.mesh.box { x = { 0, 1 }, cells = { 4, 4 } } } end
local function plane_les() return whorl.les.new { size = { 8, 8 }, nu = 0.1, dt = 0.25 } end
local function fit() return { model = plane_les(), background = waves(1)[1], observations = waves(2), duration = 1 } end
local function row() return { n = 1 } end
local function removed(path) return os.remove(path) and path or path end
local function written(path, words)
  local file <close> = assert(io.open(path, "w"))
  return file:write(words) and path
end

local VOLUME = { { -9, 9 }, { -9, 9 }, { -9, 9 } }
local function views(count, extra)
  local cameras, movies, spots, at = {}, {}, {}, whorl.random { 3, 30 } * 2
  if extra and extra.sheet then at = { at[1] * 2, at[2] * 2, at[3] * 0 } end
  for k = 1, count do
    cameras[k] = whorl.camera.looking { from = { 90 * k - 150, 40 * (k % 2), 200 }, focal = 1000, size = 96 }
    local x, y = cameras[k]:project(at[1], at[2], at[3])
    spots[k] = whorl.table { x = x, y = y, brightness = 200, diameter = 3 }
    local image = whorl.piv.draw(spots[k], { size = 96 })
    movies[k] = whorl.series { image, image }
  end
  return cameras, extra and extra.spots and spots or movies, extra and extra.options
end
local function ruler() return whorl.camera.ruler { from = { 0, 0 }, to = { 90, 0 }, length = 1 } end
local function dots()
  local list = {}
  for n = 0, 24 do
    list[n + 1] = { x = n % 5 * 20 + 20, y = n // 5 * 20 + 20, brightness = 200, diameter = n == 12 and 14 or 8 }
  end
  return whorl.piv.draw(list, { size = 120 })
end
local function movie() return select(2, views(1))[1] end

local function gathered(solver)
  return solver:record("u", row, { every = 1 }):keep("u", { every = 1, spacing = 2 }):average { every = 1 }:step(1)
end

local objects = {
  solver = function()
    local solver = whorl.les.new { size = { 12, 12 }, nu = 0.1, dt = 0.1, model = "stsm",
      bodies = { centre = { 3, 3 }, radius = 1.2 } }
    return gathered(solver:set { u = 1 })
  end,
  fv = function()
    local solver = whorl.fv.new(box(), { nu = 0.1, dt = 0.5, iterations = 2, tolerance = 0, scalars = { T = 1 },
      boundary = { default = "wall", north = { type = "wall", velocity = { 1, 0 }, T = 1 } } })
    return gathered(solver)
  end,
  box = function() return whorl.cavity.new { re = 10, cells = 4 } end,
  bodies = function() return whorl.cylinders.new({ x = { 2, 6 }, y = 4, u = { 1, 0 } }, { radius = 1, order = 2 }) end,
  pod = function() return whorl.modal.pod(waves(8), { modes = 2 }) end,
  figure = function() return whorl.plot.line({ 1, 2 }, { 1, 2 }) end,
  problem = function() return whorl.assimilate.problem(fit()) end,
  writer = function()
    local writer = whorl.writer(("run_%s.h5"):format(whorl.clock())) -- the one before may still have its file
    writer:append(waves(1)[1])
    return writer
  end,
}

local function line() return { 1, 2 }, { 1, 2 } end
local function band() return { 1, 2 }, { 1, 2 }, { 2, 3 } end
local function north() return "north" end
local function restart() return removed "restart.h5" end
local function controls() return whorl.zeros { 128 }, whorl.zeros { 128 } end

local calls = {
  ["assimilate.minimise"] = function()
    return function(x, gradient)
      gradient[1] = 2 * x[1]
      return (x * x):sum()
    end, { 1 }
  end,
  ["assimilate.sliding"] = fit,
  ["box:set"] = function() return cube(5) end,
  ["camera.disparity"] = function() return views(2, { sheet = true, options = { windows = { 32 } } }) end,
  ["camera.from_plates"] = function() return { dots() }, { pitch = 1 } end,
  ["camera.from_points"] = function()
    return written("points.csv", "X,Y,x,y\n0,0,20,90\n4,0,170,90\n4,9,130,30\n0,9,60,30\n")
  end,
  ["camera.pictures"] = function() return { whorl.write("plate.tif", dots()) } end,
  ["camera.plate"] = function() return dots(), { pitch = 1 } end,
  ["camera.prepare"] = function() return ruler(), select(2, views(1))[1], {}, { dewarp = true } end,
  ["camera.rig"] = function() return { views(1)[1]:save "camera.csv" } end,
  ["camera.ruler"] = function() return { from = { 0, 0 }, to = { 90, 0 }, length = 1 } end,
  ["camera.save"] = function() return "calibration.h5", { ruler() } end,
  ["camera.load"] = function() return views(1)[1]:save "camera.csv" end,
  ["camera.openptv"] = function()
    return written("camera.ori", "0 0 200  0 0 0  1 0 0 0 1 0 0 0 1  0 0 50  0 0 50"),
      { size = 96, pixel = 0.01, volume = VOLUME }
  end,
  ["camera.self_calibrate"] = function() return views(2, { sheet = true, options = { windows = { 32 } } }) end,
  ["camera.stereo"] = function() return views(2, { options = { windows = { 32 } } }) end,
  ["camera.target"] = function() return dots(), { pitch = 1, z = { 0 } } end,
  ["cluster.averages"] = function() return waves(3), { 1, 2, 1 } end,
  ["cluster.graph"] = function() return whorl.cluster.transitions { 1, 2, 3, 1, 2 } end,
  ["cluster.scan"] = function() return whorl.random { 9, 2 }, { clusters = { 2, 3 }, fuzziness = { 1.2 } } end,
  ["field:plane"] = function() return { z = 0.5 } end,
  ["figure:band"] = band, ["plot.band"] = band,
  ["figure:line"] = line, ["figure:scatter"] = line, ["plot.scatter"] = line,
  ["plot.isosurface"] = function() return cube(4), "u", 0.3 end,
  ["plot.slices"] = function() return cube(4), "u" end,
  ["figure:save"] = function() return "figure.svg" end,
  ["fv.new"] = function() return box(), { nu = 1, dt = 1, boundary = { default = "wall" } } end,
  ["fv:boundary"] = north, ["fv:forces"] = north, ["fv:heat_flux"] = north,
  ["fv:keep"] = north, ["fv:record"] = function() return "other", row end,
  ["fv:probe"] = function() return "middle", { 0.5, 0.5 } end,
  ["fv:resume"] = restart, ["solver:resume"] = restart,
  ["fv:set"] = function() return { u = 1 } end,
  ["mesh.plot3d"] = function() return written("grid.xyz", "1\n2 2\n0 1 0 1\n0 0 1 1\n") end,
  ["modal.reconstruct"] = function() return whorl.modal.spod(waves(8), { segment = 4 }) end,
  ["modal.split_half"] = function() return waves(8), { modes = 2 } end,
  ["piv.refine"] = function()
    local a, b = whorl.piv.prepare(whorl.piv.synthesize { size = 48 })
    return a, b, whorl.piv.pass(a, b)
  end,
  ["series:autocorrelation"] = function() return { component = "v" } end,
  ["plot.movie"] = function() return waves(1), "movie.gif" end,
  ["pressure.control_volume"] = function() return waves(1)[1], { x = { 1, 5 }, y = { 1, 5 } } end,
  ["pressure.phase_average"] = function() return waves(8), { period = 4, bins = 2 } end,
  ["pressure.uncertainty"] = function() return waves(3), { sigma = 0.1, samples = 2 } end,
  ["pod:project"] = function() return waves(2) end,
  ["problem:cost"] = controls, ["problem:linear_cost"] = controls,
  ["problem:analysis"] = function() return (controls()) end, ["problem:scales"] = function() return (controls()) end,
  ["particles.suspension"] = function()
    local x = whorl.linspace(0, 1, 5)
    return whorl.field { x = x, y = x, z = x, u = 0.1, v = 0, w = 0 }, { { 0.5, 0.5, 0.5 } },
      { diameter = 0.1, nu = 0.01, duration = 1, samples = 3 }
  end,
  ["ptv.assimilate"] = function()
    local at, n = whorl.random({ 2, 8 }, { distribution = "uniform" }), (whorl.zeros(32) + 1):cumsum() - 1
    local id, t, axis = (n / 4):floor() + 1, n % 4 / 10, whorl.linspace(0, 1, 4)
    return whorl.table { id = id, t = t, x = at[1][id] + t * at[2][id], y = at[2][id] }, { x = axis, y = axis },
      { time = 0.1, iterations = 3 }
  end,
  ["ptv.halos"] = function() return movie(), { radius = 8 } end,
  ["ptv.deinterlace"] = movie, ["ptv.exposure"] = movie,
  ["ptv.match"] = function() return views(2, { spots = true, options = { volume = VOLUME } }) end,
  ["ptv.self_calibrate"] = function()
    return views(3, { options = { volume = VOLUME, diameter = 3, invert = false, background = "none", frames = 1 } })
  end,
  ["read"] = function() return whorl.write("field.csv", waves(1)[1]) end,
  ["write"] = function() return "field.h5", waves(1)[1] end,
  ["series:resumable"] = function() return removed "run.resume", { key = "case" } end,
  ["solver:set"] = function() return { u = 1 } end,
  ["solver:slice"] = function() return { x = 1 } end,
  ["solver:record"] = function() return "other", row end,
  ["vic.denoise"] = function() return waves(3), { span = 2 } end,
  ["writer:append"] = function() return waves(2)[2] end,
}
calls["plot.outline"] = function() return { { 0, 0 }, { 1, 0 }, { 1, 1 } } end
calls["figure:outline"] = calls["plot.outline"]
calls["figure:isosurface"], calls["figure:slices"] = calls["plot.isosurface"], calls["plot.slices"]

-- Methods that need an object of their own.
objects["field:plane"] = function() return cube(4) end
objects["series:autocorrelation"] = function() return waves(8) end
objects["figure:isosurface"] = function() return whorl.plot.slices(cube(4), "u") end
objects["figure:slices"] = objects["figure:isosurface"]
objects["fv:average"] = function() return whorl.fv.new(calls["fv.new"]()) end
for _, class in ipairs { "box", "bodies" } do
  for _, method in ipairs { "kept", "recorded", "statistics" } do
    objects[class .. ":" .. method] = function() return gathered(objects[class]()) end
  end
  calls[class .. ":resume"], calls[class .. ":record"] = restart, calls["fv:record"]
end
calls["box:probe"], calls["bodies:probe"] = function() return "middle", { 0.5, 0.5, 0.5 } end, calls["fv:probe"]
objects["fv:solve"] = function() return whorl.fv.new(box(), { nu = 1, boundary = { default = "wall" } }) end

return { objects = objects, calls = calls }
