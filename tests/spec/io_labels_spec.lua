-- Labelled arrays and tables of other programs. Fields have u = 10 + i and v = -j at node (i, j), from 0.

local hdf5 = require("whorl.native").hdf5
local samples = require "samples"
local support = require "support"

local folder = support.folder()
local function file(name, bytes) return support.write(folder .. "/" .. name, bytes) end

-- Each entry has a name, values, and perhaps the names of its dimensions and attributes.
local function labelled(entries)
  local path = folder .. "/labelled.nc"
  local out <close> = hdf5.create(path)
  for _, entry in ipairs(entries) do
    local values = whorl.array(entry[2])
    hdf5.define(out, entry[1], false, table.unpack(values.shape))
    hdf5.write(out, entry[1], values)
    if not entry[3] and #values.shape == 1 then hdf5.make_scale(out, entry[1], entry[1]) end
    for axis, scale in ipairs(entry[3] or {}) do hdf5.attach_scale(out, entry[1], axis, scale) end
    for key, value in pairs(entry) do
      if type(key) == "string" then hdf5.set_attribute(out, entry[1], key, value) end
    end
  end
  hdf5.finish(out)
  return path
end

local function rows(header, row_of)
  local lines = { header }
  for j = 2, 0, -1 do
    for i = 0, 2 do lines[#lines + 1] = table.concat(row_of(i, j, i == 1 and j == 1), " ") end
  end
  return table.concat(lines, "\n") .. "\n"
end

local function read(bytes, opts)
  local said, value = support.warnings(function() return whorl.read(file("rows.txt", bytes), opts) end)
  return value, table.concat(said, "\n")
end

describe("labelled arrays", function()
  it("are laid out by the names of their dimensions, in any order", function()
    local base = whorl.array { 0, 1 }:reshape { 2, 1, 1, 1 } * 100 + whorl.array { 0, 1 }:reshape { 1, 1, 2, 1 } * 10
      + whorl.array { 0, 1 }
    local names = { "time", "level", "north", "x" }
    for _, order in ipairs { { 1, 2, 3, 4 }, { 4, 3, 2, 1 }, { 3, 4, 1, 2 }, { 2, 4, 1, 3 } } do
      local dimensions = {}
      for axis, from in ipairs(order) do dimensions[axis] = names[from] end
      local series = whorl.read(labelled {
        { "x", { 0, 1 }, units = "mm" }, { "north", { 0, 0.002 }, axis = "Y", units = "m" }, { "level", { 7 } },
        { "time", { 0, 2 }, units = "milliseconds since 2024-01-01 00:00:01" },
        { "wind", require("whorl.native").bytes.permute(base, table.unpack(order)), dimensions,
          standard_name = "eastward_wind" },
      })
      assert.same({ { 100, 101 }, { 110, 111 } }, series[2].u:totable())
      assert.same({ 2, "mm", "s" }, { series[1].y[2], series[1].length_unit, series.time_unit })
      assert.near(1.002, series.times[2], 1e-12)
    end
  end)

  it("lose what CF marks as missing, and are unpacked", function()
    for _, case in ipairs {
      { 9.969209968386869e36 }, { -999, missing_value = -999 }, { 77, valid_max = 50 }, { -1, _FillValue = -1 },
      { 0 / 0, _FillValue = 0 / 0 },
    } do
      local entry = { "u", { { 1, case[1] }, { 3, 4 } }, { "y", "x" }, scale_factor = 2, add_offset = 1 }
      for key, value in pairs(case) do entry[key] = key == 1 and "u" or value end
      local field = whorl.read(labelled { { "x", { 0, 1 } }, { "y", { 0, 1 } }, entry })
      assert.same({ 9, 3, 3 }, { field.u[2][2], field.u:count(), field.valid:sum() })
    end
    local attributes = { valid_range = { 0, -56 }, _FillValue = { -1 } }
    local unpack = require("whorl.io.cf").unpacker(function(key) return attributes[key] or {} end,
      function() return "true" end, "i1", true)
    local values = unpack(whorl.array { 100, -100, -1, -20 })
    assert.same({ 100, 156, 2 }, { values[1], values[2], values:count() })
  end)

  it("without names are doubted where only x first conserves mass", function()
    local x = whorl.linspace(0, 3, 12)
    local flow = whorl.field { x = x, y = x, u = function(a, b) return math.sin(a) * math.cos(2 * b) * 2 end,
      v = function(a, b) return -math.cos(a) * math.sin(2 * b) end }
    local function said(u, v)
      return support.warnings(function() whorl.read(labelled { { "x", x }, { "y", x }, { "u", u }, { "v", v } }) end)
    end
    assert.same({}, (said(flow.u, flow.v)))
    assert.truthy(said(flow.u:transpose(), flow.v:transpose())[1]:find "x first")
  end)

  it("of UVMAT are its last vectors, as a table or moved to the grid", function()
    local path = labelled {
      { "Civ1_U", { 9 } }, { "Civ2_X", { 5, 15, 5, 15 } }, { "Civ2_Y", { 5, 5, 15, 15 } }, { "Civ2_U", { 1, 2, 3, 4 } },
      { "Civ2_V", { 0, 0, 0, 0 } }, { "Civ2_FF", { 0, 0, 1, 0 } },
    }
    assert.same({ 1, 1, 0, 1 }, whorl.read(path).valid:totable())
    local field = whorl.read(path, { as = "field" })
    assert.same({ 4, "world", "px" }, { field.u[2][2], field.frame, field:unit "u" })
  end)

  local function in_memory(arrays)
    local list = {}
    for name, values in pairs(arrays) do
      local dataset = whorl.array(values).shape
      dataset.name, dataset.values, dataset.attributes, list[#list + 1] = name, whorl.array(values), {}, dataset
    end
    return require("whorl.io.datasets").in_memory("held.h5", list, {}, {})
  end
  local FLUIDIMAGE = {
    ["piv0/deltaxs"] = { 9 }, ["piv1/deltaxs"] = { 0, 0, 0, 0 }, ["piv1/errors/keys"] = { 2 },
    ["piv1/ixvecs_final"] = { 16, 16, 32, 32 }, ["piv1/iyvecs_final"] = { 16, 32, 16, 32 },
    ["piv1/deltaxs_final"] = { 1, 2, 3, 4 }, ["piv1/deltays_final"] = { 0, 0, 0, 0 },
  }

  it("of fluidimage are its last pass, with its errors flagged", function()
    local field = in_memory(FLUIDIMAGE)
    assert.same({ { { 1, 3 }, { 2, 4 } }, 0, "image" }, { field.u:totable(), field.valid[1][2], field.frame })
  end)

  it("of other programs are read or refused when an array is absent or of another shape", function()
    local uvmat = { Civ1_X = { 1, 2 }, Civ1_Y = { 1, 2 }, Civ1_U = { 1, 2 }, Civ1_V = { 1, 2 }, Civ1_FF = { 0, 1 } }
    for _, whole in ipairs { FLUIDIMAGE, uvmat } do
      for name in pairs(whole) do
        for _, values in ipairs { false, { -7, 1e99, 0.5 }, { { 1, 2 }, { 3, 4 } } } do
          local arrays = require("whorl.core.options").merge(whole)
          arrays[name] = values or nil
          local _, done, problem = support.warnings(function() return pcall(in_memory, arrays) end)
          assert(done or problem:find "held.h5: " and not problem:find "%.lua:%d+:", problem)
        end
      end
    end
  end)

  it("of a PIVlab session are its validated vectors, in pixels", function()
    local cells = { { { 1, 1 }, { 2, 2 } }, { { 1, 2 }, { 1, 2 } }, { { 9, 9 }, { 9, 9 } }, { { 0, 0 }, { 0, 0 } },
      [7] = { { 1, 2 }, { 3, 4 } }, [9] = { { 1, 2 }, { 1, 1 } } }
    local field = require("whorl.io.results").pivlab_session("a.mat", 2, function(row, frame)
      return frame == 1 and cells[row] and whorl.array(cells[row])
    end, 1, require("whorl.io.datasets").in_memory)
    assert.same({ 3, 0, "px" }, { field.u[1][2], field.valid[2][1], field.length_unit })
  end)

  it("in a result have checksums, and flags take little room", function()
    local x = whorl.linspace(0, 1, 100)
    local field = whorl.field { x = x, y = x, u = whorl.random { 100, 100 }, valid = 1, mask = 0 }
    local bytes = support.read(whorl.write(folder .. "/a.h5", { field, field, field }))
    support.below(#bytes, 1.2 * 3 * 80000)
    local at = bytes:find(("d"):pack(field.u[50][50]), 1, true)
    local damaged = file("b.h5", bytes:sub(1, at - 1) .. ("\0"):rep(512) .. bytes:sub(at + 512))
    support.fails(function() return whorl.read(damaged)[1] end, "b.h5", "'u'", "damaged")
    at = bytes:find "GCOL" + 64
    file("b.h5", bytes:sub(1, at - 1) .. ("\0"):rep(512) .. bytes:sub(at + 512))
    support.fails(function() whorl.read(damaged) end, "b.h5", "damaged")
  end)

  it("in a MAT-file keep a unit's letters, and are refused when a checksum fails", function()
    local field = whorl.field({ x = { 0, 1 }, y = { 0, 1 }, u = 1 }, { length_unit = "µm" })
    assert.equal("µm", whorl.read(whorl.write(folder .. "/a.mat", field)).length_unit)
    local bytes = samples.compressed_mat(support.read(folder .. "/a.mat"))
    assert.equal(1, whorl.read(file("b.mat", bytes)).u:mean())
    support.fails(function() whorl.read(file("b.mat", bytes:sub(1, -3) .. "\0\0")) end, "b.mat", "checksum")
  end)
end)

describe("a table", function()
  local DANTEC = 'VARIABLES="x" "y" "x (mm)[mm]" "y (mm)[mm]" "U[m/s]" "V[m/s]" "Status"\nZONE I=3 J=3'

  it("has the same names and flags in text and in Tecplot", function()
    for _, case in ipairs { { "isValid", 1, 0 }, { "CHC", 1, -1 }, { "isNaN", 0, 1 }, { "Vector type", 1, 0 } } do
      local names = ('"x [mm]" "y [mm]" "Velocity u [m/s]" "Vy [m/s]" "%s"'):format(case[1])
      for _, header in ipairs { names, "VARIABLES=" .. names .. "\nZONE I=3 J=3" } do
        local field, said = read(rows(header, function(i, j, bad)
          return { i, j, bad and 99 or 10 + i, -j, case[bad and 3 or 2] }
        end))
        assert.same({ 12, -2, 8, "m/s", "" }, { field.u[3][3], field.v[3][3], field.u:count(), field:unit "v", said })
      end
    end
  end)

  it("of Dantec has metric places, and a status in numbers or words", function()
    local field = read(rows(DANTEC, function(i, j, bad) return { i, j, 4 * i, 4 * j, 10 + i, -j, bad and 1 or 0 } end))
    assert.same({ 8, "mm", 8 }, { field.x[3], field.length_unit, field.u:count() })
    field = read(rows("X Y Status U V", function(i, j, bad) return { i, j, bad and "Rejected" or "Valid", 1, 2 } end))
    assert.equal(8, field.u:count())
  end)

  it("in capitals has its units, and says why a row without a place keeps it from being a field", function()
    local function row_of(i, j) return { i, j, 1, 2 } end
    local field = read(rows("X[MM] Y[MM] U[M/S] V[M/S]", row_of))
    assert.same({ "mm", "m/s" }, { field.length_unit, field:unit "u" })
    assert.truthy(select(2, read(rows("x y u v", row_of) .. "NaN 1 1 1\n")):find "read as a table")
  end)

  it("warns of a flag whose meaning is not known, until it is named", function()
    local bytes = rows("x y u v flag", function(i, j, bad) return { i, j, 1, 2, bad and 0 or 1 } end)
    assert.truthy(select(2, read(bytes)):find "'flag'")
    assert.equal(8, read(bytes, { columns = { "x", "y", "u", "v", "valid" } }).valid:sum())
  end)

  it("of DaVis 10, older OpenPIV and PIVlab has its units, flags and frame", function()
    local field = read(rows('#DaVis 10.x 3C vector field 4 3 3 "x [mm]";"y [mm]";"Vx [m/s]";"Vy [m/s]";"Vz [m/s]"',
      function(i, j) return { i, j, 10 + i, -j, i } end))
    assert.same({ "mm", "m/s", 9, 9 }, { field.length_unit, field:unit "w", field.w:sum(), field.valid:sum() })
    field = read(rows("# x y u v mask", function(i, j, bad) return { i, j, 1, 2, bad and 1 or 0 } end))
    assert.same({ "world", 8, 9 }, { field.frame, field.valid:sum(), field.u:count() })
    local title = "PIVlab, ASCII chart output\nconversion factor xy (px -> m): %s, conversion factor uv "
      .. "(px/frame -> m/s): 1"
    local function row_of(i, j) return { i, j, 1, 2, 1 } end
    assert.equal("px", read(rows(title:format(1), row_of)).length_unit)
    assert.equal("m", read(rows(title:format(0.001), row_of)).length_unit)
    field = read(rows('# PIVlab\n# x [m] y [m] u [m/s] v [m/s]\nVARIABLES="x","y","u","v","c"\nZONE I=3,J=3', row_of))
    assert.same({ "m/s", "unknown" }, { field:unit "u", field.frame })
  end)

  it("without a header finds z, and says so where it might be u", function()
    local function plane(z) return rows("", function(i, j) return { i, j, z, 10 + i, -j, 0.5 } end) end
    local field, said = read(plane(0))
    assert.same({ 12, true }, { field.u:max(), said:find "columns" ~= nil })
    field, said = read(plane(0) .. plane(1))
    assert.same({ { 3, 3, 2 }, "" }, { field.size, said })
    assert.equal(9, #read(rows("x y z px py", function(i, j) return { i, j, 0, 40 * i, 40 * j } end)))
  end)

  it("in Tecplot's zones is a volume, a series or tracks", function()
    local head = 'VARIABLES="X" "Y" "Z" "U" "trackID"\n'
    local function zone(settings, z)
      return rows("ZONE I=3 J=3 " .. settings, function(i, j) return { i, j, z, 10 + i, i + 3 * j } end)
    end
    local planes = head:gsub("trackID", "V") .. zone("", 0) .. zone("", 1)
    assert.same({ { 3, 3, 2 }, 2 }, { read(planes).size, #read(planes, { as = "series" }) })
    local tracks = read(head .. zone("SOLUTIONTIME=0", 0) .. zone("SOLUTIONTIME=0.5", 1))
    assert.same({ 18, 8, 0.5 }, { #tracks, tracks.id:max(), tracks.t[18] })
    local series = read(samples.others.shared)
    assert.same({ 2, 1.5, 4.5 }, { #series, series[1].u:mean(), series[2].u[2][2] })
  end)

  it("of MyPTV or OpenPTV is tracks, which an interval puts in seconds", function()
    local tracks, said = read(samples.others.myptv, { interval = 0.5, length_unit = "mm" })
    assert.same({ 2, 1.5, 0.4, "mm/s" }, { #tracks, tracks.t[2], tracks.u[2], tracks:unit "u" })
    assert.truthy(said:find "no track")
    assert.same({ 0, 1 }, whorl.read(file("trajectories", samples.others.linked)).t:totable())
    file("ptv_is.101", samples.others.openptv)
    file("ptv_is.102", "2\n  -1   -2      9.000      9.000      9.000\n   0   -2      1.500      2.000      3.000\n")
    tracks = whorl.read(folder .. "/ptv_is.*")
    assert.same({ { 1, 2, 3, 1 }, 102, 1.5 }, { tracks.id:totable(), tracks.t[4], tracks.x[4] })
  end)

  it("keeps a name that a spreadsheet would compute as text, and reads it back", function()
    local path = whorl.write(folder .. "/a.csv", whorl.table { ["=1+1"] = { 1 }, ["'@a"] = { 2 }, b = { 3 } })
    assert.equal("''@a,'=1+1,b", support.read(path):match "[^\n]*")
    assert.same({ "'@a", "=1+1", "b" }, whorl.read(path):names())
  end)

  it("of points is drawn by VTK, and a plane's depth is not taken for a coordinate", function()
    local points = whorl.write(folder .. "/a.vtp", whorl.table { x = { 0, 1, 2 }, y = { 0, 1, 0 } })
    assert.truthy(support.read(points):find 'NumberOfVerts="3"')
    local path = whorl.write(folder .. "/a.dat", whorl.field { x = { 0, 1 }, y = { 0, 1 }, u = 1, z_plane = 4 })
    assert.same({ 4 }, { whorl.read(path).z_plane:max(), support.read(path):find "z_plane" })
  end)
end)

describe("a DaVis buffer", function()
  it("turns w over with a negative z scale", function()
    local head = ("<c256"):pack(("<i2i2i2i2i4i4i4i4i2i2i2"):pack(0, 0, 4, 0, 2, 2, 1, 1, 0, 8, 0))
    local tail = ("<I4s4I8"):pack(6, "FrameScaleZ0=-1\n0\nmm\n", 0)
    assert.equal(-1, whorl.read(file("a.vc7", head .. ("<f"):pack(1):rep(12) .. tail)).w:mean())
  end)
end)

describe("a Plot3D repeat count", function()
  it("is checked before it is spread out", function()
    whorl.memory(1 << 24)
    local _, problem = pcall(whorl.mesh.plot3d, file("a.xyz", "1\n2 2\n900000000*0\n"))
    whorl.memory(0)
    assert.truthy(problem:find "fits no Plot3D grid")
    assert.equal(1, #whorl.mesh.plot3d(file("a.xyz", "1\n2*2\n0 1 0 1 2*0 2*1\n")))
  end)
end)
