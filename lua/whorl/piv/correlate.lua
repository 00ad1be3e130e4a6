-- Multi-pass correlation of one pair, and the steps that it is made of.

local api = require "whorl.core.api"
local frames = require "whorl.piv.frames"
local memo = require "whorl.core.memo"
local native = require("whorl.native").piv
local options = require "whorl.core.options"
local pairing = require "whorl.piv.pairs"
local text = require "whorl.core.text"
local tuning = require "whorl.piv.tuning"

local correlate = {}

local MOST_KEPT = 4
local pass_options, dense_options = options.native "piv", options.native "piv_dense"

-- Those that an ensemble has too.
correlate.shared_options = options.merge(frames.options,
  options.without(pass_options, "window", "last"), {
  windows = {
    type = "integer", each = options.without(pass_options.window, "default"), count = { 1, 100 },
    keyword = "auto", default = { 64, 32, 32 },
    help = 'the window of each pass, px; {width, height} for an oblong one; "auto" chooses from the images',
  },
})

correlate.options = options.merge(correlate.shared_options, {
  dense = { type = "boolean", default = false, help = "refines the result to a vector for each pixel" },
  dense_smoothing = dense_options.smoothing,
})

---Calls `measure` for each pass, with that pass's options and the field of the one before.
---@param opts table
---@param measure fun(pass: table, predictor?: whorl.Field): whorl.Field
---@return whorl.Field
function correlate.in_passes(opts, measure)
  local pass, field = options.pick(pass_options, opts), nil
  for k, window in ipairs(opts.windows) do
    pass.window, pass.last = window, k == #opts.windows
    local predictor <close> = field
    field = measure(pass, predictor)
  end
  return field
end

---@param a whorl.PivFrame
---@param b whorl.PivFrame
---@param opts table
---@param store? table keeps the first passes of these two frames, for a call that differs only in later ones
---@return whorl.Field
function correlate.frames(a, b, opts, store)
  if opts.dense and opts.positions then
    text.fail "option 'positions' belongs to windows, so it does not go with 'dense'"
  end
  local windows = {}
  local field = correlate.in_passes(opts, function(pass, predictor)
    local function measure() return native.pass(a, b, predictor, pass) end
    windows[#windows + 1] = pass.window
    if not store or pass.last or #windows > MOST_KEPT then return measure() end
    return memo.latest(store, "pass " .. #windows, { windows, pass }, measure):select()
  end)
  return opts.dense and native.dense(a, b, field, { smoothing = opts.dense_smoothing }) or field
end

---@param a whorl.Image
---@param b whorl.Image
---@param opts table
---@return whorl.PivFrame, whorl.PivFrame
local function prepare(a, b, opts)
  local source = frames.of(pairing.single(a, b), 2, opts)
  local first = source.get(1)
  local second, problem = source.get(2)
  return first, second or error(problem, 0)
end

---@param a whorl.Image
---@param b whorl.Image
---@param opts table
---@return whorl.Field
local function pair(a, b, opts)
  local first, second = prepare(a, b, opts)
  if opts.windows == "auto" then
    opts.windows = tuning.for_pair(first, second, opts)
    if opts.walls then first, second = prepare(a, b, opts) end -- windows hang over a wall at the edge
  end
  local field = correlate.frames(first, second, opts)
  frames.release(first, second)
  return field
end

api.class("piv_frame"):prints(function(frame)
  return ("PIV frame, %.3g particles a pixel"):format(native.seeding(frame))
end)

local images = { { "a", type = "image", help = "first exposure" }, { "b", type = "image", help = "second exposure" } }
local first_frame, second_frame = { "a", type = "piv_frame" }, { "b", type = "piv_frame" }

correlate.public = {
  correlate = api.define("piv.correlate", pair, {
    help = "The displacement from one image to the next, by cross-correlation with image deformation.",
    args = images,
    options = correlate.options,
    returns = "field: u, v in pixels with y down, valid, correlation and peak_ratio",
    example = [[
local a, b = whorl.piv.synthesize { flow = { 2.3, -1 } }
print(whorl.piv.correlate(a, b, { windows = { 64, 32, 32 } }))]],
  }),

  prepare = api.define("piv.prepare", prepare, {
    help = "The first step of `correlate`: two images, filtered and masked, as frames for `pass` and `refine`.",
    args = images,
    options = frames.options,
    returns = "piv_frame: one for each image",
  }),

  pass = api.define("piv.pass", function(a, b, opts) return native.pass(a, b, opts.predictor, opts) end, {
    help = "One pass of `correlate`.",
    args = { first_frame, second_frame },
    options = options.merge(pass_options, {
      predictor = { type = "field", help = "displacements in px that deform the images first" },
    }),
    returns = "field",
    example = [[
local a, b = whorl.piv.prepare(whorl.piv.synthesize { flow = { 2.3, -1 } })
local field
for _, window in ipairs { 64, 32, 16 } do field = whorl.piv.pass(a, b, { window = window, predictor = field }) end
print(field)]],
  }),

  refine = api.define("piv.refine", native.dense, {
    help = "A vector for each pixel, by optical flow from the field of a pass.",
    args = { first_frame, second_frame, { "field", type = "field" } },
    options = dense_options,
    returns = "field",
  }),
}

return correlate
