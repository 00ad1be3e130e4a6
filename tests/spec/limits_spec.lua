local support = require "support"

describe("memory", function()
  it("stays level in the collector's generational mode, which the stock Lua starts in", function()
    local _, output = support.whorl("-e " .. support.quote [[
      collectgarbage "generational"
      local window, most = {}, 0
      for i = 1, 300 do
        window[i % 12] = whorl.zeros { 1 << 17 } -- 1 MB, which lives long enough to count as old
        most = math.max(most, whorl.memory())
      end
      print(most / 2 ^ 20)]])
    support.below(tonumber(output), 50, "the peak in MB, of which 12 are in use")
  end)

  it("under a cap on the address space gives a result or says what is lacking, and never hangs", function()
    if select(2, support.shell("ldd " .. support.command)):find "libasan" then return pending "ASan needs terabytes" end
    local last
    for _, megabytes in ipairs { 200, 280, 350, 420, 500, 700 } do
      local status, _, message = support.shell(("ulimit -v %d; timeout -k 1 60 %s -e %s"):format(megabytes * 1024,
        support.command, support.quote "whorl.modal.pod(whorl.random { 600, 700 }, { modes = 3 })"))
      assert(status == 0 or status == 1 and message:find "memory" or status == 127 and message:find "map",
        ("%d MB: status %d, %s"):format(megabytes, status, message))
      last = status
    end
    assert.equal(0, last)
  end)
end)

describe("the command", function()
  it("hands its environment on as it was", function()
    local show = support.command .. [[ -e 'print(os.getenv "OMP_NUM_THREADS", os.getenv "PATH", whorl.threads())']]
    local function shown(set) return (select(2, support.shell(("env %s PATH=/here %s"):format(set, show)))) end
    assert.equal("7\t/here\t7\n", shown "-u WHORL_THREADS OMP_NUM_THREADS=7")
    assert.equal("nil\t/here\t5\n", shown "-u OMP_NUM_THREADS WHORL_THREADS=5")
  end)
end)
