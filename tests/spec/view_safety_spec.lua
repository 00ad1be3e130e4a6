local Viewer = require "viewer"
local support = require "support"

local quote = support.quote

describe("the viewer", function()
  local folder, viewer
  local function with(settings)
    settings.images = settings.images or "lab/run/*.tif"
    return { state = { settings = settings } }
  end
  local function still_runs() assert.equal(2, viewer:ask("recording", with {}).frames) end

  setup(function()
    folder = Viewer.folder()
    support.shell(("cd %s && mkdir -p lab/run private result && ln -s ../../private lab/run/door && "
      .. "ln -s ../../private/1.tif lab/run/link.tiff && ln -s ../private result/drafts && "
      .. "ln -s ../private/kept.lua result/kept.lua && ln -s ../../private/notes lab/run/rows.csv-metadata.json")
      :format(quote(folder)))
    for i, image in ipairs { whorl.piv.synthesize { size = 96, flow = { 2, 1 } } } do
      whorl.write(("%s/lab/run/%d.tif"):format(folder, i), image)
      whorl.write(("%s/private/%d.tif"):format(folder, i), image)
    end
    for _, name in ipairs { "private/kept.lua", "private/notes", "private/rows.csv", "lab/run/rows.csv" } do
      support.write(folder .. "/" .. name, "a,b\n1,2\n")
    end
    support.write(folder .. "/lab/run/broken.png", "\137PNG\r\n\26\n and no more")
    support.write(folder .. "/browser", '#!/bin/sh\necho "$1" > opened.new && mv opened.new opened\n')
    support.shell("chmod +x " .. quote(folder .. "/browser"))
    viewer = Viewer.start(folder, "view 'lab/run/*.tif'", nil, "BROWSER=./browser")
  end)
  teardown(function() viewer:close() end)

  it("listens on 127.0.0.1 alone", function()
    local addresses = {}
    for address in (support.read "/proc/net/tcp" .. (support.read "/proc/net/tcp6" or ""))
      :gmatch((": (%%x+):%04X %%x+:0000 0A"):format(viewer.port)) do
      addresses[#addresses + 1] = address
    end
    assert.same({ "0100007F" }, addresses)
  end)

  it("needs its secret, which is new each time, for every request", function()
    local other <close> = Viewer.start(folder, "view --no-browser")
    assert.equal(32, #viewer.secret)
    assert.equal(200, (viewer:fetch(viewer.link)))
    for _, path in ipairs { "", "main.js", "start", other.secret .. "/", viewer.secret:sub(1, -2) .. "/",
      viewer.secret .. "0/" } do
      assert.equal(403, (viewer:fetch(viewer.root .. path)), path)
      assert.equal(403, (viewer:fetch(viewer.root .. path, "-d {}")), path)
    end
  end)

  it("gives the browser, whose arguments others can read, a link that works once", function()
    support.shell(("for i in $(seq 200); do [ -f %s ] || sleep 0.05; done"):format(quote(folder .. "/opened")))
    local ticket = support.read(folder .. "/opened"):match "%S+"
    assert.is_nil(ticket:find(viewer.secret, 1, true))
    local status, headers = viewer:fetch(ticket, "-i")
    assert.equal(303, status)
    assert.matches("Location: /" .. viewer.secret .. "/", headers)
    assert.equal(403, (viewer:fetch(ticket)))
  end)

  it("needs a local Host, and its own page as the Origin", function()
    local function status(...)
      local flags = { "-d {}" }
      for _, header in ipairs { ... } do flags[#flags + 1] = "-H " .. quote(header) end
      return (viewer:fetch(viewer.link .. "progress", table.concat(flags, " ")))
    end
    assert.equal(200, status("Origin: " .. viewer.root:sub(1, -2)))
    assert.equal(200, status("Host: localhost:9000", "Origin: http://localhost:9000")) -- through ssh -L
    for _, header in ipairs { "Host: other.invalid", "Host: localhost.other.invalid", "Host: 127.0.0.1:1@other.invalid",
      "Origin: http://other.invalid", "Origin: null", "Origin: http://127.0.0.1:1" } do
      assert.equal(403, status(header), header)
    end
    assert.equal(403, status("Host: other.invalid", "Origin: http://other.invalid"))
  end)

  it("serves its page and nothing else, and lets that load nothing from elsewhere", function()
    assert.matches("Content-Security-Policy: default-src 'self'", select(2, viewer:fetch(viewer.link, "-i")), 1, true)
    for _, path in ipairs { "../../../recipes/piv.lua", "lab/run/1.tif", "%2e%2e/server.c", "main", "quit" } do
      assert.equal(404, (viewer:fetch(viewer.link .. path)), path)
    end
    assert.equal(405, (viewer:fetch(viewer.link, "-X PUT")))
  end)

  it("refuses oversized and malformed requests, and goes on", function()
    assert.equal(413, (viewer:fetch(viewer.link .. "command", viewer:body_flag((" "):rep((1 << 20) + 1)))))
    assert.equal(411, (viewer:fetch(viewer.link .. "command", "-H 'Transfer-Encoding: chunked' -d {}")))
    assert.equal(431, (viewer:fetch(viewer.link, "-H 'Filler: " .. ("a"):rep(60000) .. "'")))
    viewer:refuses("command", "{", "not JSON")
    viewer:refuses("command", ("["):rep(5000), "nests over")
    viewer:refuses("command", { state = { settings = { windows = 32 } } }, "settings")
    viewer:refuses("picture", { state = with({}).state, step = 0 }, "'step'")
    still_runs()
  end)

  it("shows the message of a bad file or option, and goes on", function()
    viewer:refuses("picture", with { images = "lab/run/broken.png" }, "lab/run/broken.png")
    viewer:refuses("picture", with { images = "lab/run/*.bmp" }, "no file matches")
    viewer:refuses("vectors", with { overlap = "2" }, "'overlap' must be a number from 0")
    viewer:refuses("command", with { windws = "32" }, "did you mean 'windows'")
    viewer:refuses("vectors", with { roi = "0,0,500,500" }, "reaches past the image")
    still_runs()
  end)

  it("reads only under the folders that it was started with", function()
    local outside = "reads only under"
    for _, path in ipairs { "private/1.tif", "lab/run/../../private/1.tif", "private", "private/*.tif", "*/*.tif",
      "lab/run/link.tiff", "lab/run/*.tiff", "lab/run/door/*.tif", "lab/run/*/1.tif", "lab/run/*/../private/1.tif",
      "private/absent.tif" } do
      viewer:refuses("picture", with { images = path }, outside)
    end
    for _, name in ipairs { "mask", "background", "calibration" } do
      viewer:refuses("run", with { [name] = "private/1.tif" }, outside)
    end
    viewer:refuses("vectors", with { background = "private/1.tif" }, outside)
    viewer:refuses("cover", with { mask = "private/1.tif" }, outside)
    viewer:refuses("picture", { state = with({}).state, path = "private/1.tif" }, outside)
    viewer:refuses("calibrate", { state = { settings = with({}).state.settings,
      marks = { method = "plate", pitch = 1, plate = "private/1.tif" } } }, outside)
    viewer:refuses("dataset", { name = "private/rows.csv" }, outside)
    viewer:refuses("dataset", { name = "lab/run/rows.csv" }, outside) -- the link beside it
    viewer:refuses("open", { path = "private/kept.lua" }, outside)
    for _, path in ipairs { "private", "lab", "lab/run/door" } do
      viewer:refuses("browse", { folder = path }, "not started with")
    end
    local listing = viewer:ask "browse"
    assert.same({ "lab/run/1.tif", "lab/run/2.tif", "lab/run/broken.png", "lab/run/rows.csv" }, listing.files)
    assert.same({}, listing.folders)
  end)

  it("writes only in its output folder", function()
    local function files() return select(2, support.shell(("find %s -type f -ls"):format(quote(folder)))) end
    local before, state = files(), with({}).state
    for _, name in ipairs { "../up", folder .. "/up", "a/b", ".hidden", "", "a\nb" } do
      viewer:refuses("save", { state = state, name = name }, "cannot be a file's name")
    end
    viewer:refuses("save", { state = state, name = "kept" }, "leads out of")
    viewer:refuses("run", with { out = "private" }, "output folder")
    state.shapes = { { role = "keep", centre = { 9, 9 }, radius = 5 } }
    viewer:refuses("command", { state = state }, "leads out of")
    assert.equal(before, files())
  end)

  it("runs no code that a request or an opened recipe holds", function()
    for name, typed in pairs { limits = "{u={0,1+1}}", windows = "64,{2^5}", mask = "{os.exit(3)}", roi = "{#'a'}" } do
      viewer:refuses("command", with { [name] = typed }, name, "only numbers, text and tables")
    end
    local recipe = folder .. "/lab/run/stranger.lua"
    support.write(recipe, 'os.exit(3)\nwhorl.preset({ step = "1" })\nos.exit(3)')
    assert.same({ step = "1" }, viewer:ask("open", { path = "lab/run/stranger.lua" }).state.settings)
    support.write(recipe, "whorl.preset({ step = os.exit(3) })")
    viewer:refuses("open", { path = "lab/run/stranger.lua" }, "stranger.lua", "only numbers, text and tables")
    os.remove(recipe)
    still_runs()
  end)

  it("keeps names as text in the command and in the saved recipe", function()
    for _, name in ipairs { "a'; touch made; '$(touch made)`touch made`\"]]", "two\nlines \233" } do
      local inside = "lab/run/" .. name
      support.shell(("cd %s && mkdir %s && cp lab/run/?.tif %s"):format(quote(folder), quote(inside), quote(inside)))
      local listing = viewer:ask("browse", { folder = viewer:ask("browse").folders[1] })
      local request = with { images = listing.patterns[1].path }
      local command = viewer:ask("command", request).command:gsub("^whorl run piv", "printf %%s")
      assert.equal(("images=%s/*.tifout=result"):format(inside),
        (select(2, support.shell(("cd %s && bash -c %s"):format(quote(folder), quote(command))))))
      local files
      local stop = { preset = function(_, opts) files = opts.files end }
      pcall(assert(loadfile(folder .. "/" .. viewer:ask("save", request).path, "t", { whorl = stop })))
      assert.equal("../" .. inside .. "/*.tif", files.images)
      support.shell(("cd %s && rm -r %s"):format(quote(folder), quote(inside)))
    end
    assert.is_nil(support.read(folder .. "/made"))
  end)
end)
