local support = require "support"

local quote = support.quote

local PRELUDE = [[
local function frame(u, time) return whorl.field({ x = { 0, 1 }, y = { 0, 1 }, u = u, v = 0 }, { time = time }) end
local function signal(name) os.execute("kill -" .. name .. " $PPID; sleep 0.1") end
]]

local function has(words, piece)
  assert(words:find(piece, 1, true), ("'%s' is not in: %s"):format(piece, words))
end

local here

local function shell(command) return support.shell(("cd %s && %s"):format(quote(here), command)) end
local function put(name, source) support.write(here .. "/" .. name, PRELUDE .. source) end
local function read(name) return support.read(here .. "/" .. name) end
local function listing(name) return (select(2, shell("LC_ALL=C ls -A " .. name)):gsub("\n", " ")) end

local function run(arguments, wanted)
  local status, output, messages = shell(support.command .. " " .. arguments .. "; exit $?")
  assert(status == (wanted or 0), ("status %s: %s"):format(status, messages))
  return output, messages
end

local function refusal(arguments) return select(2, run(arguments, 1)) end

local KILLED = 128 + 9

before_each(function() here = support.folder() end)

describe("the output folder", function()
  local STUDY = [[
local p = whorl.params { speed = 1, fail = "never", name = "a.h5", out = "result" }
assert(p.fail ~= "early")
whorl.write(p.name, frame(p.speed))
if p.fail == "killed" then signal "KILL" end
assert(p.fail ~= "late")
whorl.summary { speed = p.speed }]]

  it("keeps a summary only beside the results that it describes", function()
    put("a.lua", STUDY)
    for _, command in ipairs { "run a.lua", "a.lua" } do
      for fail, status in pairs { late = 1, killed = KILLED } do
        run(command)
        run(command .. " speed=2 fail=early", 1)
        assert.same({ speed = 1 }, support.json(here .. "/result/summary.json"))
        run(command .. " speed=2 fail=" .. fail, status)
        assert.equal(2, whorl.read(here .. "/result/a.h5").u:mean())
        assert.is_nil(read "result/summary.json" or read "result/report.html")
      end
    end
  end)

  it("names what another run of a user's recipe has left, and leaves it", function()
    put("a.lua", STUDY)
    run "run a.lua"
    assert.equal("", (select(2, run "run a.lua speed=2")))
    run "run a.lua name=b.h5"
    has(support.json(here .. "/result/summary.json").warnings[1], "also holds a.h5 from an earlier run")
    assert.equal(".whorl-results a.h5 b.h5 report.html summary.json ", listing "result")
  end)

  it("sets aside what another run of a built-in recipe has left", function()
    run "run render size=96,96 frames=2 out=frames"
    run "run piv 'images=frames/*.tif' profile=20,20,60,60"
    shell "echo mine > result/notes.csv"
    run "run piv 'images=frames/*.tif'"
    assert.is_nil(listing "result":find "profile")
    assert.truthy(read "result/earlier/profile.csv" and read "result/notes.csv")
  end)

  it("never loses an input, however it is named or written", function()
    shell "mkdir result && ln -s result other"
    whorl.write(here .. "/result/in.h5", whorl.table { a = { 1 } })
    local whole = read "result/in.h5"
    for _, work in ipairs {
      'print "work" whorl.write("in.h5", frame(1))',
      'whorl.write("in" .. ".h5", frame(1))',
      'whorl.writer("./in" .. ".h5")',
      'whorl.write(whorl.output "in.h5", frame(1))',
      'io.open(whorl.output "in.h5", "w")',
    } do
      put("a.lua", 'whorl.params { file = { type = "path" }, out = "result" } ' .. work)
      for _, file in ipairs { "result/in.h5", "'other/*.h5'" } do
        local output, messages = run("run a.lua file=" .. file, 1)
        has(messages, "is an input of this run")
        assert.equal("", output)
      end
    end
    for _, work in ipairs {
      'whorl.read "result/in.h5" whorl.write("in.h5", frame(1))',
      'io.open "result/in.h5" whorl.write("in.h5", frame(1))',
      'local writer = whorl.writer "in.h5" whorl.read "other/in.h5"',
    } do
      put("a.lua", work)
      has(refusal "run a.lua out=result", "is an input of this run")
    end
    assert.is_true(whole == read "result/in.h5")
  end)

  it("lets a recipe replace its own results, also those that a parameter names", function()
    put("a.lua", [[
local p = whorl.params { target = { type = "path" } }
for u = 1, 2 do whorl.read(whorl.write(p.target, frame(u))) end]])
    for _ = 1, 2 do assert.equal("", (select(2, run "run a.lua target=a.csv"))) end
  end)

  it("belongs to one run at a time", function()
    put("a.lua", STUDY)
    put("outer.lua", ('whorl.params {} print(select(3, os.execute(%q)))'):format(support.command .. " run a.lua"))
    local output, messages = run "run outer.lua out=result"
    assert.equal("1\n", output)
    has(messages, "another run is writing into this folder")
    assert.is_nil(read "result/a.h5")
    run "run a.lua"
  end)

  it("is refused before the work if it cannot be made", function()
    put("a.lua", 'whorl.params {} print "work"')
    local output, messages = run("run a.lua out=a.lua/result", 1)
    assert.equal("", output)
    has(messages, "a file has that name")
  end)

  it("loses dead drafts of Whorl's, and no other file", function()
    put("a.lua", 'local w = whorl.writer "a.h5" w:append(frame(1)) signal "KILL"')
    put("b.lua", "")
    run("run a.lua out=result", KILLED)
    has(listing "result", "a.h5.whorl.partial")
    shell "touch result/thesis.2024.partial result/film.partial"
    local live <close> = whorl.writer(here .. "/result/live.h5")
    live:append(whorl.field { x = { 0, 1 }, y = { 0, 1 }, u = 1 })
    run "run b.lua out=result"
    live:finish()
    assert.equal(".whorl-results film.partial live.h5 report.html thesis.2024.partial ", listing "result")
  end)
end)

