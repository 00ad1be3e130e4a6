local flows = require "flows"
local support = require "support"
local warnings = require "whorl.core.warnings"

local piv = whorl.piv

local function heard(work)
  local said = {}
  local _ <close> = warnings.listen(function(message) said[#said + 1] = message end, true)
  work()
  return table.concat(said, " ")
end

local function advice(images, opts)
  opts = opts or {}
  local first = require("whorl.core.options").kind(images) == "image" and images or images[1]
  return table.concat(piv.quality(piv.series(images, opts), { image = first, images = images, settings = opts }).advice,
    " ")
end

describe("PIV on hard images", function()
  it("keeps a jet as thin as a window, at any angle", function()
    for _, case in ipairs { { 14, 14, 0 }, { 10, 20, 90 }, { 12, 14, 30 }, { 3, 10, 0 } } do
      local peak, width, c, s = case[1], case[2], math.cos(math.rad(case[3])), math.sin(math.rad(case[3]))
      local function off(x, y) return (y - 191.5) * c - (x - 191.5) * s end
      local a, b = piv.synthesize { size = 384, noise = 2, background = 8, flow = function(x, y)
        local speed = peak * math.exp(-(off(x, y) / width) ^ 2)
        return speed * c, speed * s
      end }
      local field = piv.correlate(a, b)
      local axis = whorl.field { x = field.x, y = field.y, n = off }.n:abs():lt(5)
      support.above((axis * field.valid):sum() / axis:sum(), 0.9)
      local over_a_window = peak * (whorl.linspace(-15.5, 15.5, 32) ^ 2 / -width ^ 2):exp():mean()
      local speed = (axis * (field.u * c + field.v * s)):sum() / axis:sum()
      support.above(speed, over_a_window)
      support.below(speed, peak)
    end
  end)

  it("keeps no chance peak of unrelated images, and fills nothing in", function()
    for seed = 1, 6 do
      local function image(k) return (piv.synthesize { size = 320, seed = seed + k, density = 0.01 * (seed + 1) }) end
      local field = piv.correlate(image(0), image(50))
      assert.same({ 0, 0 }, { field.valid:sum(), field.u:count() })
    end
  end)

  it("rejects a lone match on a dark solid", function()
    local solid = whorl.zeros { 320, 320 }
    for row = 100, 320 do solid[row] = whorl.zeros { 320 } + 1 end
    local a, b = piv.synthesize { size = 320, flow = { 2, 0 }, mask = solid, noise = 2, background = 8 }
    local function glint(x)
      return piv.draw({ x = { x }, y = { 240 }, brightness = 200, diameter = 4 }, { size = 320 })
    end
    local field = piv.correlate(a.pixels + glint(150).pixels, b.pixels + glint(162).pixels)
    assert.equal(0, field:crop({ y = { 130, 320 } }).valid:max())
    support.below(field.u:max(), 2.5)
  end)

  local run = piv.synthesize { size = 160, flow = { 3.3, -1.2 }, frames = 8, brightness = 60, noise = 1,
    background = 5 }:cache()

  it("names a fixed background, in a run and in a pair", function()
    local texture = piv.synthesize({ size = 160, seed = 8, brightness = 180 }).pixels
    local hidden = run:map(function(image) return whorl.image(image.pixels + texture) end)
    assert.matches("follow a fixed background", advice(hidden))
    assert.matches("follow a fixed background", advice(hidden:slice(1, 2)))
    assert.equal("", advice(hidden, { background = "minimum" }))
    assert.is_nil(advice(piv.synthesize { size = 160, flow = { 0.2, 0 }, frames = 8, noise = 1 }):find "follow a fixed")
  end)

  it("refuses the mean of a pair, and notices a background in other counts", function()
    support.fails(function() piv.correlate(run[1], run[2], { background = "mean" }) end, "3 or more")
    local function with(scale, bits, ground, ground_bits)
      return heard(function()
        piv.correlate(whorl.image(run[1].pixels * scale, { bits = bits }), whorl.image(run[2].pixels * scale,
          { bits = bits }), { background = whorl.image(whorl.zeros { 160, 160 } + ground, { bits = ground_bits }) })
      end)
    end
    assert.matches("has 8 bits", with(256, 16, 5, 8))
    assert.matches("has 16 bits", with(1, 8, 5 * 256, 16))
    assert.equal("", with(1, 8, 5, 16) .. with(256, 16, 5 * 256, 16))
  end)

  it("notices a mask that covers nothing", function()
    for _, mask in ipairs { whorl.zeros { 160, 160 }, { { 200, 0 }, { 300, 0 }, { 300, 90 } } } do
      assert.matches("covers nothing", heard(function() piv.correlate(run[1], run[2], { mask = mask }) end))
    end
  end)

  it("sees no peak locking in a channel whose centre moves by whole pixels", function()
    assert.equal("", advice { piv.synthesize { size = 256, diameter = 2.8, noise = 2, background = 8,
      flow = function(_, y) return 8 * (1 - ((y - 127.5) / 128) ^ 2), 0 end } })
  end)

  it("names `auto` where the windows smooth over eddies", function()
    local images = { flows.flickering(flows.turbulence(256, {})(), 256, {}) }
    assert.matches('smooth over eddies.*"auto"', advice(images))
    assert.equal("", advice(images, { windows = "auto" }))
  end)

  it("counts what the file holds, and reports in words", function()
    local folder = support.folder()
    for i = 1, 8 do whorl.write(("%s/%d.tif"):format(folder, i), run[i]) end
    local function recipe(arguments)
      local status, _, messages = support.whorl(("run piv %s out=%s %s"):format(
        support.quote("images=" .. folder .. "/*.tif"), support.quote(folder .. "/out"), arguments))
      assert(status == 0, messages)
      return support.json(folder .. "/out/summary.json"), support.read(folder .. "/out/report.html")
    end
    local summary = recipe "'limits={speed={max=1}}'"
    assert.equal(0, summary.valid_share)
    assert.matches("limits", summary.advice[1])
    local chosen, page = recipe "windows=auto uncertainty=yes profile=40,40,100,100 probe=80,80"
    support.above(#chosen.windows, 1)
    for _, words in ipairs { "Valid vectors</th><td>100 %", "Windows, as chosen", "quality.png", "profile.png",
      "spectrum.png" } do
      assert.truthy(page:find(words, 1, true), words)
    end
    assert.is_nil(page:match "<h2>Results.-<h2>":find "[{_]")
    recipe "stresses=yes scale=1e-4 pulse=1e-3"
    assert.equal("m^2/s^2", whorl.read(folder .. "/out/statistics.h5"):unit "uv")
  end)

  -- Those with wide parts that hold no particles are told so, and DaVis's is thinly seeded.
  for pattern, expected in pairs {
    ["openpiv_exp1/*.bmp"] = "", ["challenge2001A_vortex/*.tif"] = "", ["cavity_walls/*.bmp"] = "",
    ["karman_sequence/*.bmp"] = "", ["jet_nozzle/*.jpg"] = "", ["stereo_challenge2014E/cam1/im0*.tif"] = "",
    ["stereo_challenge2014E/cam3/im0*.png"] = "", ["micro_16bit/*.tif"] = "Only [^.]*%. Mask[^.]*%.",
    ["davis_im7/1camera.im7"] = "Only .* A window holds about [345].*needed%.",
  } do
    it("gives no needless advice on " .. pattern, function()
      assert.matches("^" .. expected .. "$", advice(whorl.read(support.data(pending, "images/") .. pattern)))
    end)
  end
end)
