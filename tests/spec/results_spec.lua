local markup = require "whorl.plot.markup"
local support = require "support"

local folder, x = support.folder(), whorl.linspace(0, 6, 12)
local wave = whorl.series(64, function(i)
  return whorl.field { x = x, y = x, u = (x - i):sin() + whorl.random({ 12, 12 }, { seed = i }) / 9, v = 0 }
end, { interval = 0.1 }):cache()

describe("a result", function()
  it("is written, read back and drawn alike", function()
    local pod = whorl.modal.pod(wave, { modes = 3 })
    for name, result in pairs {
      pod = pod, dmd = whorl.modal.dmd(wave, { modes = 3 }), spod = whorl.modal.spod(wave),
      clusters = whorl.cluster.fuzzy(pod.coefficients, { clusters = 3 }),
      fit = whorl.fit(function(p) return p[1] * x - x ^ 2 end, { 1 }),
    } do
      local back = whorl.read(whorl.write(("%s/%s.h5"):format(folder, name), result))
      assert(whorl.plot(result):pixels { width = 200 } == whorl.plot(back):pixels { width = 200 }, name)
    end
    assert.same(pod:project(wave[5]):totable(), whorl.read(folder .. "/pod.h5"):project(wave[5]):totable())
    local camera = whorl.camera.looking { from = { 50, 0, 200 }, focal = 1000, size = 96 }
    local path = whorl.write(folder .. "/camera.h5", camera)
    assert.same({ camera:project(1, 2, 3) }, { whorl.camera.load(path):project(1, 2, 3) })
  end)

  it("of the statistics recipe has its errors and figures", function()
    local status, _, messages = support.whorl(("run statistics vectors=%s out=%s"):format(
      support.quote(whorl.write(folder .. "/wave.h5", wave:map(function(f) return f:select():set("v", f.u ^ 2) end))),
      support.quote(folder .. "/out")))
    assert(status == 0, messages)
    assert.near(1 / (0.2 * math.pi), support.json(folder .. "/out/summary.json").peak_frequency, 0.32)
  end)
end)

describe("a figure for a paper", function()
  it("sets mathematics, and leaves what only looks like it", function()
    assert.same({ { text = "ω", italic = true }, { text = "z", italic = true, level = -1 } },
      markup.runs [[$\omega_z$]])
    for _, plain in ipairs { "$5 or $6", "a_b <b>&amp;", [[$\unknown$]], "$a^$", "$a}$" } do
      assert.same({ { text = plain } }, markup.runs(plain))
    end
  end)

  it("is as wide as its column at any font size", function()
    local svg = whorl.plot(wave[1], { column = "single", font_size = 11 }):render "svg"
    assert.near(85 * 72 / 25.4, tonumber(svg:match 'width="([%d.]+)'), 0.01)
  end)

  it("has a map on a log axis, and one that is reversed", function()
    local field = whorl.field { x = { 0, 1 }, y = { 1, 10, 100, 1000 },
      u = function(_, y) return y < 30 and 0 or 1 end }
    for _, reversed in ipairs { false, true } do
      local bytes, width, height = whorl.plot.color(field, "u", { map = { "black", "white" }, smooth = false,
        colorbar = false, equal = false, axes = false, y_log = true, y_reversed = reversed }):pixels { width = 100 }
      local function is_dark(share) return bytes:byte(3 * (math.floor(share * height) * width + 50) + 1) < 60 end
      assert.same({ reversed, not reversed }, { is_dark(0.45), is_dark(0.55) })
    end
  end)
end)