describe("a file that is written", function()
  local function frame(u) return whorl.field { x = { 0, 1 }, y = { 0, 1 }, u = u, v = 0 } end

  it("leaves no draft after a signal to end", function()
    for _, name in ipairs { "TERM", "TERM $PPID; kill -TERM" } do
      put("a.lua", ([[local writers = {}
for i, name in ipairs { "a.h5", "a.csv", "a.pvd" } do writers[i] = whorl.writer(name) writers[i]:append(frame(1)) end
signal(%q) writers[1]:finish()]]):format(name))
      has(refusal "a.lua", "interrupted")
      assert.equal("./a.lua\n", (select(2, shell "find . -type f")))
    end
  end)

  it("keeps the mode of the one that it replaces", function()
    for _, name in ipairs { "a.csv", "a.h5", "a.mat", "a.pvd" } do
      shell(("touch %s && chmod 640 %s"):format(name, name))
      whorl.write(here .. "/" .. name, frame(1))
      assert.equal("640\n", (select(2, shell("stat -c %a " .. name))))
    end
  end)

  it("respects write protection", function()
    local user = select(2, shell "id -u") == "0\n" and "setpriv --bounding-set=-dac_override " or ""
    shell "echo old > a.csv && chmod 444 a.csv && mkdir -m 555 locked"
    if shell(user .. "test ! -w a.csv") ~= 0 then pending "this user may write anywhere" end
    put("a.lua", 'whorl.params {} print "work" whorl.write("a.csv", frame(1))')
    for out, printed in pairs { ["."] = "work\n", locked = "", ["locked/result"] = "" } do
      local status, output, messages = shell(user .. support.command .. " run a.lua out=" .. out)
      assert.same({ 1, printed }, { status, output })
      has(messages, "Permission denied")
    end
    assert.equal("old\n", read "a.csv")
  end)

  it("has one writer at a time", function()
    for _, name in ipairs { "a.csv", "a.h5", "a.pvd" } do
      local first, second = whorl.writer(here .. "/" .. name), whorl.writer(here .. "/" .. name)
      first:append(frame(1))
      support.fails(function() second:append(frame(5)) end, "another writer")
      has(refusal("-e " .. quote(PRELUDE .. ("whorl.write(%q, frame(5))"):format(name))), "another writer")
      first:finish()
    end
    assert.equal(1, whorl.read(here .. "/a.h5", { series = true })[1].u:mean())
  end)

  it("warns if its writer is forgotten, and not if it is closed", function()
    put("a.lua", [[
whorl.writer "dropped.h5":append(frame(1))
whorl.write("dropped.h5", frame(2))
do local scoped <close> = whorl.writer "scoped.h5" scoped:append(frame(1)) end
local closed, left = whorl.writer "closed.h5", whorl.writer "left.h5"
closed:append(frame(1)) closed:close() left:append(frame(1))]])
    run "run a.lua"
    local said = table.concat(support.json(here .. "/summary.json").warnings, "\n")
    assert.equal("dropped scoped left ", (said:gsub("[^\n]*/(%a+)%.h5: its 1 frames are discarded[^\n]*\n?", "%1 ")))
  end)

  it("replaces a ParaView series whole, or not at all", function()
    local function write(u, count, bad)
      return whorl.write(here .. "/a.pvd", whorl.series(count, function(i) return assert(i ~= bad) and frame(u) end))
    end
    local function all() return select(2, shell "cat a.pvd a_frames/*") end
    write(1, 4)
    local old = all()
    support.fails(function() write(2, 4, 3) end)
    assert.equal(old, all())
    write(2, 2)
    assert.equal("000001.vtr 000002.vtr ", listing "a_frames")
    assert.is_nil(old:find(read "a_frames/000001.vtr", 1, true))
  end)
end)

