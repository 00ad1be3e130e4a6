local layout = require "whorl.plot.layout"
local native = require("whorl.native").plot
local norms = require "norms"
local support = require "support"
local ticks = require "whorl.plot.ticks"

local plot, nodes = whorl.plot, whorl.linspace(-1, 1, 41)

local function red(r, g, b) return r > 110 and r > 2.2 * g and r > 2.2 * b end

-- The pixels inside the frame that pass a test: their centre in shares of the frame, and their share.
local function locate(figure, passes, bytes, width)
  local page = layout.page(figure)
  if not bytes then bytes, width = figure:pixels { width = 300 } end
  local cell, zoom = page.cells[1], width / page.width
  local left, top, w, h = cell.left * zoom, cell.top * zoom, cell.plan.width * zoom, cell.plan.height * zoom
  local x, y, count = 0, 0, 0
  for row = math.ceil(top + 1), math.floor(top + h - 2) do
    for column = math.ceil(left + 1), math.floor(left + w - 2) do
      local at = 3 * (row * width + column)
      if passes(bytes:byte(at + 1, at + 3)) then x, y, count = x + column + 0.5, y + row + 0.5, count + 1 end
    end
  end
  return (x / count - left) / w, (y / count - top) / h, count / (w * h)
end

local function lands(figure, passes, x, y)
  local across, down = locate(figure, passes)
  assert.near(x, across, 0.012)
  assert.near(y, down, 0.012)
end

local function blob(frame, at, height)
  local function p(x, y) return (height or 1) * math.exp(-((x - at) ^ 2 + (y - 0.5) ^ 2) * 30) end
  return whorl.field({ x = nodes, y = nodes, p = p }, { frame = frame })
end

local function share(at) return (at + 1.025) / 2.05 end

