local support = require "support"

local BOUNDS = [[
## A: one
error | ≤ 0.2
error | ≤ 3 | may be short
peaks | 1 to 2, ≥ 5
seconds beside peer *, **best** | ≤ 0.5 × peer
steps | free

## B: other
never run | ≤ 1
]]

local GOOD = {
  "| error | 0.1 |  | ≤ 1 |", "| error | 2.5 ± 0.4 % |  | ≤ 1: **short** |", "| peaks | 1.5, 6e+00 |  |  |",
  "| seconds beside peer 1.2.0, **best** | 4 | 10 |  |", "| steps | 7 |  |  |",
}

-- Records the good rows with one changed. Gives the status, the messages and the page.
local function record(place, row)
  local folder, rows = support.folder(), { table.unpack(GOOD) }
  if place then rows[place] = row end
  support.write(folder .. "/bounds.txt", BOUNDS)
  support.write(folder .. "/page.md", "# Page\n\nSee the [bounds](bounds.txt).\n\n## B: other\n\nKept.\n")
  support.write(folder .. "/printed", "## A: one\n\nMethod.\n\n| Quantity | Whorl | Peer | Target |\n"
    .. "| --- | --- | --- | --- |\n" .. table.concat(rows, "\n") .. "\n")
  local status, _, messages = support.shell((support.lua .. " tools/record.lua %s < %s"):format(
    support.quote(folder .. "/page.md"), support.quote(folder .. "/printed")))
  return status, messages, support.read(folder .. "/page.md")
end

describe("recording a validation", function()
  it("passes numbers within their bounds, also one that misses its target", function()
    local status, messages, page = record()
    assert.same({ 0, "" }, { status, messages })
    assert.matches("## A: one.*| steps | 7 .*## B: other\n\nKept.", page)
  end)

  for what, case in pairs {
    ["a worse number"] = { 1, "| error | 0.21 |  | ≤ 1 |", '"error" is 0.21, and its bound is ≤ 0.2' },
    ["a worse number that was short"] = { 2, "| error | 3.1 % |  | ≤ 1: **short** |", "its bound is ≤ 3" },
    ["a target newly missed"] = { 1, "| error | 0.1 |  | less: **short** |", "no longer meets its target" },
    ["NaN"] = { 1, "| error | -nan |  |  |", "is -nan" },
    ["NaN where any number would do"] = { 5, "| steps | nan |  |  |", "is nan" },
    ["a number under its range"] = { 3, "| peaks | 0.9, 6 |  |  |", "1 to 2" },
    ["a cell's second number"] = { 3, "| peaks | 1.5, 4 |  |  |", "≥ 5" },
    ["a cell that gained a number"] = { 3, "| peaks | 1.5, 6, 7 |  |  |", "more numbers than bounds" },
    ["a loss against the peer"] = { 4, "| seconds beside peer 2, **best** | 4 | 7 |  |", "× peer" },
    ["a row without a bound"] = { 6, "| new | 1 |  |  |", '"new" has no bound' },
    ["a row that is gone"] = { 5, "", '"steps" has a bound, and was not measured' },
  } do
    it("fails on " .. what .. ", and still records it", function()
      local status, messages, page = record(case[1], case[2])
      assert.equal(1, status)
      assert.matches(case[3], messages, 1, true)
      assert.matches(case[2], page, 1, true)
    end)
  end
end)
