local samples = require "samples"
local norms = require "norms"
local support = require "support"

local folder = support.folder()

local function file(name, bytes) return support.write(folder .. "/" .. name, bytes) end

local function listed(values) return values:isnan():where(-999, values):totable() end

local function same_numbers(expected, got, names)
  for _, name in ipairs(names) do assert.same(listed(expected[name]), listed(got[name]), name) end
end

describe("a written field", function()
  local field = samples.field(0)
  for extension, keeps_units in pairs { mat = true, dat = true, nc = true, npy = false, txt = false, csv = true } do
    it("comes back from ." .. extension .. ", and goes to the world frame", function()
      local back = whorl.read(whorl.write(folder .. "/field." .. extension, field))
      same_numbers(field, back, { "x", "y", "u", "v", "valid" })
      assert.equal(keeps_units and "px" or "", back:unit "u")
      same_numbers(field:to_world { scale = 2, dt = 4 }, back:to_world { scale = 2, dt = 4 }, { "x", "y", "u", "v" })
    end)
  end

  for _, extension in ipairs { "mat", "dat", "npy" } do
    it("comes back from ." .. extension .. " in a series, and in 3D", function()
      local back = whorl.read(whorl.write(folder .. "/series." .. extension, { field, samples.field(0.25) }))
      assert.same({ 0, 0.25 }, back.times)
      same_numbers(samples.field(0.25), back[2], { "x", "y", "u", "v" })
      local solid = whorl.field {
        x = { 0, 1 }, y = { 0, 1, 3 }, z = { 1, 2, 3, 5 }, u = function(x, y, z) return x + 10 * y + 100 * z end,
          v = 0, w = 1,
      }
      same_numbers(solid, whorl.read(whorl.write(folder .. "/solid." .. extension, solid)), { "x", "y", "z", "u" })
    end)
  end

  it("is refused from a .mat file whose matrix claims other sizes than its values have", function()
    local bytes = support.read(whorl.write(folder .. "/whole.mat", field))
    for _, rows in ipairs { 4, 1 << 28 } do -- the first variable's count of rows, which was 3
      local path = file("claims.mat", bytes:sub(1, 160) .. string.pack("<i4", rows) .. bytes:sub(165))
      assert.error_matches(function() whorl.read(path) end, "claims.mat: it is not a whole MAT%-file")
    end
  end)

  it("is listed with its time in a VTK collection, with names kept as text", function()
    local odd = samples.field(0.5):set('a<b"', 1)
    local listing = support.read(whorl.write(folder .. "/a&b.pvd", whorl.series { odd }))
    assert.matches('file="a&amp;b_frames/000001.vtr" part="0" timestep="0.5"', listing, 1, true)
    local piece = support.read(folder .. "/a&b_frames/000001.vtr")
    assert.matches('Name="a&lt;b&quot;"', piece, 1, true)
    local _, x = support.shell(("echo %s | base64 -d"):format(piece:match 'Name="x"[^>]*>([^<]*)'))
    assert.same({ 32, 8, 16, 24, 32, 41 }, { ("I8dddd"):unpack(x) })
  end)
end)