describe("stored frames", function()
  -- Each recipe makes `gain()`, which reads the file `gain.lua` in its own way.
  for how, source in pairs {
    dofile = 'local value = dofile "gain.lua" local function gain() return value end',
    require = 'local value = require "gain" local function gain() return value end',
    ["require, within a frame"] = 'local function gain() return (require "gain") end',
    ["io.open, within a frame"] = 'local function gain() return load(io.open "gain.lua":read "a")() end',
  } do
    it("hold only while what was read by " .. how .. " does", function()
      put("a.lua", source .. [[

whorl.params { label = { default = "", harmless = true } }
local frames = whorl.series(3, function(i)
  if i == 3 and os.remove "stop" then signal "KILL" end
  return frame(gain())
end):resumable "frames.resume"
print(frames.resumed, frames[1].u:mean(), frames[2].u:mean(), frames[3].u:mean())]])
      shell "echo 'return 1' > gain.lua; touch stop"
      run("run a.lua", KILLED)
      assert.equal("2\t1.0\t1.0\t1.0\n", (run "run a.lua label=harmless"))
      shell "echo 'return 2' > gain.lua"
      assert.equal("0\t2.0\t2.0\t2.0\n", (run "run a.lua"))
    end)
  end

  it("are kept for any recipe that writes a costly series, while its input is the same", function()
    local function flow(speed)
      local x = whorl.linspace(0, 1, 8)
      whorl.write(here .. "/in.h5", whorl.series(4, function(i)
        return whorl.field { x = x, y = x, u = speed * i, v = 0 }
      end, { dt = 0.1 }))
    end
    put("a.lua", [[
whorl.write("p.h5", whorl.pressure.series(whorl.read "in.h5", { nu = 0 }):map(function(field, i)
  if i == 3 and os.remove "stop" then signal "KILL" end
  return field
end))]])
    for speed, resumes in ipairs { true, false } do
      flow(1)
      shell "touch stop"
      run("run a.lua out=result", KILLED)
      flow(speed)
      assert.equal(resumes, select(2, run "run a.lua out=result"):find "resuming, with 3 of 4" ~= nil)
      local p = whorl.read(here .. "/result/p.h5")[2].p
      assert.near(10 * speed, p:max() - p:min(), 1e-6)
      assert.equal(".whorl-results p.h5 report.html ", listing "result")
    end
  end)
end)

describe("a replay", function()
  it("starts afresh each time", function()
    put("a.lua", [[
local p = whorl.params { nu = 0.1 }
local solver = whorl.les.new { size = { 8, 8 }, nu = p.nu, dt = 0.1 }:set { v = math.sin }
solver:resume "restart.h5"
solver:step(2):save "restart.h5"
whorl.write("a.h5", solver:velocity())]])
    run "run a.lua out=a"
    run "run a.lua out=b nu=0.2"
    for _, result in ipairs { "a", "a", "b" } do has(run("replay " .. result .. "/a.h5"), "numbers are identical") end
    assert.equal(".whorl-results a.h5 report.html restart.h5 ", listing "replay")
  end)

  it("runs a copy of a built-in recipe", function()
    run "new mine channel"
    run "run mine.lua size=12,17,12 dt=0.02 duration=0.5 settle=0"
    has(run "replay result/velocity.h5", "numbers are identical")
  end)

  it("has every module and library function that a built-in recipe names", function()
    local checks = {}
    for name, source in pairs(require("whorl.cli.run").built_in()) do
      source = source:gsub("%-%-[^\n]*", "")
      for module in source:gmatch 'require[ (]"(.-)"' do checks[#checks + 1] = ("require %q"):format(module) end
      for _, word in ipairs { "dofile", "loadfile", "debug%.", "package%.", "os%.exit", "os%.getenv", "os%.execute",
        "io%.popen", "resumable", "release_ranks", ":discard", "getmetatable" } do
        assert(not source:find("%f[%w:]" .. word), name .. " uses " .. word)
      end
    end
    assert.is_true(#checks > 0)
    put("a.lua", table.concat(checks, "\n"))
    run "run --sandbox a.lua"
  end)
end)
