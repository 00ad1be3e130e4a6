local samples = require "samples"
local support = require "support"

local function within(folder)
  return function(arguments) return support.shell(("cd %s && %s %s"):format(support.quote(folder), support.command,
    arguments)) end
end

local function has(words, piece)
  assert(words:find(piece, 1, true), ("'%s' is not in: %s"):format(piece, words:sub(1, 2000)))
end

describe("a recipe's run", function()
  local folder = support.folder()
  local run = within(folder)
  support.write(folder .. "/in.txt", samples.text.bare)
  support.write(folder .. "/noisy.lua", [[
-- Adds <noise>.
local p = whorl.params { file = { type = "path" }, gain = 1, out = "result" }
local field = whorl.read(p.file)
field.u = field.u * p.gain + whorl.random({ 2, 2 }, { seed = 7 }) + math.random()
whorl.read(whorl.write("deep/noisy.h5", field))
whorl.plot(field):save "noisy.pdf"
whorl.summary { ["a<b"] = 2.5 }]])
  local status, _, messages = run "run noisy.lua file=in.txt gain=3"
  assert(status == 0, messages)

  it("leaves a report with its figures, numbers, parameters, seeds and inputs", function()
    local page, _, digest = support.read(folder .. "/result/report.html"),
      support.shell("sha256sum " .. support.quote(folder .. "/in.txt"))
    for _, piece in ipairs {
      "Adds &lt;noise&gt;.", "<th>a&lt;b</th><td>2.5</td>", "<th>gain</th><td>3</td>", "data:image/png;base64,iVBOR",
      "<th>whorl.random</th><td>7</td>", "<th>in.txt</th><td>" .. digest:match "%x+",
    } do has(page, piece) end
    has(select(2, run "info result/deep/noisy.h5"), "input in.txt, SHA-256 " .. digest:match "%x+")
  end)

  it("replays to identical numbers, from any folder", function()
    local replayed, output, problem = within(support.folder())("replay "
      .. support.quote(folder .. "/result/deep/noisy.h5"))
    assert(replayed == 0, problem)
    has(output, "the numbers are identical")
  end)

  it("is never replaced by its replay", function()
    assert.equal(2, (run "replay result/deep/noisy.h5 out=result"))
  end)

  it("names a changed input, and the numbers that differ", function()
    support.write(folder .. "/in.txt", (samples.text.bare:gsub("4%.5", "5.5")))
    local replayed, output = run "replay result/deep/noisy.h5"
    assert.equal(1, replayed)
    has(output, "input changed: in.txt")
    has(output, "u differs by up to 3\n")
  end)
end)

describe("the sandbox", function()
  local folder = support.folder()
  local run = within(folder)
  support.shell(("cd %s && mkdir result result2 && echo kept > kept && ln -s .. result/up && ln -s ../kept result/link"
    .. " && ln -s ../fresh result/dangling"):format(support.quote(folder)))

  it("refuses each way out, and lets a recipe work within its folder", function()
    support.write(folder .. "/code.luac", string.dump(function() return 1 end))
    support.write(folder .. "/stranger.lua", [[
local p = whorl.params { out = "." }
local field = whorl.field { x = { 0, 1 }, y = { 0, 1 }, u = 1, v = 1 }
local function refused(what, ...)
  local ran, result = pcall(...)
  assert(not (ran and result), what .. " was allowed")
  return tostring(result)
end
for _, place in ipairs { "/../fresh", "/up/fresh", "/link", "/dangling", "2/fresh" } do
  assert(refused(place, io.open, p.out .. place, "a"):find "sandbox")
  assert(refused(place, os.remove, p.out .. place):find "sandbox")
end
for _, extension in ipairs { "h5", "csv", "mat", "npy", "dat", "pvd" } do
  assert(refused(extension, whorl.write, "up/fresh." .. extension, field):find "sandbox")
end
assert(refused("a figure", whorl.plot(field).save, whorl.plot(field), "../fresh.png"):find "sandbox")
assert(refused("a movie", whorl.plot.movie, { field }, "../fresh.gif"):find "sandbox")
assert(refused("a folder", whorl.output, "../fresh/a"):find "sandbox")
refused("execute", os.execute, "true")
refused("popen", io.popen, "true")
refused("loadlib", package.loadlib, "libm.so.6", "*")
refused("bytecode", load, io.open("code.luac", "rb"):read "a", "code", "b")
refused("the real globals", load "return debug or package.loaded")
refused("the strings' metatable", getmetatable, "")
for _, name in ipairs { "whorl.native", "whorl.recipe", "debug" } do refused(name, require, name) end
whorl.write("inner/field.h5", field)
assert(io.open(whorl.output "note.txt", "w")):close()]])
    local status, _, messages = run "run --sandbox stranger.lua"
    assert(status == 0, messages)
    assert.same({ "kept\n", "" }, { support.read(folder .. "/kept"), (select(2, support.shell(
      ("find %s -name 'fresh*'"):format(support.quote(folder))))) })
    assert.truthy(support.read(folder .. "/result/inner/field.h5"))
  end)

  it("holds the recipe in a result that is replayed", function()
    support.write(folder .. "/starts.lua", 'whorl.write("a.h5", whorl.table { a = { 1 } }) os.execute "true"')
    assert.equal(0, (run "run starts.lua out=first"))
    has(select(3, run "replay first/a.h5"), "the sandbox does not allow os.execute")
  end)

  it("is asked by every source file that can make a file or start a program", function()
    local _, unguarded = support.shell([[grep -rE 'O_CREAT|O_WRONLY|fopen\(.*"[wa]|mkdir\(|mkstemp|posix_spawn|]]
      .. [[\<(popen|system|exec[lv]p?e?|fork)\(' engine --include=*.c | grep -v 'open("/dev/null"' | cut -d: -f1 |]]
      .. "xargs grep -L confine_check_")
    assert.equal("", unguarded)
  end)
end)

describe("the command", function()
  local folder = support.folder()
  local run = within(folder)

  it("converts, with options, and tells what a file holds", function()
    support.write(folder .. "/a.txt", samples.text.bare)
    support.write(folder .. "/b.txt", samples.text.bare)
    assert.equal(0, (run "convert '*.txt' all.h5 dt=0.5"))
    has(select(2, run "info all.h5"), "all.h5: HDF5, series of 2 frames, t = 0 to 0.5 s")
    assert.equal("each/f_000001.vtr\neach/f_000002.vtr\n", (select(2, run "convert all.h5 each/f.vtr")))
    assert.same({ 2, 1 }, { (run "convert all.h5"), (run "info absent.h5") })
  end)

  it("starts a recipe from a built-in one, and replaces none", function()
    assert.equal(0, (run "new wake"))
    has(select(2, run "run wake.lua --help"), "whorl run wake.lua images=")
    assert.same({ 1, 2 }, { (run "new wake"), (run "new other nonesuch") })
  end)
end)