describe("another program's text", function()
  for name, expected in pairs {
    dantec = { frame = "world", unit = "m/s", valid = { { 1, 0 }, { 0, 1 } }, missing = 1 },
    insight = { frame = "world", unit = "m/s", valid = { { 1, 0 }, { 1, 1 } }, missing = 1 },
    davis = { frame = "world", unit = "m/s", valid = { { 1, 0 }, { 1, 1 } }, missing = 1 },
    pivlab = { frame = "image", unit = "px/frame", valid = { { 1, 0 }, { 0, 1 } }, missing = 1 },
    openpiv = { frame = "world", unit = "", valid = { { 1, 0 }, { 0, 1 } }, missing = 1 },
    blocks = { frame = "unknown", unit = "m/s", valid = { { 1, 1 }, { 1, 1 } }, missing = 0 },
    bare = { frame = "unknown", unit = "", valid = { { 1, 1 }, { 1, 1 } }, missing = 0 },
  } do
    it(name .. " keeps its frame, units and flags, also as UTF-16 with CRLF", function()
      local wide = "\255\254" .. samples.text[name]:gsub("\n", "\r\n\r\n"):gsub(".", "%0\0")
      for _, bytes in ipairs { samples.text[name], wide } do
        local field = whorl.read(file(name, bytes))
        assert.same(expected, {
          frame = field.frame, unit = field:unit "u", valid = field.valid:totable(), missing = field.u:isnan():sum(),
        })
        assert.same({ 1.5, -2.5, 4.5 }, { field.u[1][1], field.v[1][1], field.u[2][2] })
      end
    end)
  end

  it("is refused with the line where it is cut short or too long", function()
    local whole = samples.text.insight
    support.fails(function() whorl.read(file("cut.vec", whole:sub(1, -12))) end, "cut.vec", "line 5", "the file ends")
    support.fails(function() whorl.read(file("long.vec", whole .. "1, 2, 3, 4, 1\n")) end, "line 6", "more numbers")
  end)

  it("in pixels with y up is only scaled by to_world", function()
    local pixels = samples.text.insight:gsub(" mm", " pixel"):gsub(" m/s", " pixel")
    local field = whorl.read(file("pixels.vec", pixels)):to_world { scale = 2 }
    assert.same({ -4, -2 }, field.y:totable())
    assert.near(-2.5 * 2 / 0.002, field.v[1][1], 1e-9)
  end)
end)

