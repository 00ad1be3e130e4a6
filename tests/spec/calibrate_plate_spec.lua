local plates = require "plates"
local support = require "support"

local camera = whorl.camera

-- The numbers that the marks really have, and how far the found ones are from whole, in px.
local function check_numbers(eye, points, pitch, what)
  local U, V = eye:on(points.x, points.y, {})
  local i, j = (U / pitch + 0.5):floor(), (V / pitch + 0.5):floor()
  local x, y = eye:project(i * pitch, j * pitch, 0)
  support.below((x - points.x):hypot(y - points.y):rms(), 0.15, what)
  local least = math.huge
  for _, turned in ipairs { { i, j }, { -j, i }, { -i, -j }, { j, -i } } do
    least = math.min(least, (points.i - turned[1]):std() + (points.j - turned[2]):std())
  end
  support.below(least, 1e-9, what)
end

local function quietly(call)
  local said, result, second = support.warnings(call)
  assert.same({}, said)
  return result, second
end

local function warns(words, call)
  local said, result = support.warnings(call)
  assert.matches(words, table.concat(said, "\n"), 1, true)
  return result
end

describe("the plate finder", function()
  it("tells each kind, at any turn, in perspective, partly hidden and unevenly lit", function()
    for k, case in ipairs {
      { "dark dots", 45 }, { "bright dots", 30 }, { "dark crosses", 200 }, { "bright crosses", 77 },
      { "checkerboard", 130 }, { "ChArUco", -20 },
    } do
      local eye = plates.eye { from = { 170, 30 * k - 100, 200 }, focal = 900, roll = case[2], barrel = 0.05,
        size = { 480, 440 } }
      local how = { kind = case[1]:match "%a+$", bright = case[1]:find "bright", pitch = 11, half = { 4, 3 },
        light = 0.2,
        hidden = function(x, y) return (x - 260 + 0.2 * y):abs():lt(14) end }
      local points, plate = camera.plate(eye:picture(how), { pitch = 11 })
      assert.equal(case[1], plate.kind)
      assert.is_nil(plate.marker)
      support.above(#points, 48, case[1])
      check_numbers(eye, points, 11, case[1])
    end
  end)

  it("finds all dots before a dark ground, and counts from the larger one or from `origin`", function()
    local eye = plates.eye { from = { 0, 0, 300 }, at = { 7, 0, 0 }, focal = 900, roll = 30, size = { 440, 400 } }
    local U, V = eye:on(select(1, eye:pixels()), select(2, eye:pixels()), {})
    local ground = U:abs():maximum(V:abs()):lt(45):where(1, 0.07)
    local image = whorl.image(eye:picture { pitch = 10, marker = true }.pixels * ground * 250)
    for _, case in ipairs { { {}, 0, 1 }, { { origin = { eye:project(20, 0, 0) }, toward = { eye:project(-20, 0, 0) } },
      20, -1 } } do
      case[1].pitch = 10
      local points = camera.plate(image, case[1])
      local x, y = eye:project(case[2] + case[3] * points.X, case[3] * points.Y, 0)
      assert.equal(81, #points)
      support.below((x - points.x):hypot(y - points.y):max(), 0.1)
    end
  end)

  it("sees no plate in particles, noise or a blank", function()
    for _, image in ipairs { (whorl.piv.synthesize {}), whorl.image(whorl.random { 200, 200 }),
      whorl.image(whorl.zeros { 9, 9 }) } do
      support.fails(function() camera.plate(image, { pitch = 1 }) end, "no plate was found")
    end
  end)
end)

describe("a plate that is moved along Z", function()
  local eye, depths = plates.eye { from = { -250, 0, 350 }, focal = 1600 }, { -8, 0, 8 }
  local function traverse(how, by)
    return whorl.series(3, function(k) return (by or eye):picture(how, { at = { 0, 0, depths[k] } }) end):cache()
  end

  it("keeps its origin by a marker, by its outline, or by what a camera can be", function()
    for _, how in ipairs { { marker = true, half = { 9, 9 } }, { half = { 3, 3 } }, { half = { 12, 9 } } } do
      how.pitch = 8
      local points = quietly(function()
        return camera.target(traverse(how), { pitch = 8, z = depths, origin = { eye:project(8, 0, -8) } }) end)
      support.below(eye:miss(camera.calibrate(points), 20, 8, { 8, 0 }), 0.1)
    end
  end)

  it("is numbered from the right by a camera behind it, and says if z is reversed", function()
    local behind, how = plates.eye { from = { -120, 0, -400 }, focal = 1600 }, { pitch = 8, marker = true }
    local front = traverse(how)
    local rig = warns("camera 2 is behind the sheet", function()
      return camera.from_plates({ front, traverse(how, behind) }, { pitch = 8, z = depths }) end)
    support.below(behind:miss(rig[2], 20, 5), 0.1)
    warns("left-handed", function() camera.from_plates({ front }, { pitch = 8, z = { 8, 0, -8 } }) end)
  end)

  it("holds far outside its depth through glass and water, where a polynomial does not", function()
    local wet = plates.eye { from = { -230, 40, 300 }, at = { 22, -4, 0 }, focal = 1000, wall = 90, glass = 10 }
    local images, settings = traverse({ pitch = 12, half = { 7, 5 }, marker = true }, wet), { pitch = 12, z = depths }
    settings.model = "polynomial"
    local polynomial = camera.from_plates({ images }, settings)[1]
    settings.model, settings.glass = "auto", 10
    local found = quietly(function() return camera.from_plates({ images }, settings) end)[1]
    assert.equal("refraction", found.model)
    support.below(wet:miss(found, 35, -60), 0.25)
    support.above(wet:miss(polynomial, 35, -60), 3 * wet:miss(found, 35, -60))
    local X, Y = found:locate(30, 40, { plane = -60 })
    assert.near(30, found:project(X, Y, -60), 1e-7)
  end)
end)

describe("one picture of a two-level plate", function()
  it("gives a camera with depth, at much parallax or little", function()
    for _, from in ipairs { { -250, 30, 300 }, { 50, 0, 400 } } do
      local eye = plates.eye { from = from, focal = 1200 }
      local image = eye:picture { pitch = 15, step = 3, half = { 3, 3 }, radius = 0.12, marker = true, bright = true }
      local rig, plate = quietly(function() return camera.from_plates({ image }, { pitch = 15, step = 3 }) end)
      assert.same({ 2, nil }, { plate.levels, rig[1].flat })
      support.below(eye:miss(rig[1], 35, 6), 0.2)
      local one_level = camera.from_plates({ image }, { pitch = 15 })[1]
      assert.is_true(one_level.flat)
      support.below(eye:miss(one_level, 35, 0), 0.1)
    end
  end)
end)

describe("a plate in free poses", function()
  local tilts = { { 0, 0 }, { 25, 5 }, { -25, 10 }, { 5, 25 }, { -10, -25 } }
  local function held(eye, how, scale)
    return whorl.series(#tilts, function(k)
      return eye:picture(how,
        { tilt = { tilts[k][1] * scale, tilts[k][2] * scale }, at = { 3 * (k - 1), 2 * (1 - k), 4 * (k - 1) } })
    end)
  end

  it("gives a rig whose cameras each see another part, one of them upside down", function()
    local eyes = {
      plates.eye { from = { -70, 0, 200 }, at = { -12, 0, 0 }, focal = 640, barrel = 0.06 },
      plates.eye { from = { 80, 20, 200 }, at = { 24, 12, 0 }, focal = 700, roll = 180 },
    }
    for _, kind in ipairs { "checkerboard", "ChArUco" } do
      local how = { kind = kind, pitch = 12, half = { 8, 6 } }
      local rig = quietly(function() return camera.from_plates({ held(eyes[1], how, 1), held(eyes[2], how, 1) },
        { pitch = 12 }) end)
      for k, eye in ipairs(eyes) do
        assert.near(1, rig[k].optics.focal / eye.focal, 0.005)
        support.below(eye:miss(rig[k], 20, 25, { -12, 0 }), 0.3, kind)
      end
    end
  end)

  it("says when the poses are parallel", function()
    local eye = plates.eye { from = { 0, 0, 200 }, focal = 500, size = { 240, 200 } }
    warns("too little depth", function() camera.from_plates({ held(eye, { pitch = 9 }, 0) }, { pitch = 9 }) end)
  end)
end)

describe("one plate", function()
  it("gets the simplest model that fits", function()
    local eye = plates.eye { from = { 100, 0, 300 }, focal = 900 }
    local function model_for(bend)
      local n = whorl.linspace(0, 142, 143)
      local X, Y = ((n + 0.5) % 13 - 6.5) * 10, (((n + 0.5) / 13):floor() - 5) * 10
      local x, y = eye:project(X + bend * X ^ 3, Y, 0)
      local noise = whorl.random { 2, 143 } * 0.03
      return camera.calibrate({ X = X, Y = Y, x = x + noise[1], y = y + noise[2] },
        { model = "auto", size = eye.size }).model
    end
    assert.equal("homography", model_for(0))
    assert.equal("polynomial", model_for(1e-5)) -- as through the wall of a round tank
    eye.barrel = 0.03
    assert.is_true(({ pinhole = true, fisheye = true })[model_for(0)])
  end)

  it("says when it is too small for the image, and refuses another plane", function()
    local image = plates.eye { from = { 0, 0, 300 }, focal = 600 }:picture { pitch = 10, half = { 2, 2 } }
    local found = warns("extrapolated", function() return camera.from_plates({ image }, { pitch = 10 })[1] end)
    support.fails(function() found:locate(1, 1, { plane = 5 }) end, "plane Z = 0 alone")
  end)
end)

describe("points in one tilted plane", function()
  it("are refused at any rounding, and a thin set is doubted", function()
    local eye, n = plates.eye { from = { -250, 0, 350 }, focal = 1600 }, whorl.linspace(0.5, 80.5, 81)
    local X, Y = 8 * ((n % 9):floor() - 4), 8 * ((n / 9):floor() - 4)
    local Z = 0.3093 * X + 0.1 * Y
    local x, y = eye:project(X, Y, Z)
    for _, digit in ipairs { 1, 0.1, 0.01 } do
      support.fails(function() camera.calibrate { X = X, Y = Y, Z = (Z / digit + 0.5):floor() * digit, x = x,
        y = y } end, "coplanar")
    end
    warns("too little depth", function() camera.calibrate { X = X, Y = Y, Z = Z + 0.2 * whorl.random(81), x = x,
      y = y } end)
  end)
end)
