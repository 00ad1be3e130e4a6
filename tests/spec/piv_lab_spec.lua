local flows = require "flows"
local norms = require "norms"
local support = require "support"

local piv = whorl.piv

local function picture(width, height, formula)
  return whorl.field { x = whorl.linspace(0, width - 1, width), y = whorl.linspace(0, height - 1, height),
    f = formula }.f
end

describe("PIV at a wall", function()
  local function couette(top, slope, speed)
    return function(_, y) return speed + slope * math.max(y - top, 0), 0 end
  end
  local function relative_error(field, flow, distance)
    local near = whorl.field { x = field.x, y = field.y, n = distance }.n
    local band = (near - 9.5):abs():le(6.5)
    local truth = flows.on_grid(field, flow)
    return norms.among(flows.error(field, flow) / truth.u:hypot(truth.v), band):rms()
  end
  local solid = picture(192, 128, function(_, y) return y < 31.5 and 1 or 0 end)
  local wall = { { 0, 31.5 }, { 191, 31.5 } }
  local function depth(_, y) return y - 31.5 end

  it("follows a linear profile, whichever way the line is drawn", function()
    for slope, limit in pairs { [0.02] = 0.1, [0.1] = 0.05 } do
      local flow = couette(31.5, slope, 0)
      local a, b = piv.synthesize { size = { 192, 128 }, flow = flow, mask = solid, noise = 2, background = 8 }
      for _, line in ipairs { wall, { wall[2], wall[1] } } do
        local field = piv.correlate(a, b, { walls = { line }, overlap = 0.875 })
        support.below(relative_error(field, flow, depth), limit)
        assert.equal(0, field:crop({ y = { 0, 31 } }).u:count())
      end
      support.above(relative_error(piv.correlate(a, b, { mask = solid, overlap = 0.875, windows = 32 }), flow, depth),
        0.5)
    end
  end)

  it("reaches a moving wall at the edge of the image, and gives its shear", function()
    local flow = couette(-0.5, 0.05, -2)
    local a, b = piv.synthesize { size = { 192, 96 }, flow = flow }
    local moving = { { 0, -0.5 }, { 191, -0.5 }, velocity = { -2, 0 } }
    local field = piv.correlate(a, b, { walls = { moving }, overlap = 0.875 })
    assert.equal(3.5, field.y[1])
    support.below(flows.error(field, flow):slice({ 1, 4 }):rms(), 0.01)
    field.dt, field.time_unit = 0.01, "s"
    local shear = piv.wall_shear(field, moving, { mu = 1e-3 })
    assert.near(5e-3, norms.present(shear.stress, 0.09):mean(), 1e-4)
    assert.equal("Pa", shear:unit "stress")
  end)

  it("measures at the centre of mass of a cut window", function()
    local a, b = piv.synthesize { size = { 192, 128 }, mask = solid }
    -- Half of an LFC window has its centre at F / 8, and half of a Gaussian at sigma sqrt(2 / pi).
    for weight, case in pairs { lfc = { 48, 6 }, gaussian = { 32, 5 * math.sqrt(2 / math.pi) } } do
      local field = piv.correlate(a, b,
        { walls = { wall }, windows = case[1], weight = weight, overlap = 1 - 8 / case[1], positions = true })
      assert.near(31.5 + case[2], field.y_measured[(field.y - 31.5):abs():argmin()]:mean(), 0.02)
    end
  end)

  it("meets the targets in the thesis's tests, on an incline and on a cylinder", function()
    local folder = support.folder()
    assert.equal(0, (support.whorl("run usera_walls pairs=1 passes=3 out=" .. support.quote(folder))))
    local summary = support.json(folder .. "/summary.json")
    summary.warnings = nil
    for name, errors in pairs(summary) do
      support.below(errors.corrected, name:find "0.10" and 0.05 or 0.1, name)
      support.above(errors.standard, (name:find "exponential" and 1.3 or 5) * errors.corrected, name)
    end
  end)

  it("gives the exact shear of a parabola round a cylinder", function()
    local x, circle = whorl.linspace(-2, 2, 81), {}
    for k = 0, 400 do circle[k + 1] = { math.cos(k * math.pi / 200), math.sin(k * math.pi / 200) } end
    local function swirl(a, b)
      local radius = math.sqrt(a * a + b * b)
      return radius < 1 and 0 / 0 or (3 * (radius - 1) - 4 * (radius - 1) ^ 2) / radius
    end
    local field = whorl.field { x = x, y = x,
      u = function(a, b) return -b * swirl(a, b) end, v = function(a, b) return a * swirl(a, b) end }
    support.below((piv.wall_shear(field, circle).shear_rate - 3):abs():max(), 0.005)
  end)

  it("asks which side is solid where it cannot tell", function()
    local a, b = piv.synthesize { size = 128, flow = { 2, 0 } }
    support.fails(function() piv.correlate(a, b, { walls = { { { 40, 60 }, { 90, 60 } } } }) end, "wall 1", "solid")
    support.fails(function() piv.correlate(a, b, { walls = { { { 4, 6 }, { 4, 6 } } } }) end, "two different points")
    support.fails(function() piv.correlate(a, b, { walls = { { { 0, 6 }, { 127, 6 }, speed = 1 } } }) end, "'speed'")
  end)
end)

