local support = require "support"
local whorl = require "whorl"

local mesh, fails = whorl.mesh, support.fails

describe("a mesh of blocks", function()
  it("stretches by the ratio that is asked for", function()
    for _, refine in ipairs { "both", "start", "end" } do
      local nodes = whorl.array(mesh.spacing(2, 5, 400, { stretch = 6, refine = refine }))
      local widths = nodes:slice { 2, -1 } - nodes:slice { 1, -2 }
      assert.same({ 2, 5 }, { nodes[1], nodes[401] })
      assert.near(6, widths:max() / widths:min(), 0.05)
      assert.near(widths:min(), widths[refine == "end" and 400 or 1], 1e-12)
    end
  end)

  it("has the volume of its shapes", function()
    local pipe = mesh.cylinder { radius = 2, cells = { 8, 3 }, faces = { north = "wall" } }
    for k, block in ipairs(pipe) do pipe[k] = block:extrude { z = { 0, 3 }, cells = 2 } end
    local report = mesh.blocks(pipe):report()
    assert.near(3 * 16 * 4 * math.sin(math.pi / 16), report.volume, 1e-9)
    assert.equal(2 * (32 + 3), report.matched_faces)
    local bump = mesh.transfinite {
      south = function(s) return s, s * (1 - s) end, north = { { 0, 1 }, { 1, 1 } }, cells = { 50, 2 },
      west = function(s) return -s * (1 - s), s end,
    }
    assert.near(1 - (1 - 1 / 50 ^ 2) / 6 + 1 / 8, mesh.blocks(bump):report().volume, 1e-9)
    assert.near(45, mesh.blocks(mesh.box { cells = 3 }:map(function(x, y) return x + y, y end)):report().max_angle,
      1e-6)
  end)

  it("joins sides of any two divisions, and leaves the rest as boundary", function()
    math.randomseed(11)
    for _ = 1, 10 do
      local a, b, c, d = math.random(9), math.random(9), math.random(9), math.random(9)
      local joined = mesh.blocks {
        mesh.box { z = { 0, 1 }, cells = { 2, a, b }, stretch = 2 }, mesh.box {
          x = { 1, 2 }, z = { 0, 1 }, cells = { 2, c, d },
        },
      }
      assert.equal(10, #joined.patches)
      local cells = whorl.fv.new(joined, {
        nu = 1, boundary = { default = { type = "inlet", velocity = { 1, 2, 3 } } },
      })
        :set { u = 1, v = 2, w = 3 }:cells()
      support.below(cells.divergence:abs():max(), 1e-4)
    end
  end)

  it("names the block and the face of what is wrong", function()
    local function join(...) local blocks = { ... } return function() mesh.blocks(blocks) end end
    local left = mesh.box { cells = 4, name = "left" }
    fails(join(left:map(function(x, y) return x == 0.5 and y == 0.5 and 1.2 or x, y end)), "block 'left', face",
      "inverted")
    fails(join(left, mesh.box { x = { 1.001, 2 }, cells = 4, name = "right" }),
      "block 'left', face east", "block 'right', face west", "almost matches")
    fails(join(left, mesh.box { x = { 1, 2 }, y = { 0, 0.6 }, cells = 4, name = "right" }), "almost matches")
    fails(join(left, left), "two blocks are named 'left'")
    fails(join(left, mesh.box { z = { 0, 1 }, cells = 2 }), "extrude")
    fails(function() mesh.blocks(left, { periodic = { x = 3 } }) end, "joins no faces")
    fails(function() mesh.box { z = { 0, 1 }, cells = 1000 } end, "at most")
    fails(function()
      mesh.transfinite {
        south = { { 0, 0 }, { 1, 0 } }, north = { { 0, 1 }, { 1, 1 } }, west = { { 0, 1 }, { 0, 0 } }, cells = 2,
      }
    end, "south and west do not meet")
  end)

  it("reads Plot3D in each layout", function()
    local path = support.folder() .. "/grid.xyz"
    local function volume(bytes) return mesh.blocks(mesh.plot3d(support.write(path, bytes))):report().volume end
    local plane = { 0, 1.5, 3, 0, 1.5, 3, 0, 0, 0, 2, 2, 2 }
    local solid = { 0, 3, 0, 3, 0, 3, 0, 3, 0, 0, 2, 2, 0, 0, 2, 2, 0, 0, 0, 0, 1, 1, 1, 1 }
    for _, words in ipairs {
      "3 2\n" .. table.concat(plane, " "), "1\r\n3, 2\r\n" .. table.concat(plane, ", "),
      "\239\187\191A title\n\n3;2\n" .. table.concat(plane, ";"):gsub("%.", ","),
      "1\n2 2 2\n" .. table.concat(solid, "\n"), "3 2 1\n0 .15D1 3 0 1.5 3 3*0 3*2 6*0 6*1",
    } do
      assert.near(6, volume(words), 1e-12)
    end
    for _, form in ipairs { "<d", ">f" } do
      local order = form:sub(1, 1)
      local records = {
        (order .. "i4"):pack(1), (order .. "i4i4i4"):pack(2, 2, 2), form:rep(24):pack(table.unpack(solid)),
      }
      assert.near(6, volume(table.concat(records)), 1e-12)
      for k, record in ipairs(records) do records[k] = (order .. "s4I4"):pack(record, #record) end
      assert.near(6, volume(table.concat(records)), 1e-12)
    end
    fails(function() volume "3 2\n0 1 2" end, "grid.xyz", "fits no Plot3D grid")
    fails(function() volume "3 2\n0 one 2" end, '"one" is not a number')
    fails(function() volume("3 2 " .. table.concat(plane, " ") .. " 1 1 0 1 1 1") end, "blanked")
  end)

  it("tells a plane Plot3D grid from a solid one of the same length", function()
    local path = support.folder() .. "/grid.x"
    local function area(bytes) return mesh.blocks(mesh.plot3d(support.write(path, bytes))):report().volume end
    for _, form in ipairs { "<f", "<d", ">d" } do
      for _, flags in ipairs { 0, 6 } do
        local order = form:sub(1, 1)
        local records = {
          (order .. "i4"):pack(1), (order .. "i4i4"):pack(3, 2),
          form:rep(12):pack(0, 1, 2, 0, 1, 2, 0, 0, 0, 1, 1, 1) .. (order .. "i4"):pack(1):rep(flags),
        }
        assert.near(2, area(table.concat(records)), 1e-12)
        for k, record in ipairs(records) do records[k] = (order .. "s4I4"):pack(record, #record) end
        assert.near(2, area(table.concat(records)), 1e-12)
      end
    end
    assert.near(2, area "1\n3 2\n0 1 2 0 1 2 3*0 3*1 6*1", 1e-12)
    for _, sizes in ipairs { "3 2 1", "3 1 2", "1 3 2" } do
      assert.near(2, area("1\n" .. sizes .. "\n0 1 2 0 1 2 3*0 3*1 6*7"), 1e-12)
      fails(function() area("1\n" .. sizes .. "\n0 1 2 0 1 2 3*0 3*0.6 3*0 3*0.8") end, "z runs from 0 to 0.8")
    end
    fails(function() area "2\n2 2 1 2 2 1\n0 1 0 1 0 0 1 1 4*0\n1 2 1 2 0 0 1 1 4*3" end, "block 2", "from 0 to 3")
  end)

  it("joins the wake's cut of a C-grid, and leaves the foil", function()
    local function c_grid(thickness, gap) -- a parabolic map; the foil runs from 0 to 1
      return mesh.box { x = { -1.5, 1.5 }, cells = { 60, 4 } }:map(function(a, b)
        b = b + thickness * math.max(1 - a * a, 0)
        return a * a - b * b, 2 * a * b + (a > 1.2 and gap or 0)
      end)
    end
    for _, thickness in ipairs { 0.01, 0.03, 0.1 } do
      local joined = mesh.blocks(c_grid(thickness, 0))
      assert.equal(10, joined:report().matched_faces)
      local solver = whorl.fv.new(joined, { nu = 1, boundary = { default = "wall" } })
      assert.equal(40, #solver:boundary "south")
    end
    fails(function() mesh.blocks(c_grid(0.03, 1e-3)) end, "almost matches itself", "wake's cut")
  end)

  it("draws itself, and writes VTK blocks", function()
    local folder = support.folder()
    local joined = mesh.blocks {
      mesh.box { z = { 0, 1 }, cells = 2, name = "a<b" }, mesh.box { x = { 1, 2 }, z = { 0, 1 }, cells = 3 },
    }
    assert.truthy(joined:plot():render "svg":find "<svg")
    assert.truthy(support.read(whorl.write(folder .. "/m.vtm", joined)):find('name="a&lt;b"', 1, true))
    assert.truthy(support.read(folder .. "/m_blocks/0002.vts"):find('Extent="0 3 0 3 0 3"', 1, true))
  end)
end)
