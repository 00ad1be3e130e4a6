local support = require "support"

describe("an array", function()
  local a
  before_each(function() a = whorl.array { { 1, 2, 3 }, { 4, 5, 6 } } end)

  it("computes with numbers, arrays and rows", function()
    assert.same({ { 1, -1, -3 }, { -5, -7, -9 } }, (3 - a * 2):totable())
    assert.same({ { 1, 2, 3 }, { 16, 12.5, 12 } }, (a ^ 2 / { 1, 2, 3 }):totable())
    assert.same({ { 0, 0, 0 }, { -4, -5, -6 } }, a:gt(3):where(-a, 0):totable())
    support.fails(function() return a + { 1, 2 } end, "2 x 3", "2")
  end)

  it("is indexed from 1, and its rows share its storage", function()
    a[2][3] = 9
    a[1] = { 7, 7, 8 }
    assert.same({ { 7, 7, 8 }, { 4, 5, 9 } }, a:totable())
    assert.same({ 2, { 2, 3 } }, { #a, a.shape })
    support.fails(function() return a[0] end, "outside 1 to 2")
    support.fails(function() a[3] = 1 end, "outside 1 to 2")
  end)

  it("slices", function()
    assert.same({ 3, 6 }, a:slice({}, -1):totable())
    assert.same({ { 6, 4 } }, a:slice({ 2, 2 }, { 3, 1, -2 }):totable())
    assert.equal(5, a:slice(2, 2))
    support.fails(function() a:slice({ 1, 3 }) end, "outside 1 to 2")
  end)

  it("reduces, passing over NaN", function()
    a[1][1] = 0 / 0
    local reduce = require("norms").lenient
    assert.same({ 5, 20, 4, 2, 6, 4 },
      { a:count(), reduce.sum(a), reduce.mean(a), reduce.min(a), reduce.max(a), reduce.median(a) })
    assert.near(math.sqrt(2), reduce.std(a), 1e-15)
    assert.same({ 4, 3.5, 4.5 }, reduce.mean(a, 1):totable())
    assert.same({ 1, 2 }, { reduce.argmin(a) })
    assert.equal(2.5, reduce.quantile(a, 0.125))
  end)

  it("has no norm in a test while values are missing that the test did not expect", function()
    local present = require("norms").present
    a[1][1] = 0 / 0
    support.fails(function() support.below(a:rms(), 9) end, "1 are missing")
    support.fails(function() support.below(math.max(0, a[1][1]), 9) end, "missing")
    support.fails(function() present(a, 0.1) end, "missing")
    support.fails(function() present(a, a:eq(2)) end, "missing")
    assert.equal(20, present(a, 0.2):sum())
  end)

  it("refuses ragged lists", function()
    support.fails(function() whorl.array { { 1, 2 }, { 3 } } end, "whorl.array", "{{1, 2}, {3}}")
  end)

  it("is safe after a close", function()
    local row = a[1]
    do local _ <close> = a end
    a:close()
    assert.equal("this array is closed", tostring(a))
    support.fails(function() return a + 1 end, "closed")
    assert.equal(6, row:sum())
  end)

  it("tells the collector of its memory", function()
    local before, most = whorl.memory(), 0
    for _ = 1, 200 do
      whorl.zeros(1000000)
      most = math.max(most, whorl.memory() - before)
    end
    support.below(most, 80e6, "memory held by garbage")
  end)
end)