describe("ticks", function()
  it("are round, with the decimals that they need", function()
    assert.same({ "0", "0.2", "0.4", "0.6", "0.8", "1.0" }, ticks.linear(0, 1, 6).labels)
    assert.same({ "−50", "0", "50", "100" }, ticks.linear(-70, 120, 5).labels)
    assert.equal("×10⁻⁶", ticks.linear(0, 4e-6, 4).factor)
    assert.same({ "10⁻²", "10⁻¹", "10⁰", "10¹" }, ticks.log(0.005, 20, 5).labels)
  end)

  it("are 2 to 12, distinct, and within any range", function()
    local random = whorl.random({ 300, 3 }, { distribution = "uniform" }):totable()
    for _, r in ipairs(random) do
      local low = (r[1] - 0.5) * 10 ^ (40 * r[2] - 20)
      local span = math.abs(low) * 10 ^ (8 * r[3] - 6)
      local marks = ticks.linear(low, low + span, 5)
      assert.is_true(#marks.values >= 2 and #marks.values <= 12 and marks.labels[1] ~= marks.labels[2])
      assert.is_true(marks.values[1] >= low - 1e-6 * span and marks.values[#marks.values] <= low + 1.000001 * span)
    end
  end)
end)

describe("a figure of a field", function()
  it("has y up in the world, and down in the image frame", function()
    lands(plot(blob("world", -0.4), { limits = { -1, 1 } }), red, share(-0.4), 1 - share(0.5))
    lands(plot(blob("image", -0.4), { limits = { -1, 1 } }), red, share(-0.4), share(0.5))
  end)

  it("places values on uneven axes", function()
    local field = whorl.field { x = { 0, 1, 3, 9, 10 }, y = { 0, 9 }, p = function(x) return x == 3 and 1 or 0 end }
    lands(plot(field, { limits = { -1, 1 }, smooth = false }), red, 4.5 / 11, 0.5)
  end)

  it("points arrows with the flow, and marks those that are not valid", function()
    for frame, down in pairs { world = -1, image = 1 } do
      local one = whorl.field({ x = { 0 }, y = { 0 }, u = 1, v = 1, valid = 0 }, { frame = frame })
      local figure = plot.arrows(one, { width = 40, key = false })
      local x, y = locate(figure, function(r, g) return r > 200 and g < 100 end)
      support.above(x, 0.505, "the centre of the ink, which the head pulls forward,")
      support.above((y - 0.5) * down, 0.005)
    end
  end)

  it("puts an oblique camera's image where its world is", function()
    local camera = whorl.camera.looking { from = { 6, 2, 10 }, focal = 500, size = 200 }
    local x, y = camera:project(0.4, -0.6, 0)
    local spot = whorl.piv.draw({ { x = x, y = y, brightness = 200, diameter = 12 } }, { size = 200 })
    local figure = plot(blob("world", 0), { image = spot, camera = camera, color = false, arrows = false,
      x_limits = { -1, 1 }, y_limits = { -1, 1 } })
    lands(figure, function(r) return r > 128 end, 0.7, 0.8)
    local in_metres = blob("world", 0)
    camera.length_unit, in_metres.length_unit = "mm", "m"
    lands(plot(in_metres, { image = spot, camera = camera, color = false, arrows = false,
      x_limits = { -1e-3, 1e-3 }, y_limits = { -1e-3, 1e-3 } }), function(r) return r > 128 end, 0.7, 0.8)
  end)

  it("leaves masks and gaps grey", function()
    local field = blob("world", 0):set("mask", function(x, y) return x > 0.51 and y < -0.01 and 1 or 0 end)
    lands(plot(field), function(r, g, b) return r == 184 and g == r and b == r end, share(0.775), 1 - share(-0.525))
  end)

  it("centres signed data on zero, whatever one outlier does", function()
    local field = whorl.field { x = nodes, y = nodes, p = function(x) return x + 0.5 end }
    field.p[3][3] = 1e6
    local scale = plot(field).layers[1].scale
    assert.same({ "diverging", -1.5, 1.5 }, { scale.map, scale.low, scale.high })
  end)

  it("draws odd grids and values", function()
    for _, axes in ipairs { { nodes, { 2 } }, { { 1 }, nodes }, { { 0 }, { 0 } }, { nodes * 1e-9 + 1, nodes * 1e9 } } do
      for _, u in ipairs { 0, 3, 0 / 0, 1 / 0, 1e-200 } do
        local field = whorl.field { x = axes[1], y = axes[2], u = u, v = 0 }
        local figure = plot(field, { arrows = true, contours = true, streamlines = { spacing = 40 } })
        assert.equal(3 * 60 * 40, #figure:pixels { width = 60, height = 40 })
      end
    end
  end)

  it("shows an image from its top-left pixel", function()
    lands(plot(whorl.image { { 0, 9 }, { 0, 0 } }), function(r) return r > 250 end, 0.75, 0.25)
  end)
end)

describe("lines", function()
  it("of a paraboloid's contour make one closed circle", function()
    local bowl = whorl.field { x = nodes, y = nodes, p = function(x, y) return x * x + y * y end }
    local line = native.contour(nodes, nodes, bowl.p, 0.5)
    support.below((norms.present(line[1]:hypot(line[2]), 0.01) - math.sqrt(0.5)):abs():max(), 5e-4)
    assert.equal(1, line[1]:isnan():sum())
    assert.same(line:slice({}, 1):totable(), line:slice({}, -2):totable())
  end)

  it("of solid rotation close, anticlockwise, round the circle's area", function()
    local spin = whorl.field { x = nodes, y = nodes, u = function(_, y) return -y end, v = function(x) return x end }
    local line = native.streamlines(nodes, nodes, spin.u, spin.v, { -1, -1, 1, 1 }, 20, 20, whorl.array { 0.6, 0 })
    local x, y = line[1]:slice { 1, -2 }, line[2]:slice { 1, -2 } -- less the gap that ends a line
    support.below((x:hypot(y) - 0.6):abs():max(), 1e-7)
    assert.near(x[1], x[#x], 1e-12)
    local area = (x:slice { 1, -2 } * y:slice { 2, -1 } - y:slice { 1, -2 } * x:slice { 2, -1 }):sum() / 2
    assert.near(math.pi * 0.36, area, 5e-4)
  end)
end)

describe("other layers", function()
  local square = { x_limits = { 0, 4 }, y_limits = { 0, 4 }, color = "red" }
  local thick = require("whorl.core.options").merge(square, { thickness = 3 })

  it("land where their data are", function()
    local log = { x_log = true, y_log = true, x_limits = { 1, 1e4 }, y_limits = { 1, 100 }, color = "red" }
    lands(plot.scatter({ 10, -1 }, { 10, 5 }, log), red, 0.25, 0.5)
    lands(plot.line({ 1, 2 }, { 3, 3 }, thick), red, 0.375, 0.25)
    lands(plot.line({ 0, 1e9 }, { 1, 1 }, thick), red, 0.5, 0.75)
    lands(plot.band({ 1, 3 }, { 1, 1 }, { 2, 2 }, square), function(_, g) return g < 230 end, 0.5, 0.625)
    lands(plot.outline({ { 0, 0 }, { 3, 0 }, { 0, 3 } }, { fill = "red" }):set { x_limits = { -1, 4 },
      y_limits = { -1, 4 } }, red, 0.4, 0.6)
    lands(plot.mesh({ 1, 4, 1 }, { 1, 1, 4 }, { triangles = { { 1, 2, 3 } }, values = { 1, 1, 1 }, limits = { -1, 1 },
      x_limits = { 0, 5 }, y_limits = { 0, 5 } }), red, 0.4, 0.6)
  end)

  it("join tracks by id in the order of time", function()
    local rows = { id = { 1, 2, 1, 2, 1 }, t = { 2, 0, 0, 1, 1 }, x = { 3, 0, 1, 0, 2 }, y = { 0, 1, 0, 2, 0 } }
    assert.same({ 1, 2, 3 }, plot(whorl.table(rows)).layers[1].extent[1]:slice({ 1, 3 }):totable())
  end)

  it("count a histogram", function()
    assert.same({ 1, 2, 0, 1 }, plot.histogram({ 0, 1, 1.5, 4, 0 / 0 }, { bins = 4 }).layers[1].counts)
  end)

  it("show a sphere as a disc, and hide it behind a slice", function()
    local function r(x, y, z) return math.sqrt(x * x + y * y + (z - 0.3) ^ 2) end
    local ball = whorl.field { x = nodes, y = nodes, z = nodes, r = r }
    local figure = plot.isosurface(ball, "r", 0.5, { color = "red", view = { -90, 0 } })
    local function tinted(reds, greens) return reds > greens + 30 end
    lands(figure, tinted, 0.5, 0.35)
    assert.near(math.pi / 16, select(3, locate(figure, tinted)), 0.006)
    support.above(select(3, locate(figure:slices(ball, "r", { y = 0.8, map = "gray" }), tinted)), 0.19)
    assert.equal(0, select(3, locate(figure:slices(ball, "r", { y = -0.8, map = "gray" }), tinted)))
    lands(plot(ball, { plane = { x = 0.01 }, limits = { 0, 1 }, map = "gray" }), function(grey) return grey < 20 end,
      0.5, 1 - share(0.3))
  end)

  it("refuse what they cannot draw", function()
    support.fails(function() plot(blob("world", 0), { color = "vortcity" }) end, "did you mean 'vorticity'")
    support.fails(function() plot.line({ 1, 2 }, { 1 }) end, "y must be a list of 2")
    support.fails(function() plot.mesh({ 1 }, { 1 }, { triangles = { { 0, 1, 1 } } }) end, "names point 0")
  end)
end)

describe("files", function()
  local folder, figure = support.folder(), plot.line({ 1, 2 }, { 1, 2 }, { title = "<b>&\xff\0\u{FFFF}\xed\xa0\x80" })

  it("follow the extension, and keep any text as text", function()
    for extension, start in pairs { PNG = "\x89PNG", svg = "<?xml", pdf = "%PDF" } do
      local bytes = support.read(plot.panels({ figure, figure }):save(folder .. "/a." .. extension, { dpi = 40 }))
      assert.equal(start, bytes:sub(1, #start))
    end
    assert.is_nil(figure:render("svg"):find("<b>", 1, true))
    support.fails(function() figure:save "a.jpg" end, "a.jpg", ".png, .svg or .pdf")
  end)

  it("report a full disk", function()
    support.shell(("cd %s && ln -s /dev/full full.png && ln -s /dev/full full.gif"):format(support.quote(folder)))
    support.fails(function() figure:save(folder .. "/full.png", { dpi = 40 }) end, "full.png", "No space")
    support.fails(function() plot.movie({ blob("world", 0) }, folder .. "/full.gif", { pixels = 64 }) end, "No space")
  end)

  for _, extension in ipairs { "mp4", "gif" } do
    it("hold a blob's path, at fixed colour limits, as " .. extension, function()
      local frames = { blob("world", -0.5), blob("world", 0), blob("world", 0.5, 0.2) }
      local function draw(frame) return plot(frame, { map = "diverging", colorbar = false }) end
      local path = plot.movie(frames, folder .. "/-a:b%d." .. extension, { draw = draw, pixels = 200 })
      local knows_fps_mode = select(2, support.shell "ffmpeg -v error -h full"):find "-fps_mode"
      local _, bytes = support.shell("ffmpeg -v error -i " .. support.quote("file:" .. path)
        .. (" %s -f rawvideo -pix_fmt rgb24 -"):format(knows_fps_mode and "-fps_mode passthrough" or "-vsync 0"))
      local function frame(i) return locate(draw(frames[i]), red, bytes:sub((i - 1) * #bytes // 3 + 1), 200) end
      assert.near(share(-0.5), frame(1), 0.015)
      assert.near(share(0), frame(2), 0.015)
      assert.equal(0, select(3, frame(3)))
    end)
  end

  it("say that ffmpeg is missing, and leave nothing", function()
    local empty = support.folder()
    local code = ("whorl.plot.movie({ whorl.image { { 1 } } }, %q)"):format(empty .. "/a.mp4")
    local status, _, message = support.shell(("PATH= %s -e %s"):format(support.command, support.quote(code)))
    assert.equal(1, status)
    assert.matches("a.mp4: cannot start ffmpeg: it is not installed", message)
    assert.equal("", (select(2, support.shell("ls -A " .. support.quote(empty)))))
  end)
end)
