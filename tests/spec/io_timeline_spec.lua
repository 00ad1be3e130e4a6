-- Cameras' films, and the order, times and pairs of a recording.

local films = require "films"
local support = require "support"

local folder = support.folder()
local function file(name, bytes) return support.write(folder .. "/" .. name, bytes) end

local function quietly(call)
  local said, value = support.warnings(call)
  assert.same({}, said)
  return value
end

local function warned(piece, call)
  local said, value = support.warnings(call)
  assert(table.concat(said, "\n"):find(piece, 1, true), ("no warning of '%s' in: %s"):format(piece, table.concat(said)))
  return value
end

local function check_pixels(series, count)
  assert.equal(count, #series)
  for i, image in ipairs(series) do
    for x = 1, films.WIDTH do assert.equal(100 * (i - 1) + 20 + x - 1, image.pixels[3][x]) end
  end
end

local function near_all(expected, found, tolerance)
  assert.equal(#expected, #found)
  for i, value in ipairs(expected) do assert.near(value, found[i], tolerance) end
end

describe("a camera's film", function()
  it("of a Phantom has its counts, and times from its stamps and not its rate", function()
    for _, how in ipairs { {}, { bits = 10 }, { bits = 12 } } do
      local series = quietly(function() return whorl.read(file("a.cine", films.cine({ 0, 1e-4, 2e-4 }, how))) end)
      check_pixels(series, 3)
      near_all({ 0, 1e-4, 2e-4 }, series.times, 1e-12)
    end
  end)

  it("of a Phantom is turned as its setup says, and its mosaic is smoothed", function()
    assert.equal(20, whorl.read(file("b.cine", films.cine({ 0 }, { flipped = true })))[1].pixels[1][1])
    local turned = whorl.read(file("b.cine", films.cine({ 0 }, { turn = 90 })))[1]
    assert.same({ 3, 32, 31 }, { turned.width, turned.height, turned.pixels[1][1] })
    local smoothed = whorl.read(file("b.cine", films.cine({ 0 }, { mosaic = true })))[1].pixels
    assert.same({ 13, 5.5 }, { smoothed[2][4], smoothed[1][1] })
  end)

  it("of a Photron is read from either file, with the step at which it was saved", function()
    for _, bits in ipairs { 12, 16 } do
      file("p.cihx", films.cihx(4, bits))
      check_pixels(whorl.read(file("p.mraw", films.mraw(4, bits))), 4)
      assert.near(3e-3, quietly(function() return whorl.read(folder .. "/p.cihx") end).times[4], 1e-15)
    end
    support.fails(function() whorl.read(file("q.mraw", films.mraw(3, 16))) end, "q.mraw", ".cihx")
    assert.near(1e-3, whorl.read(file("q.cih", films.cih)).times[3], 1e-15)
  end)

  it("of StreamPix keeps uneven stamps, and starts where a loop did", function()
    local series = quietly(function() return whorl.read(file("a.seq", films.seq { 0, 0.033, 0.070, 0.102 })) end)
    check_pixels(series, 4)
    near_all({ 0, 0.033, 0.070, 0.102 }, series.times, 1e-9)
    assert.equal(200, whorl.read(file("a.seq", films.seq { 0.2, 0.3, 0, 0.1 }))[1].pixels[1][1])
  end)

  it("of a PCO is one image", function()
    assert.equal(127, whorl.read(file("a.b16", films.b16)).pixels[3][8])
  end)

  it("of ImageJ follows its description", function()
    check_pixels(whorl.read(file("a.tif", films.imagej(5, "slices=5\n"))), 5)
    check_pixels(whorl.read(file("a.tif", films.imagej(3, "", true))), 3)
    local path = file("a.tif", films.imagej(12, "channels=2\nslices=3\nframes=2\nfinterval=4\ntunit=ms\n"))
    assert.equal(600, warned("`plane`", function() return whorl.read(path) end)[2].pixels[1][1])
    local series = quietly(function() return whorl.read(path, { channel = 2, plane = 3 }) end)
    assert.same({ 2, 1100, 0.004 }, { #series, series[2].pixels[1][1], series.times[2] })
    support.fails(function() whorl.read(path, { channel = 3 }) end, "only 2 channels")
  end)

  it("that was cut short keeps its whole frames, and says so", function()
    file("c.cihx", films.cihx(3, 16))
    for name, bytes in pairs {
      ["c.cine"] = films.cine { 0, 1, 2 }, ["c.seq"] = films.seq { 0, 1, 2 }, ["c.mraw"] = films.mraw(3, 16),
      ["c.tif"] = films.imagej(3, ""),
    } do
      check_pixels(warned("declares 3 frames", function() return whorl.read(file(name, bytes:sub(1, -90))) end), 2)
    end
  end)

  it("of 50 GB opens without being read", function()
    file("huge.cihx", (films.cihx(25000, 16):gsub(">32<", ">1024<"):gsub(">3<", ">1024<"):gsub(">400<", ">999999<")))
    local handle = assert(io.open(folder .. "/huge.mraw", "wb"))
    handle:seek("set", (25000 << 21) - 2) -- a hole, which takes no room
    handle:write("\7\0"):close()
    whorl.memory(1 << 26)
    local read, last = pcall(function() return whorl.read(folder .. "/huge.cihx")[25000].pixels[1024][1024] end)
    whorl.memory(0)
    os.remove(folder .. "/huge.mraw")
    assert.same({ true, 7 }, { read, last })
  end)
end)

describe("a timeline", function()
  local frames = whorl.piv.synthesize { size = 64, flow = { 2, -1 }, frames = 12 }:cache()
  local function recording(name_of, skipped)
    local place = support.folder()
    for i = 1, 12 do
      if not (skipped or {})[i] then whorl.write(place .. "/" .. name_of(i) .. ".tif", frames[i]) end
    end
    return place
  end
  local function shifts(source, opts, reading)
    local series, list = whorl.piv.series(whorl.read(source, reading), opts), {}
    for i, field in ipairs(series) do list[i] = field.u:median() end
    list.series = series
    return list
  end
  local function check_shifts(count, list)
    assert.equal(count, #list)
    for _, shift in ipairs(list) do assert.near(2, shift, 0.1) end
    return list.series
  end
  local function video(name, settings)
    local path, source = folder .. "/" .. name, recording(function(i) return ("f%02d"):format(i) end)
    assert.equal(0, (support.shell(("ffmpeg -v error -y %s %s"):format(settings:gsub("IN", function()
      return "-i " .. support.quote(source .. "/f%02d.tif")
    end), support.quote(path)))))
    return path
  end

  it("orders signed numbers, decimals and counters after a point", function()
    for _, name_of in ipairs {
      function(i) return ("Img%s%03d"):format(i < 6 and "-" or "", math.abs(i - 6)) end,
      function(i) return "t" .. (17 + i) * 5 / 100 end,
      function(i) return "run1." .. i + 4 end,
      function(i) return "f-" .. 10 * i end,
    } do
      check_shifts(11, quietly(function() return shifts(recording(name_of)) end))
    end
  end)

  it("allows for files that are missing", function()
    local source = recording(function(i) return "f" .. i end, { [4] = true, [9] = true })
    local series = check_shifts(9, warned("1 after", function() return shifts(source, {}, { interval = 0.1 }) end))
    near_all({ 0.05, 0.15, 0.3, 0.45 }, { table.unpack(series.times, 1, 4) }, 1e-12)
    assert.equal(9, #whorl.read(whorl.write(folder .. "/gaps.h5", series)))
    series = check_shifts(9, warned("f3.tif", function() return shifts(source, { pulse = 0.1 }) end))
    assert.near(0.3, series.times[3], 1e-12)
    check_shifts(4, warned("missing", function() return shifts(source, { pairing = "pairs" }) end))
  end)

  it("leaves out a pair across a long gap", function()
    local source = recording(function(i) return "f" .. (i > 6 and i + 50 or i) end)
    check_shifts(10, warned("1 of the 11 pairs", function() return shifts(source) end))
  end)

  it("finds separate pairs in the names", function()
    check_shifts(6, quietly(function()
      return shifts(recording(function(i) return ("frame%s_%d"):format(i % 2 == 1 and "A" or "B", (i + 1) // 2) end))
    end))
    local source = recording(function(i) return ("shot%d_%d"):format((i + 1) // 2, 2 - i % 2) end)
    check_shifts(6, warned("pairing", function() return shifts(source) end))
    check_shifts(11, quietly(function() return shifts(source, { pairing = "sequence" }) end))
    local _, told = support.whorl("info " .. support.quote(source))
    assert.truthy(told:find "order: from .*shot1_1.* to .*shot6_2.*pairing: pairs")
  end)

  it("finds separate pairs in the stamps", function()
    local images = whorl.read(file("d.cine", films.cine { 0, 0.0099, 0.01, 0.0199, 0.02, 0.0299, 0.03 }))
    local paired = require("whorl.piv.pairs").of(images, { pairing = "auto", step = 1, combine = 1 })
    assert.same({ 3, 2 }, { paired.count, paired.frame_of(1) })
    assert.near(1e-4, paired.dt(3), 1e-8)
  end)

  it("takes a video's dropped frames from its stamps", function()
    local path = video("dropped.mkv", "IN -vf 'select=not(eq(n\\,4))' -fps_mode passthrough -c:v ffv1")
    local series = check_shifts(10, warned("1 after frame 4", function() return shifts(path) end))
    assert.near(50, series:to_world { scale = 1 }[4].u:median(), 2.5)
  end)

  it("names a video's repeated frames, and their pairs are not valid", function()
    local path = video("repeated.mkv", "IN -r 30 -fps_mode cfr -c:v ffv1")
    local series, valid = warned("repeats the frame", function() return shifts(path) end).series, 0
    support.warnings(function()
      for _, field in ipairs(series) do valid = valid + field.valid:max() end
    end)
    assert.equal(11, valid)
  end)

  it("finds a rate that is finer than the stamps, and counts of 12 bits", function()
    local path = video("fast.mkv", "-f lavfi -i color=s=16x16:r=2000:d=0.04 -vf format=gray12le,geq=lum=80 -c:v ffv1")
    local series = select(2, support.warnings(function() return whorl.read(path) end))
    assert.near(79 / 2000, series.times[80], 1e-9)
    assert.equal(80, series[1].pixels:max())
  end)

  it("says that a video was cut short", function()
    local bytes = support.read(video("whole.mkv", "IN -c:v ffv1"))
    warned("declares 12 frames", function() return whorl.read(file("cut.mkv", bytes:sub(1, #bytes // 2))) end)
  end)

  it("turns a video as a player does", function()
    local bytes = support.read(video("upright.mp4", "IN -vf crop=64:48 -crf 5"))
    local unit = (">i4i4i4i4i4"):pack(1 << 16, 0, 0, 0, 1 << 16)
    local at = bytes:find(unit, bytes:find "tkhd", true)
    local turned = whorl.read(file("turned.mp4",
      bytes:sub(1, at - 1) .. (">i4i4i4i4i4"):pack(0, 1 << 16, 0, -1 << 16, 0) .. bytes:sub(at + 20)))
    local field = whorl.piv.correlate(turned[1], turned[2], { windows = { 32 } })
    assert.same({ 48, 64 }, { turned[1].width, turned[1].height })
    near_all({ 1, 2 }, { field.u:median(), field.v:median() }, 0.15)
  end)
end)
