local norms = require "norms"
local support = require "support"

describe("an image filter", function()
  local noise = whorl.random { 64, 96 }
  local ramp = whorl.linspace(0, 95, 96)

  it("blurs to the mean of a square, passing over NaN", function()
    local blurred = whorl.image({ { 1, 2, 3 }, { 4, 0 / 0, 6 }, { 7, 8, 9 } }):blur(3).pixels
    assert.near(5, blurred[2][2], 1e-6)
    assert.near(7 / 3, blurred[1][1], 1e-6)
  end)

  it("inverts within the depth, and takes off a background", function()
    local image = whorl.image({ { 10, 250 } }, { bits = 8 })
    assert.same({ { 245, 5 } }, image:enhance({ invert = true }).pixels:totable())
    assert.same({ { 6, 200 } }, image:enhance({ background = { { 4, 50 } } }).pixels:totable())
    support.fails(function() image:enhance { background = noise } end, "the background is 96 x 64")
  end)

  it("high-passes a ramp away", function()
    local inner = function(pixels) return whorl.image(pixels):enhance({ highpass = 9 }).pixels:slice({}, { 5, -5 }) end
    support.below((inner(noise + ramp * 3) - inner(noise)):abs():max(), 1e-3)
  end)

  it("evens out a tenfold change of contrast", function()
    local uneven = whorl.image(noise * (1 + ramp:gt(47) * 9))
    local function contrast(image)
      return image.pixels:slice({}, { 73, 96 }):std() / image.pixels:slice({}, { 1, 24 }):std()
    end
    assert.near(1, contrast(uneven:enhance { normalise = 15 }), 0.1)
    assert.near(1, contrast(uneven:enhance { clahe = 16, clahe_limit = 256 }), 0.1)
    support.above(contrast(uneven:enhance { clahe = 16, clahe_limit = 1.5 }), 3)
  end)

  it("caps at the median plus standard deviations", function()
    assert.near(noise:median() + 1.5 * noise:std(), whorl.image(noise):enhance({ cap = 1.5 }).pixels:max(), 1e-5)
  end)

  it("gives masked pixels no say", function()
    local mask = noise * 0 + ramp:gt(60)
    local opts = { mask = mask, highpass = 9, normalise = 15, clahe = 16, cap = 2 }
    local plain, glaring = whorl.image(noise):enhance(opts).pixels, whorl.image(noise + mask * 1e4):enhance(opts).pixels
    assert.same(mask:totable(), glaring:isnan():totable())
    assert.equal(0, norms.present(plain - glaring, mask):abs():max())
  end)

  it("finds the background of a series", function()
    local images = whorl.series { whorl.image { { 1, 8 } }, whorl.image { { 4, 2 } }, whorl.image { { 7, 5 } } }
    for method, expected in pairs { minimum = { 1, 2 }, maximum = { 7, 8 }, mean = { 4, 5 } } do
      assert.same({ expected }, images:background({ method = method }).pixels:totable())
    end
  end)
end)

describe("mending", function()
  local x = whorl.linspace(0, 1, 12)
  local function linear(a, b, c) return 3 * a - 2 * b + (c or 0) end

  it("restores a linear field through outliers and a hole, in 2D and 3D", function()
    for _, z in ipairs { false, x } do
      local field = whorl.field { x = x, y = x, z = z or nil, u = linear, v = 1 }
      local truth, plane = field.u:copy(), z and field.u[6] or field.u
      plane[3][9] = 40
      for j = 6, 9 do for i = 3, 6 do plane[j][i] = 0 / 0 end end
      local mended, counts = field:mend()
      assert.same({ outliers = 1, gaps = 16 }, counts)
      assert.equal(17, (1 - mended.valid):sum())
      support.below((mended.u - truth):abs():max(), 1e-4)
    end
  end)

  it("neither writes into a mask nor reaches across it", function()
    local field = whorl.field { x = x, y = x, v = 0, u = function(a) return a < 0.5 and 1 or 7 end,
      mask = function(a) return math.abs(a - 0.46) < 0.02 and 1 or 0 end }
    field.u[4][5] = 0 / 0
    local mended = field:mend()
    assert.near(1, mended.u[4][5], 1e-12)
    assert.same(field.mask:totable(), mended.u:isnan():totable())
  end)
end)