describe("named arrays", function()
  it("in classic netCDF follow their dimensions, and must be whole", function()
    assert.same({ { 1, 4 }, { 2, 5 }, { 3, 6 } }, whorl.read(file("classic.nc", samples.netcdf)).u:totable())
    support.fails(function() whorl.read(file("cut.nc", samples.netcdf:sub(1, -5))) end, "cut.nc", "truncated")
  end)

  it("are read by the names given, on a meshgrid or an ndgrid", function()
    local hdf5 = require("whorl.native").hdf5
    for _, arrays in ipairs {
      { A = { { 1, 2, 3 }, { 1, 2, 3 } }, B = { { 6, 6, 6 }, { 5, 5, 5 } }, C = { { 4, 5, 6 }, { 1, 2, 3 } } },
      { A = { { 1, 1 }, { 2, 2 }, { 3, 3 } }, B = { { 5, 6 }, { 5, 6 }, { 5, 6 } },
        C = { { 1, 4 }, { 2, 5 }, { 3, 6 } } },
    } do
      local path = folder .. "/mesh.h5"
      local made <close> = hdf5.create(path)
      for name, rows in pairs(arrays) do
        hdf5.define(made, name, false, #rows, #rows[1])
        hdf5.write(made, name, whorl.array(rows))
      end
      hdf5.finish(made)
      local field = whorl.read(path, { datasets = { x = "A", y = "/B", u = "C" } })
      assert.same({ { 5, 6 }, { { 1, 2, 3 }, { 4, 5, 6 } } }, { field.y:totable(), field.u:totable() })
      support.fails(function() whorl.read(path, { datasets = { x = "Q" } }) end, "no dataset 'Q'")
    end
  end)
end)

describe("DaVis images", function()
  it("unpack from each packing, a double frame as two pages", function()
    for packing, bytes in pairs(samples.davis_images) do
      local pages = whorl.read(file("pair.im7", bytes))
      assert.equal(folder .. "/pair.im7, page 2", pages.names[2])
      assert.same({ { { 5, 7, 4, 1000 } }, { { 1001, 999, 1002, 1003 } } },
        { pages[1].pixels:totable(), pages[2].pixels:totable() }, packing)
    end
  end)
end)

describe("video", function()
  local function encode(name, settings)
    local path = folder .. "/" .. name
    assert.equal(0, (support.shell(("ffmpeg -v error -f lavfi -i color=s=32x16:r=25:d=3 %s %s"):format(settings,
      support.quote(path)))))
    return whorl.read(path)
  end

  it("gives any frame exactly, at 16 bits, with its time", function()
    local frames = encode("deep.mkv", "-vf 'format=gray16le,geq=lum=700*N+X' -c:v ffv1")
    assert.same({ 75, 16 }, { #frames, frames[1].bits })
    assert.near(2, frames.times[51], 1e-12)
    for _, i in ipairs { 60, 2, 75, 40, 41 } do assert.equal(700 * (i - 1) + 3, frames[i].pixels[1][4]) end
  end)

  it("seeks to the right frame between key frames", function()
    local frames = encode("lossy.mp4", "-vf 'geq=lum=30+2*N:cb=128:cr=128' -crf 5 -g 20")
    for _, i in ipairs { 70, 35, 3 } do assert.near((14 + 2 * (i - 1)) * 255 / 219, frames[i].pixels:mean(), 1.1) end
  end)

  it("does not follow a playlist to other files", function()
    local list = file("list.mp4", "ffconcat version \nfile lossy.mp4\n")
    support.fails(function() require("whorl.io.formats.video").read(list, {}) end, "list.mp4")
  end)
end)

describe("real files", function()
  for name, expected in pairs {
    ["tsi_insight/Run000001.T000.D000.P000.H001.L.vec"] = { 63, 63, "world", "mm", "m/s", 353 },
    ["davis_txt/B00001.txt"] = { 64, 64, "world", "mm", "m/s", 2530 },
    ["davis_vc7/2C.VC7"] = { 57, 43, "world", "mm", "m/s", 57 },
    ["davis_vc7/3C.VC7"] = { 42, 30, "world", "mm", "m/s", 137 },
    ["davis_vc7/davis84_B00001.vc7"] = { 64, 64, "image", "px", "px", 252 },
    ["pivlab/datos_1.txt"] = { 10, 12, "image", "m", "m/s", 22 },
    ["openpiv/vortex.txt"] = { 63, 59, "world", "", "", 2 },
    ["openpiv/exp1_001_b.txt"] = { 30, 22, "unknown", "", "", 0 },
    ["pivview/reyn.dat"] = { 31, 15, "world", "mm", "m/s", 0 },
    ["tecplot/example_vel_000005.dat"] = { 289, 214, "unknown", "", "", 0 },
  } do
    it(name .. " has its grid, frame, units and invalid vectors", function()
      local field = whorl.read(support.data(pending, "vectors/" .. name))
      assert.same(expected,
        { field.size[1], field.size[2], field.frame, field.length_unit, field:unit "u", field.valid:eq(0):sum() })
    end)
  end

  it("from PIVview average to PIVview's own mean", function()
    local frames = whorl.read(support.data(pending, "vectors/pivview/*.nc"))
    local mean = frames:map(function(field) return field:select():set("valid", 1) end):statistics() -- as PIVview does
    local theirs = whorl.read(support.data(pending, "vectors/pivview/avg.dat"))
    for _, name in ipairs { "x", "y", "u", "v" } do
      support.below((mean[name] - theirs[name]):abs():max(), 1e-3, name)
    end
  end)

  it("from DaVis have the sums of LaVision's reader, and vectors that follow the images", function()
    local pages = whorl.read(support.data(pending, "images/davis_im7/1camera.im7"))
    assert.same({ 39245168, 42741117 }, { pages[1].pixels:sum(), pages[2].pixels:sum() })
    local ours = whorl.piv.series(pages)[1]:to_world { scale = 0.250682e-3, dt = 0.01 }
    local theirs = whorl.read(support.data(pending, "vectors/davis_vc7/2C.VC7"))
    assert.near(norms.present(theirs.u, 0.03):mean(), norms.present(ours.u, 0.03):mean(), 0.006)
    assert.near(norms.present(theirs.v, 0.03):mean(), norms.present(ours.v, 0.03):mean(), 0.006)
  end)
end)
