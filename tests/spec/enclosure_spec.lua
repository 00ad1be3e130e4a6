local support = require "support"

describe("the circuit-board enclosure", function()
  it("separates under its plate, and PIV finds the simulation's flow and states", function()
    local out = support.folder()
    local status, _, messages = support.whorl("run usera_enclosure cells=6 start=20 settle=1 duration=4 pixels=96 "
      .. "modes=4 clusters=2 out=" .. out)
    assert(status == 0, messages)
    local found = support.json(out .. "/summary.json")
    -- The thesis has 0.27 to 0.4, which `make validate` holds the full mesh to. Six cells in h give 0.43.
    support.above(found.simulation_height, 0.27)
    support.below(found.simulation_height, 0.45)
    assert.near(found.simulation_height, found.piv_height, 0.03)
    assert.near(found.simulation_centre_x, found.piv_centre_x, 0.12)
    support.below(found.simulation_left_circulation, -0.5)
    support.above(found.piv_right_circulation, 0.5)
    support.below(found.piv_error, 0.075)
    support.below(found.floor_error, 0.5 * found.uncorrected_floor_error)
    support.above(found.worst_match, 0.9)
  end)
end)
