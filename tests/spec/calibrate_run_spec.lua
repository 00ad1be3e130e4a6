local plates = require "plates"
local support = require "support"

local camera = whorl.camera

local function measured(field, values) return values:flatten():take(field.valid:find()) end

local function runner(folder)
  return function(arguments)
    local status, _, messages =
      support.shell(("cd %s && %s %s"):format(support.quote(folder), support.command, arguments))
    return status, messages
  end
end

describe("planar PIV through a plate's calibration", function()
  local folder = support.folder()
  local run = runner(folder)
  local eye = plates.eye { from = { 105, 0, 210 }, focal = 410, barrel = 0.12, roll = 10, size = { 384, 288 } }
  local pair, calibrated = eye:pair(eye:seeding(5000), { 2.4, 1.8 }), nil
  local function errors(field) return measured(field, (field.u / 0.3 - 0.8):hypot(field.v / 0.3 - 0.6)) end

  setup(function()
    whorl.write(folder .. "/plate.tif", eye:picture { pitch = 16, half = { 20, 12 }, marker = true, light = 0.4 })
    whorl.write(folder .. "/pair.tif", pair)
    assert.same({ 0, "" }, { run "run calibrate images=plate.tif pitch=0.016 out=cal" })
    calibrated = camera.load(folder .. "/cal/calibration.h5")
  end)

  it("has a uniform stream right to 0.5 %, where the scale changes twofold through a bent lens", function()
    local function pixel(x)
      local X, Y = eye:on(whorl.array { x, x + 1, x }, whorl.array { 143, 143, 144 }, {})
      return math.abs((X[2] - X[1]) * (Y[3] - Y[1]) - (X[3] - X[1]) * (Y[2] - Y[1])) ^ 0.5
    end
    support.above(pixel(0) / pixel(383), 2)
    assert.same({ 0, "" },
      { run "run piv images=pair.tif calibration=cal/calibration.h5 dt=0.01 uncertainty=yes out=piv" })
    local field = whorl.read(folder .. "/piv/velocity.h5")[1]
    assert.same({ "m", "m/s", "m/s" }, { field.length_unit, field:unit "u", field:unit "sigma_v" })
    assert.near(field.x[2] - field.x[1], field.y[#field.y] - field.y[#field.y - 1], 1e-12)
    support.above(field.valid:sum() / (1 - field.mask):sum(), 0.95)
    support.below(errors(field):max(), 0.005)
    local ratio = measured(field, field.u - 0.24):rms() / measured(field, field.sigma_u):rms()
    assert(ratio > 0.3 and ratio < 3, ratio)
    assert.matches("camera_1.png", support.read(folder .. "/cal/report.html"), 1, true)
  end)

  it("carries masks and walls along, whether it maps the vectors or dewarps the images", function()
    local X, Y = calibrated:locate(200, 100)
    local wall = { { 0, 220 }, { 383, 220 }, solid = "right", velocity = function(x, y)
      local U, V = eye:on(x, y, {})
      local x1, y1 = eye:project(U + 1.2, V + 0.9, 0)
      local x0, y0 = eye:project(U - 1.2, V - 0.9, 0)
      return x1 - x0, y1 - y0
    end }
    for _, walls in ipairs { false, wall } do
      local images, settings, to_world = camera.prepare(calibrated, pair,
        { pulse = 0.01, mask = { centre = { 200, 100 }, radius = 40 }, walls = walls or nil })
      local field = to_world(whorl.piv.series(images, settings))[1]
      local at = field:sample({ { X, Y }, { calibrated:locate(200, 180) }, { calibrated:locate(200, 250) } },
        { method = "nearest" })
      assert.same({ 1, 0, walls and 1 or 0 }, at.mask:totable())
      support.below(errors(field):quantile(0.95), walls and 0.015 or 0.005)
    end
  end)

  it("gives a wall's shear along it in metres", function()
    assert.equal(0,
      (run "run piv images=pair.tif calibration=cal/calibration.h5 dt=0.01 'walls={{{0,220},{383,220}}}' out=wall"))
    local along = whorl.read(folder .. "/wall/wall_1.csv", { as = "table" })
    local _, y = eye:project(1000 * along.x, 1000 * along.y, 0)
    assert.equal("m", along:unit "s")
    support.below((y - 220):abs():max(), 0.3)
  end)

  it("refuses images of another size, and a scale as well", function()
    whorl.write(folder .. "/small.tif", whorl.piv.synthesize { size = 96, frames = 3 })
    assert.matches("384 x 288 px, but these are 96 x 96",
      select(2, run "run piv images=small.tif calibration=cal/calibration.h5 out=bad"))
    assert.matches("not both", select(2, run "run piv images=pair.tif scale=1 calibration=cal/calibration.h5 out=bad"))
    assert.matches("too little depth",
      select(2, run "run stereo movies=pair.tif,pair.tif calibration=cal/calibration.h5 out=bad"))
  end)
end)

describe("a ruler", function()
  local x = whorl.linspace(16, 112, 7)
  local shift = whorl.field({ x = x, y = x, u = 3, v = 0, uu = 4, vv = 1, uv = 0, sigma_u = 0.2, sigma_v = 0.1 },
    { frame = "image", image_height = 128, dt = 0.01 })

  it("along the image gives what `scale` gives", function()
    local ruler = camera.ruler { from = { 10, 20 }, to = { 70, 100 }, length = 50, length_unit = "mm", size = 128 }
    local mapped, scaled = ruler:to_world(shift), shift:to_world { scale = 5e-4 }
    assert.is_true(mapped:same_grid(scaled))
    for _, name in ipairs(scaled:names()) do
      support.below((mapped[name] - scaled[name]):abs():max(), 1e-9, name)
      assert.equal(scaled:unit(name), mapped:unit(name))
    end
  end)

  it("turns vectors, stresses and errors into its own axes", function()
    local ruler = camera.ruler { from = { 0, 0 }, to = { 100, 0 }, length = 1, origin = { 64, 64 }, toward = { 64, 0 } }
    local X, Y = ruler:locate(54, 44)
    support.below(math.abs(X - 0.2) + math.abs(Y - 0.1), 1e-9)
    local found = ruler:to_world(shift):sample { { 0, 0 } }[1]
    for name, value in pairs { u = 0, v = -3, uu = 1, vv = 4, sigma_u = 0.1, sigma_v = 0.2 } do
      assert.near(value, found[name], 1e-6, name)
    end
  end)
end)

describe("camera files", function()
  local folder = support.folder()

  it("keep every model, its unit and its points", function()
    local ruler = camera.ruler { from = { 0, 0 }, to = { 90, 0 }, length = 2, length_unit = "mm", angle = 20,
      size = 96 }
    local plain = camera.looking { from = { 50, 0, 200 }, focal = 1000 }
    local rig = camera.rig(camera.save(folder .. "/rig.h5", { ruler, plain }))
    assert.same({ plain:project(1, 2, 3) }, { rig[2]:project(1, 2, 3) })
    assert.equal("mm", rig[1].residuals:unit "X")
    for _, back in ipairs { rig[1], camera.load(ruler:save(folder .. "/ruler.csv")) } do
      assert.same({ "mm", true, { 96, 96 }, ruler:project(1, 2, 0) },
        { back.length_unit, back.flat, back.size, back:project(1, 2, 0) })
    end
    support.fails(function() camera.load(folder .. "/rig.h5") end, "holds 2 cameras")
  end)

  it("of OpenCV project as its projectPoints does", function()
    local matrix, pose = "800, 0, 310.5, 0, 790, 245., 0, 0, 1", { "0.3, -0.2, 0.1", "2e-2, -0.01, 0.5" }
    local terms = "-0.2, 0.05, 0.001, -0.002, 0.01, 0.02, -0.01, 0.005, 0.001, -0.002, 0.003, 0.001, 0.03, -0.02"
    local function entries(form, count)
      local some = terms:match(("[^,]*,"):rep(count - 1) .. "[^,]*")
      return form:gsub("NAME", "camera_matrix"):format(matrix) .. form:gsub("NAME", "distortion_coefficients")
        :format(some)
        .. form:gsub("NAME", "rvec"):format(pose[1]) .. form:gsub("NAME", "tvec"):format(pose[2])
    end
    for name, case in pairs {
      ["a.yml"] = { "%YAML:1.0\n---\nimage_width: 640\nimage_height: 480\n"
        .. entries("NAME: !!opencv-matrix\r\n   rows: 3\n   cols: 1\n   dt: d\n   data: [ %s ]\n", 5), 563.9429941,
        95.1369559 },
      ["b.xml"] = { '<?xml version="1.0"?>\n<opencv_storage>'
        .. entries('<NAME type_id="opencv-matrix"><rows>3</rows><dt>d</dt>'
        .. "<data>\n %s</data></NAME>\n", 14):gsub(",", "") .. "</opencv_storage>", 563.5574463, 95.8869986 },
      ["c.json"] = { "{" .. entries('"NAME": [[%s]], ', 4) .. '"fisheye_model": 1}', 553.8816732, 101.1080262 },
    } do
      local found = camera.load(support.write(folder .. "/" .. name, case[1]))
      local x, y = found:project(0.15, -0.1, 0.03)
      support.below(math.abs(x - case[2]) + math.abs(y - case[3]), 1e-6, name)
      assert.near(0.15, found:locate(x, y, { plane = 0.03 }), 1e-9)
    end
    support.fails(function() camera.load(support.write(folder .. "/lens.yml", "K: [" .. matrix .. "]")) end,
      "give it as `lens`")
  end)

  it("of MyPTV miss its points as it does itself", function()
    local data = support.data(pending, "tracking/myptv_example/")
    for k, peer in ipairs { 0.29, 0.65, 0.68 } do
      local points = whorl.read(("%scam%d_calib.csv"):format(data, k), { as = "table" })
      local x, y = camera.load(("%speer/cam%d.tsai"):format(data, k)):project(points.X, points.Y, points.Z)
      assert.near(peer, (x - points.px):hypot(y - points.py):rms(), 0.015)
    end
  end)

  it("of MyPTV's polynomial hold in a volume", function()
    local lines, factors = { "extendedZolof model camera", "cam1", "O 0 \t 0" },
      { [0] = 500, 18, 0.2, 1.2, [10] = 1e-4, [14] = 2e-4 }
    for term = 0, 16 do
      lines[#lines + 1] = ("A %d 0 \t %s \nA %d 1 \t %s "):format(term, factors[term] or 0, term, term == 2 and -18
        or 0)
    end
    local path = support.write(folder .. "/cam1", table.concat(lines, "\n"))
    local x, y = camera.load(path, { volume = { { -20, 20 }, { -20, 20 }, { -20, 20 } } }):project(10, 5, -8)
    support.below(math.abs(x - (671.4 - 1e-4 * 400 + 2e-4 * 320)) + math.abs(y + 90), 1e-3)
    support.fails(function() camera.load(path) end, "give `volume`")
  end)
end)

describe("the river's control points", function()
  it("give OpenCV's solvePnP with the lens, and a warning without", function()
    local said, river = support.warnings(function()
      return camera.from_points(support.data(pending, "images/video_river/dk_cam_config.json")) end)
    local x, y = river:project(192105, 313158, 138.27)
    assert.same({ {}, { 138.27 } }, { said, river.plane })
    support.below(math.abs(x - 1128.891) + math.abs(y - 398.217), 0.05)
    assert.matches("give `lens`", support.warnings(function() camera.calibrate(river.residuals) end)[1])
  end)
end)

describe("a rig's calibration", function()
  local folder, depths = support.folder(), { -4, 4 }
  local run, size = runner(folder), { 256, 256 }
  local eyes = { plates.eye { from = { -250, 0, 350 }, focal = 1500, size = size },
    plates.eye { from = { 120, 0, 400 }, focal = 1500, size = size, roll = 180 } }
  local movies, places = {}, eyes[1]:seeding(3000)

  setup(function()
    for k, eye in ipairs(eyes) do
      for n, z in ipairs(depths) do
        whorl.write(("%s/plate%d_%d.tif"):format(folder, k, n),
          eye:picture({ pitch = 8, marker = true }, { at = { 0, 0, z } }))
      end
      movies[k] = eye:pair(places, { 0.6, -0.3, 0.4 }):map(function(image, n)
        return whorl.image(image.pixels + 6 * whorl.random(image.pixels.shape, { seed = 2 * k + n })) end):cache()
      whorl.write(("%s/movie%d.tif"):format(folder, k),
        whorl.series { movies[k][1], movies[k][2], movies[k][1], movies[k][2] })
    end
    assert.same({ 0, "" },
      { run "run calibrate 'images=plate1_*,plate2_*' pitch=8 z=-4,4 length_unit=mm angle=0,180 out=cal" })
  end)

  it("is refused by stereo, with the remedy, if a camera is upside down", function()
    local status, messages =
      run "run stereo 'targets=plate1_*,plate2_*' pitch=8 z=-4,4 movies=movie1.tif,movie2.tif self_calibrate=no"
    assert.equal(1, status)
    assert.matches("camera 2 is upside down.*angle=0,180 behind=no,no", messages)
  end)

  it("gives stereo's uncertainty, and masks from either camera or the sheet", function()
    local rig = camera.rig(folder .. "/cal/calibration.h5")
    local field =
      camera.stereo(rig, movies, { pulse = 1, uncertainty = true, bodies = { centre = { 15, 15 }, radius = 6 },
      masks = { "none", { centre = { eyes[2]:project(-15, 0, 0) }, radius = 24 } } })[1]
    assert.same({ 1, 1, 0 },
      field:sample({ { 15, 15 }, { -15, 0 }, { 10, -15 } }, { method = "nearest" }).mask:totable())
    for name, exact in pairs { u = 0.6, v = -0.3, w = 0.4 } do
      local ratio = measured(field, (field[name] - exact) / field["sigma_" .. name]):abs():median() / 0.6745
      assert(ratio > 0.6 and ratio < 1.6, name .. " " .. ratio)
    end
  end)

  it("gives stereo's statistics and disparity, after a kill too", function()
    local words = "calibration=cal/calibration.h5 movies=movie1.tif,movie2.tif pairing=pairs pulse=1 plane=1 out=stereo"
    support.write(folder .. "/killed.lua", ([[
local correlate = require "whorl.piv.correlate"
local measure, calls = correlate.frames, 0
function correlate.frames(...)
  calls = calls + 1
  if calls == 3 then os.execute("kill -KILL " .. io.open("/proc/self/stat"):read "n") end
  return measure(...)
end
require("whorl.cli.run").main { "stereo", "%s" }]]):format(words:gsub(" ", '", "')))
    run "killed.lua"
    local status, messages = run("run stereo " .. words)
    assert(status == 0, messages)
    assert.matches("resuming, with 1 of 2", messages)
    assert.near(0.4, whorl.read(folder .. "/stereo/statistics.h5").w:median(), 0.005)
    assert.near(0, support.json(folder .. "/stereo/summary.json").plane[1], 0.05)
    support.below(whorl.read(folder .. "/stereo/disparity.h5").disparity:median(), 0.3)
  end)

  it("is taken by track", function()
    for k, eye in ipairs(eyes) do
      whorl.write(("%s/spots%d.tif"):format(folder, k), whorl.series(6, function(t)
        local x, y = eye:project(whorl.array { t - 15, 10 }, whorl.array { 10, -t }, whorl.array { 3, -2 })
        return whorl.piv.draw({ x = x, y = y, brightness = 200, diameter = 3 }, { size = size })
      end))
    end
    local status, messages = run("run track calibration=cal/calibration.h5 movies=spots1.tif,spots2.tif max_step=2 "
      .. "volume=-30x30,-30x30,-9x9 dt=0.5 out=track")
    assert(status == 0, messages)
    local tracks = whorl.read(folder .. "/track/tracks.h5", { as = "table" })
    assert.equal("mm/s", tracks:unit "u")
    assert.near(2, tracks.u:hypot(tracks.v):median(), 0.02)
  end)
end)
