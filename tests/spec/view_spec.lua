local Viewer = require "viewer"
local options = require "whorl.core.options"
local support = require "support"

local quote = support.quote

local function run_in(folder, words)
  local status, _, messages = support.shell(("whorl=$(realpath %s); cd %s && $whorl %s"):format(support.command,
    quote(folder), words))
  assert(status == 0, messages)
end

local function assert_same_values(a, b)
  assert.same(b:isnan():where(-99, b):flatten():totable(), a:isnan():where(-99, a):flatten():totable())
end

describe("whorl view, on a recording,", function()
  local folder, viewer, frames
  local function with(settings, more)
    return options.merge({ state = { settings = options.merge({ images = "run/*.tif" }, settings) } }, more or {})
  end

  setup(function()
    folder = Viewer.folder()
    support.shell("mkdir " .. quote(folder .. "/run"))
    local x, y = whorl.linspace(0, 159, 160):reshape { 1, 160 }, whorl.linspace(0, 127, 128):reshape { 128, 1 }
    local ring = ((x - 80):hypot(y - 64) - 40):abs():lt(14)
    local made = whorl.piv.synthesize { size = { 160, 128 }, flow = { 2.3, -1 }, frames = 5, density = 0.06 }
    for i, image in made:each() do
      whorl.write(("%s/run/%d.tif"):format(folder, i), image)
      whorl.write(("%s/run/ring%d.png"):format(folder, i), whorl.image(ring:where(0, image.pixels)), { bits = 8 })
    end
    frames, viewer = whorl.read(folder .. "/run/*.tif"), Viewer.start(folder, "view run/*.tif dt=0.5 --no-browser")
  end)
  teardown(function() viewer:close() end)

  it("finds the pattern that the shell has expanded, and has a form for each of the recipe's parameters", function()
    local start = viewer:ask "start"
    assert.same({ images = "run/*.tif", pulse = "0.5" }, start.state.settings)
    local described = {}
    for _, parameter in ipairs(start.parameters) do described[parameter.name] = true end
    for name, help in select(2, support.whorl "run piv --help"):gmatch "\n  (%l[%w_]*) +([^\n]*)" do
      assert(described[name] or help:find "^another name", name)
    end
  end)

  it("gives a part of an image as the means of blocks, and what a filter makes of a pixel", function()
    local part = viewer:ask("picture", with({}, { pair = 2, exposure = 2, window = { 10, 20, 160, 128 }, step = 4,
      limits = { 0, 127 } }))
    assert.same({ "run/3.tif", 38, 27 }, { part.name, part.columns, part.rows })
    for _, block in ipairs { { 0, 0, 4 }, { 7, 3, 4 }, { 37, 26, 2 } } do
      local column, row, wide = table.unpack(block)
      local mean = frames[3].pixels:slice({ 21 + 4 * row, 24 + 4 * row }, { 11 + 4 * column, 10 + 4 * column + wide })
      assert.near(math.min(2 * mean:mean(), 254), part.levels:byte(1 + row * 38 + column), 0.501)
    end
    local pixel = viewer:ask("pixel", with({ background = "minimum" }, { pair = 2, filtered = true, at = { 30, 40 } }))
    local least = math.huge
    for _, image in frames:each() do least = math.min(least, image.pixels[41][31]) end
    assert.same({ frames[2].pixels[41][31], frames[2].pixels[41][31] - least }, { pixel.raw, pixel.filtered })
  end)

  it("shows the vectors that the run, the command and the saved recipe give, and opens that again", function()
    local request = with { windows = "32,16", background = "minimum", limits = "{u={max=2.33}}", smooth = "1" }
    request.state.shapes = {
      { role = "hide", centre = { 60, 60 }, radius = 30 },
      { role = "keep", points = { { 20, 50 }, { 70, 50 }, { 70, 80 } } },
      { role = "wall", points = { { 0, 120 }, { 159, 120 } }, solid = "right" },
    }
    -- What is remembered of other settings and pairs must not count.
    for k, other in ipairs { { background = "mean" }, { highpass = "9" }, {}, { weight = "lfc" }, { windows = "48,16" },
      { windows = "32,24" } } do
      local state = options.merge(request.state, { settings = options.merge(request.state.settings, other) })
      viewer:ask("vectors", { state = state, pair = k == 3 and 2 or 3 })
    end
    local shown = viewer:ask("vectors", options.merge(request, { pair = 3, arrows = 6 })).arrows
    viewer:ask("run", request)
    assert.equal(4, viewer:await("progress", {}, function(run) return run.outcome ~= "running" end).summary.pairs)
    local field = whorl.read(folder .. "/result/velocity.h5")[3]
    assert_same_values(shown.u, field.u)
    assert_same_values(shown.valid, field.valid)
    assert.same({ 1, 0 }, field:sample({ { 72, 48 }, { 56, 56 } }, { method = "nearest" }).mask:totable())

    viewer:ask("save", request)
    local source = support.read(folder .. "/result/recipe.lua") .. "print 'mine'\n"
    support.write(folder .. "/result/recipe.lua", source)
    viewer:ask("save", request)
    assert.equal(source, support.read(folder .. "/result/recipe.lua")) -- the user's own lines stay
    local moved = Viewer.folder()
    support.shell(("cd %s && cp -r run %s && mkdir %s/kept && cp result/recipe* %s/kept"):format(quote(folder),
      quote(moved), quote(moved), quote(moved)))
    run_in(moved, "run kept/recipe.lua")
    assert_same_values(whorl.read(moved .. "/kept/velocity.h5")[3].u, field.u)
    local again <close> = Viewer.start(moved, "view kept/recipe.lua --no-browser")
    assert.same(request.state, again:ask("start").state)
  end)

  it("does not save over a file that is not its own", function()
    support.write(folder .. "/run/mine.lua", "print(1)")
    local other <close> = Viewer.start(folder, "view 'run/*.tif' out=run --no-browser")
    other:refuses("save", with({}, { name = "mine" }), "not saved by the viewer")
  end)

  it("centres a vector's correlation peak, and gives the advice", function()
    local plane = viewer:ask("plane", with({}, { at = { 80, 60 } }))
    assert.same({ 79.5, 63.5 }, plane.centre)
    assert.near(2.3, plane.vector.u, 0.1)
    assert.equal(16 * 33 + 17, (plane.levels:find "\254"))
    assert.matches("A window holds about", table.concat(viewer:ask("advice", with { windows = "32,8" }).advice))
  end)

  it("turns the automatic mask into polygons that cover the same pixels, with their holes", function()
    local request = with { images = "run/*.png" }
    request.state.shapes = viewer:ask("auto_mask", options.merge(request, { options = { size = 5 } })).shapes
    assert.same({ "hide", "keep" }, { request.state.shapes[1].role, request.state.shapes[2].role })
    local drawn = whorl.read(folder .. "/" .. viewer:ask("command", request).command:match "mask=(%S+)").pixels:gt(0)
    local own = whorl.piv.auto_mask(whorl.read(folder .. "/run/*.png"), { size = 5 }).pixels
    support.below((drawn - own):abs():sum() / own:sum(), 0.05)
  end)

  it("lets a newer request cancel an older one of its lane", function()
    local slow = with { windows = ("64,"):rep(99) .. "64", overlap = "0.99" } -- minutes of work
    local lane = "-H 'Whorl-Lane: a' "
    local older = io.popen(viewer:curl(viewer.link .. "vectors", lane .. viewer:body_flag(slow, "slow")))
    while viewer:fetch(viewer.link .. "progress", "-m 0.5 -d {}") ~= 0 do end -- luacheck: ignore 563
    assert.equal(200, (viewer:fetch(viewer.link .. "vectors", lane .. viewer:body_flag(with {}))))
    assert.equal("204", older:read "a")
    older:close()
  end)

  it("shows a run's progress, stops it, and passes on why one fails", function()
    support.shell(("cd %s/run && for i in $(seq 400); do ln $((i %% 5 + 1)).tif $i.tiff; done"):format(quote(folder)))
    viewer:ask("run", with { images = "run/*.tiff", overlap = "0.9" })
    viewer:refuses("run", with {}, "a run is going on")
    assert.equal(399, viewer:await("progress", {}, function(run) return run.progress end).progress.total)
    viewer:ask "stop"
    assert.equal("stopped", viewer:await("progress", {}, function(run) return run.outcome ~= "running" end).outcome)
    viewer:ask("run", with { roi = "0,0,999,999" })
    local failed = viewer:await("progress", {}, function(run) return run.outcome ~= "running" end)
    assert.equal("failed", failed.outcome)
    assert.matches("reaches past the image", failed.messages[#failed.messages])
  end)
end)

describe("view(value) in the REPL", function()
  it("shows fields: a profile, a probe's spectrum, modes and a movie; then the prompt comes back", function()
    local folder, name = Viewer.folder(), "the value in memory"
    local viewer <close> = Viewer.start(folder, "", table.concat({
      "x = whorl.linspace(0, 2, 21)",
      "function frame(i) return whorl.field({ x = x, y = x, u = function(a, b) return a * b end, "
        .. "v = function(a) return math.sin(math.pi * (a - i / 2)) end }, { length_unit = 'm', time_unit = 's' }) end",
      "view(whorl.series(16, frame, { interval = 0.125, time_unit = 's' }), { browser = false })", "print 'back'",
    }, "\n"))
    local profile = viewer:ask("profile", { name = name, color = "dudy", from = { 0, 1 }, to = { 2, 1 } })
    support.below((profile.y - profile.x):abs():max(), 1e-12)
    local spectrum = viewer:finish("probe", { name = name, color = "v", at = { 1, 1 } }).spectrum
    assert.same({ 2, "frequency (1/s)" }, { spectrum.x[spectrum.y:argmax()], spectrum.x_label })
    for method, label in pairs { pod = "^mode 2, 47.6 %%", dmd = "^mode 2 at 2 1/s", spod = "^mode 2 at 0 1/s" } do
      local modes = viewer:finish("modes", { name = name, method = method }).name
      assert.matches(label, viewer:ask("field", { name = modes, color = "v", frame = 2 }).label)
    end
    local movie = viewer:finish("export", { name = name, color = "v", format = "mp4", stem = "wave" }).path
    assert.equal(16, #whorl.read(folder .. "/" .. movie))
    viewer:fetch(viewer.link .. "quit", "-d {}")
    assert.equal("back\n", viewer:close(true))
  end)

  it("shows images, and stores them where the command needs them; Ctrl-C ends only the viewer", function()
    local folder = Viewer.folder()
    local viewer <close> = Viewer.start(folder, "",
      "view({ whorl.piv.synthesize { size = 96, flow = { 2, 1 } } }, { browser = false })\nprint 'back'\n")
    local request = { state = viewer:ask("start").state }
    assert.near(2, viewer:ask("vectors", request).scatter.u:median(), 0.05)
    viewer:ask("save", request)
    assert.equal(2, #whorl.read(folder .. "/" .. viewer:ask("command", request).command:match "images=(%S+)"))
    assert.equal("back\n", viewer:close())
  end)
end)

describe("whorl view", function()
  it("names wrong usage, a missing file and a port that is taken", function()
    local folder = Viewer.folder()
    local viewer <close> = Viewer.start(folder, "view --no-browser")
    for words, expected in pairs {
      ["--port x"] = { 2, "'port'" }, ["--colour"] = { 2, "unknown flag" }, ["windws=3"] = { 2, "'windows'" },
      [quote(folder .. "/absent.tif")] = { 1, "absent.tif" }, ["--port " .. viewer.port] = { 1, "cannot listen" },
    } do
      local status, _, messages = support.whorl("view --no-browser " .. words)
      assert.equal(expected[1], status, messages)
      assert.matches(expected[2], messages, 1, true)
    end
  end)
end)

describe("whorl.preset", function()
  it("gives way to the command line, under any name of a parameter", function()
    local folder = Viewer.folder()
    support.write(folder .. "/r.lua", [[
      whorl.preset({ pulse = "2", step = "3" }, { files = { images = "a/*.tif", out = "." } })
      local p = whorl.params({ images = { type = "path" } }, { include = { whorl.piv.series } })
      print(p.pulse, p.step, p.images)]])
    local _, output = support.whorl(("run %s/r.lua dt=5"):format(quote(folder)))
    assert.equal(("5\t3\t%s/a/*.tif\n"):format(folder), output)
  end)
end)