describe("a PIV mask", function()
  local flow = flows.uniform(3.2, -1.4)
  local body = picture(256, 192, function(x, y) return math.abs(x - 120) < 45.5 and math.abs(y - 90) < 40.5 and 1
    or 0 end)
  local outline = { { 74.5, 49.5 }, { 165.5, 49.5 }, { 165.5, 130.5 }, { 74.5, 130.5 } }
  local a, b = piv.synthesize { size = { 256, 192 }, flow = flow, mask = body, noise = 1, background = 5 }
  local glare = body * whorl.random({ 192, 256 }):abs() * 900

  local function same(one, other)
    assert.same(one.valid:totable(), other.valid:totable())
    assert.equal(0, norms.present(one.u - other.u, one.mask):abs():max())
  end

  it("keeps glare from every vector, and bodies NaN", function()
    local field = piv.correlate(a.pixels + glare, b.pixels + glare, { mask = body })
    same(field, piv.correlate(a, b, { mask = body }))
    assert.equal(0, field:crop({ x = { 76, 164 }, y = { 51, 129 } }).u:count())
    assert.same(field.mask:totable(), field.u:isnan():totable())
    support.below(norms.present(flows.error(field, flow), 0.19):rms(), 0.03)
    same(piv.correlate(a.pixels + glare, b.pixels + glare, { mask = body, highpass = 31, cap = 3 }),
      piv.correlate(a, b, { mask = body, highpass = 31, cap = 3 }))
  end)

  it("comes from polygons, a file or a function alike", function()
    local expected = piv.correlate(a, b, { mask = body })
    local path = whorl.write(support.folder() .. "/mask.png", whorl.image(body * 255, { bits = 8 }))
    for _, mask in ipairs { outline, { outline }, path, function() return outline end } do
      same(expected, piv.correlate(a, b, { mask = mask }))
    end
    support.fails(function() piv.correlate(a, b, { mask = whorl.zeros { 9, 9 } }) end, "the mask is 9 x 9")
  end)

  it("is found by itself, from one image or from what stands still", function()
    local run = piv.synthesize { size = { 256, 192 }, flow = flow, mask = body, frames = 8, noise = 1, background = 5 }
    for _, images in ipairs { a, run:map(function(image) return whorl.image(image.pixels + glare) end) } do
      local mask = piv.auto_mask(images).pixels
      support.above((mask * body):sum() / body:sum(), 0.99)
      support.below(mask:sum() / body:sum(), 1.2)
    end
    assert.equal(1, piv.correlate(a, b, { mask = "auto" }):sample({ 120, 90 }, { method = "nearest" }).mask[1])
  end)

  it("may cover a whole frame of a run", function()
    local series = piv.series({ a, b, a, b }, { mask = function(frame) return frame == 3 and body * 0 + 1 or nil end })
    assert.same({ 0, 0 }, { series[2].u:count(), series[3].valid:max() })
    assert.equal(3, #whorl.read(whorl.write(support.folder() .. "/run.h5", series)))
  end)

  it("keeps the image's coordinates in a region of interest", function()
    local shear = function(x) return 0, x / 100 end
    local first, second = piv.synthesize { size = { 256, 192 }, flow = shear }
    local field = piv.correlate(first, second, { roi = { 101, 20, 128, 96 } })
    assert.same({ 116.5, 35.5, { 7, 5 }, 192 }, { field.x[1], field.y[1], field.size, field.image_height })
    support.below(flows.error(field, shear):rms(), 0.015)
    support.fails(function() piv.correlate(a, b, { roi = { 200, 0, 100, 100 } }) end, "'roi'", "past the image")
  end)
end)

describe("PIV on a run", function()
  local function flow(x, y) return 2 + y / 200, 1 - x / 300 end

  it("sees through a reflection once the background is gone", function()
    local reflection = piv.synthesize({ size = 128, seed = 7, brightness = 255 }).pixels * 3
    local run = piv.synthesize({ size = 128, flow = flow, frames = 10 })
      :map(function(image) return whorl.image(image.pixels + reflection) end):cache()
    support.above(flows.error(piv.series(run)[4], flow):rms(), 1)
    for _, background in ipairs { "minimum", "mean", "sliding", reflection } do
      support.below(flows.error(piv.series(run, { background = background })[4], flow):rms(), 0.1)
    end
    local negative = run:map(function(image) return whorl.image(2000 - image.pixels) end)
    support.below(flows.error(piv.series(negative, { background = "minimum", invert = true })[4], flow):rms(), 0.1)
  end)

  it("halves the random error by combining five pairs", function()
    local run = piv.synthesize { size = 192, frames = 6, flow = flow, noise = 8, background = 25, loss = 0.1, dt = 1 }
    local single = flows.error(piv.series(run)[3], flow):rms()
    for _, how in ipairs { "sum", "product" } do
      local combined = piv.series(run, { combine = 5, combine_by = how })
      assert.same({ 1, 2.5 }, { #combined, combined[1].time })
      support.below(flows.error(combined[1], flow):rms(), single / 2, how)
    end
  end)

  local function double_frames(density)
    return whorl.series(200, function(i)
      local opts = { size = 96, flow = flow, density = density, seed = (i + 1) // 2, noise = 3, background = 10 }
      return (select(2 - i % 2, piv.synthesize(opts)))
    end):cache()
  end

  it("finds an ensemble from 2 particles a window", function()
    local field = piv.ensemble(double_frames(2 / 16 ^ 2), { pairing = "pairs", windows = { 32, 16, 16 } })
    support.above(field.valid:mean(), 0.99)
    support.below(flows.error(field, flow):rms(), 0.02)
  end)

  it("finds an ensemble in single pixels", function()
    local field = piv.ensemble(double_frames(0.04), { pairing = "pairs", windows = { 32, 16, 1 } })
    assert.same({ 96, 96 }, field.size)
    support.above(field.valid:slice({ 5, -5 }, { 5, -5 }):mean(), 0.99)
    support.below(flows.error(field, flow):rms(), 0.05)
  end)

  it("advises on thin seeding and peak locking, and not on a good run", function()
    local function advice(opts)
      opts.size, opts.flow = 320, function(_, y) return 1 + y / 60, 0 end
      local a, b = piv.synthesize(opts)
      return table.concat(piv.quality(piv.correlate(a, b), { image = a }).advice, " ")
    end
    assert.equal("", advice { noise = 2, background = 8 })
    assert.matches("Seed more", advice { density = 0.003 })
    local x = whorl.linspace(1, 6, 500)
    local function locked(d) return d - 0.1 * math.sin(2 * math.pi * d) end
    local report = piv.quality(whorl.field { x = x, y = { 0 }, u = locked, v = 0, valid = 1 })
    assert.near(0.299, report.peak_locking, 0.005) -- the Bessel function J1(0.2 pi)
    assert.matches("whole pixels", report.advice[1])
  end)
end)

describe("PIV's extras", function()
  it("state a sigma that holds 60 to 76 % of the errors", function()
    for _, case in ipairs {
      { noise = 2 }, { noise = 12 }, { noise = 5, density = 0.012 }, { noise = 5, density = 0.1 },
      { noise = 5, loss = 0.2 }, { noise = 5, shear = 0.05 }, { noise = 5, shear = 0.1 },
    } do
      local function flow(_, y) return 1.3 + (case.shear or 0.005) * (y - 64), 0.4 end
      local a, b = piv.synthesize { size = { 1536, 128 }, flow = flow, noise = case.noise, background = 3 * case.noise,
        density = case.density, loss = case.loss }
      local field = piv.correlate(a, b, { uncertainty = true })
      local _, du, dv = flows.error(field, flow)
      assert.near(0.68, (du:abs():lt(field.sigma_u):mean() + dv:abs():lt(field.sigma_v):mean()) / 2, 0.08)
    end
  end)

  it("give each pixel a better vector than 16 px windows", function()
    local a, b = piv.synthesize { size = 256, flow = flows.four_eddies, noise = 3, background = 12 }
    local dense = piv.correlate(a, b, { dense = true })
    assert.same({ { 256, 256 }, 0 }, { dense.size, dense.x[1] })
    support.below(flows.error(dense, flows.four_eddies):rms(),
      flows.error(piv.correlate(a, b, { windows = { 64, 32, 16, 16 } }), flows.four_eddies):rms())
  end)
end)

describe("a batch", function()
  local folder = support.folder()
  support.shell(("mkdir %s/frames"):format(support.quote(folder)))
  for i, image in piv.synthesize({ size = 96, frames = 8, flow = { 2, 1 } }):each() do
    whorl.write(("%s/frames/%d.tif"):format(folder, i), image)
  end
  local function run(arguments)
    return support.shell(("cd %s && %s %s"):format(support.quote(folder), support.command, arguments))
  end
  -- The recipe itself, killed as it is about to measure its fifth pair.
  support.write(folder .. "/killed.lua", [[
local correlate = require "whorl.piv.correlate"
local measure, calls = correlate.frames, 0
function correlate.frames(...)
  calls = calls + 1
  if calls == 5 then os.execute("kill -KILL " .. io.open("/proc/self/stat"):read "n") end
  return measure(...)
end
require("whorl.cli.run").main { "piv", "images=frames", "out=result" }]])

  it("resumes after a kill, also in mid-record, and gives the same file", function()
    assert.equal(0, (run "run piv images=frames out=result"))
    local whole = support.read(folder .. "/result/velocity.h5")
    support.shell("rm -r " .. support.quote(folder .. "/result"))
    run "killed.lua"
    local journal = folder .. "/result/velocity.resume"
    support.write(journal, support.read(journal):sub(1, -20))
    local status, _, messages = run "run piv images=frames out=result"
    assert.equal(0, status)
    assert.matches("resuming, with 3 of 7", messages)
    assert.is_true(whole == support.read(folder .. "/result/velocity.h5"))
    local _, names = support.shell("ls " .. support.quote(folder .. "/result"))
    assert.is_nil(names:find "resume" or names:find "partial")
  end)

  it("starts anew when a parameter has changed", function()
    run "killed.lua"
    local status, _, messages = run "run piv images=frames out=result overlap=0.75"
    assert.equal(0, status)
    assert.is_nil(messages:find "resuming")
  end)

  it("runs every later step from the recipe", function()
    local status, _, messages = run("run piv images=frames out=all scale=1e-4 dt=0.01 uncertainty=yes smooth=1 "
      .. "'limits={speed={max=9}}' derive=vorticity vortices=yes profile=0.002,0.002,0.007,0.007 probe=0.005,0.005 "
      .. "'walls={{{0,3},{95,3},velocity={2,1}}}' mu=1e-3")
    assert(status == 0, messages)
    local field = whorl.read(folder .. "/all/velocity.h5")[1]
    assert.same({ "1/s", "m/s" }, { field:unit "vorticity", field:unit "sigma_u" })
    assert.near(0.02, whorl.read(folder .. "/all/profile.csv", { as = "table" }).u:mean(), 1e-4)
    assert.near(0, whorl.read(folder .. "/all/wall_1.csv", { as = "table" }).stress:mean(), 1e-4)
    assert.equal(0, (run "run piv images=frames out=all ensemble=yes windows=32,4"))
    assert.near(2, support.json(folder .. "/all/summary.json").mean_u, 0.02)
  end)

  it("names an unreadable frame, and keeps the rest", function()
    local path = folder .. "/frames/4.tif"
    support.write(path, support.read(path):sub(1, 300))
    local status, _, messages = run "run piv images=frames out=damaged"
    assert.equal(0, status)
    assert.matches("warning: frames/4.tif", messages)
    local valid = {}
    for i, field in whorl.read(folder .. "/damaged/velocity.h5"):each() do valid[i] = field.valid:mean() end
    assert.same({ 1, 1, 0, 0, 1, 1, 1 }, valid)
    assert.matches("4.tif", support.json(folder .. "/damaged/summary.json").failed[1])
    assert.equal(1, (run "run piv images=frames out=damaged on_error=stop"))
  end)
end)
