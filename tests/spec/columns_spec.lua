local support = require "support"

local folder = support.folder()

describe("no column is lost", function()
  it("through Tecplot, whatever its name", function()
    local field = whorl.field { x = { 0, 1 }, y = { 0, 1 }, u = 1, v = 0 }
    field:set("p (gauge)", 7):set("p (abs)", 8, "Pa"):set("T [wall]", 9)
    local back = whorl.read(whorl.write(folder .. "/own.dat", field))
    assert.same({ 7, 8, 9 }, { back["p (gauge)"]:mean(), back["p (abs)"]:mean(), back["T [wall]"]:mean() })
    assert.equal("Pa", back:unit "p (abs)")
    local other = whorl.read(support.write(folder .. "/other.dat", [[
VARIABLES = "X", "Y", "U [m/s]", "V [m/s]", "U [px]", "p (gauge)", "p (abs)", "c", "c"
ZONE I=2, J=2, F=POINT
0 0 1 2 3 4 5 6 7
1 0 1 2 3 4 5 6 7
0 1 1 2 3 4 5 6 7
1 1 1 2 3 4 5 6 7
]]))
    for value, name in ipairs { "u", "v", "U [px]", "p (gauge)", "p (abs)", "c", "c_9" } do
      assert.equal(value, other[name]:mean())
    end
  end)

  it("nor row, from tracks with an empty column", function()
    local function smoothed(head)
      local rows = "\n1,1,1,2,\n1,2,2,2,\n1,3,3,2,\n1,4,4,2,\n1,5,5,2,\n"
      return whorl.ptv.smooth(whorl.read(support.write(folder .. "/tracks.csv", head .. rows)))
    end
    assert.equal(5, #smoothed "id,t,x,y,z")
    assert.near(1, smoothed("id,t,x,y,z").u:mean(), 1e-6)
    support.fails(function() smoothed "id,t,x,z,y" end, "'y'")
  end)
end)
