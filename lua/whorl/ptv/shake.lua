-- Shake-the-Box (Schanz, Gesemann and Schroeder, Exp. Fluids 57, 2016): each frame starts from where the tracks expect
-- their particles. A prediction is only a seed: tracks are linked anew to what the images then bear out.

local Follower = require "whorl.ptv.follower"
local Reconstruction = require "whorl.ptv.reconstruct"
local Store = require "whorl.run.resume"
local collect = require "whorl.ptv.collect"
local identity = require "whorl.run.identity"
local native = require "whorl.native"
local optics_of = require "whorl.ptv.optics"
local options = require "whorl.core.options"
local runtime = require "whorl.core.runtime"
local survey = require "whorl.ptv.survey"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local shake = {}

local LOST_SHARE = 0.004 -- of a frame's particles, past which the backward pass looks at its images again

---@class whorl.Shaking
---@field work whorl.Reconstruction
---@field images_of fun(frame: integer): whorl.Image[]
---@field steps number[] from each frame to the next, in typical intervals
---@field found whorl.Table[] each frame's particles
---@field kept fun(index: integer, compute: fun(): any): any

---@param work whorl.Reconstruction
---@param images whorl.Image[]
---@param follower whorl.Follower at the frame before
---@param steps number
---@param known? whorl.Table what has been found here already
---@return whorl.Table # with the note `unexplained`: the peaks that are left in an image
local function reconstruct(work, images, follower, steps, known)
  local guided, offers = follower:has_tracks(), 0
  local function offer_the_lost()
    offers = offers + 1
    if not guided or offers & (offers - 1) ~= 0 then return end -- ever more seldom
    local trial = follower:follow(work:points(), steps)
    if trial:has_tracks() and work:offer(trial:foretold(trial:column("missed"):gt(0), 0)) > 0 then work:shake(3) end
  end
  local sure = guided and not known and follower:column("age"):gt(1) * follower:column("missed"):eq(0) or nil
  work:load(images, known or sure and follower:foretold(sure, steps))
  if work.count > 0 then
    work:shake(known and 2 or 3)
    if sure then work:offer(follower:foretold(follower:column "guided" * (1 - sure), steps)) end
    native.shake.level(work.swarm)
  end
  if known then offer_the_lost() end
  work:converge(guided and 20 or 30, offer_the_lost)
  work:shake(3)
  local points = work:points()
  native.table.set_note(points, "unexplained", work:unexplained())
  return points
end

---@param follower whorl.Follower
---@param half number[]
---@return number # of the tracks that have just lost their particle inside the volume
local function count_lost(follower, half)
  if not follower:has_tracks() then return 0 end
  local lost = follower:column("missed"):eq(1) * follower:column("age"):gt(1)
  for axis, name in ipairs { "x", "y", "z" } do lost = lost * follower:column(name):abs():lt(half[axis]) end
  return lost:sum()
end

---Forwards, and then backwards, which mends the first frames and gives the tracks their ids.
---@param run whorl.Shaking
---@param first integer
---@param last integer
---@param follower whorl.Follower
---@param tick fun()
---@return whorl.Follower
local function there_and_back(run, first, last, follower, tick)
  local found, work = run.found, run.work
  local function redo(pass, frame, steps)
    found[frame] = run.kept(2 * frame + pass, function()
      return reconstruct(work, run.images_of(frame), follower, steps, found[frame])
    end)
    return follower:follow(found[frame], steps)
  end
  local function name(frame)
    local points = found[frame]
    points.id = #points > 0 and follower:column("id"):slice { 1, #points } or points.x
    tick()
  end
  for frame = first, last do
    follower = redo(0, frame, run.steps[frame - 1] or 1)
    if frame == last then name(frame) end
    tick()
  end
  follower = follower:reversed()
  for frame = last - 1, first, -1 do
    local trial = follower:follow(found[frame], run.steps[frame])
    local is_poor = count_lost(trial, work.optics.half) > LOST_SHARE * #found[frame]
    follower = is_poor and redo(1, frame, run.steps[frame]) or trial
    name(frame)
  end
  return Follower.new(follower.settings)
end

---@param path? string
---@param count integer
---@param key fun(): string
---@return fun(index: integer, compute: fun(): any): any
---@return whorl.Store?
local function keeper(path, count, key)
  local store = path and Store.open(path, count, key())
  if store and next(store.places) then io.stderr:write "whorl: resuming the tracking\n" end
  return function(index, compute)
    if store and store.places[index] then return store:get(index) end
    local value = compute()
    if store then store:put(index, value) end
    return value
  end, store or nil
end

---@param run whorl.Shaking
---@param tracks whorl.Table
---@return table
local function report_on(run, tracks)
  local optics, particles, unexplained = run.work.optics, 0, 0
  local report = { method = "shake", pixel = optics.pixel, diameters = {}, heights = {}, corrections = {}, hidden = {} }
  for _, points in ipairs(run.found) do
    particles, unexplained = particles + #points, unexplained + native.table.notes(points).unexplained
  end
  report.misfit = #run.found[1] > 0 and run.found[1].misfit:median() or 0
  report.unexplained = unexplained / math.max(particles + unexplained, 1)
  for k = 1, #optics.units do
    report.diameters[k], report.heights[k] = 4 * optics_of.width(optics, k), math.abs(optics.units[k])
    report.corrections[k], report.hidden[k] = optics_of.correction(optics, k), 0
    for _, points in ipairs(run.found) do
      report.hidden[k] = report.hidden[k] + ((points.hidden / 2 ^ (k - 1)):floor() % 2):sum() / math.max(particles, 1)
    end
    local lag = optics_of.lag(optics, k, tracks)
    if lag then
      warnings.warn("camera %d sees the particles about %.1f frames %s along their paths than the others: check that "
        .. "it starts with them", k, math.abs(lag), lag > 0 and "further" or "less far")
    elseif report.hidden[k] > 0.5 then
      warnings.warn("camera %d does not show %.0f %% of the particles: check that it starts with the others, and its "
        .. "calibration", k, 100 * report.hidden[k])
    end
  end
  if #tracks == 0 or report.unexplained > 0.5 or report.misfit > 0.3 then
    warnings.warn("most spots have no partner in the other views (%.0f %%): check the volume, the order of the cameras "
      .. "and that they start together; raise `disparity` if they have moved; or seed less",
      #tracks == 0 and 100 or 100 * report.unexplained)
  elseif #run.found > 1 and #tracks < 0.6 * particles * optics_of.share_inside(optics) then
    warnings.warn("only %d of %d particles are in tracks: `max_step` may be too small, or the seeding too dense",
      #tracks, particles)
  end
  return report
end

---@param cameras whorl.Camera[]
---@param movies whorl.Series[] one for each
---@param steps number[]
---@param opts table
---@return whorl.Table? # nil where the spots are too few and too unlike for it to gain anything
---@return table? report
function shake.track(cameras, movies, steps, opts)
  local count, optics = #movies[1], optics_of.new(cameras, opts.volume)
  local work <close> = Reconstruction.new(optics, cameras, opts)
  local run = { work = work, steps = steps }
  function run.images_of(frame)
    local images = {}
    for k, movie in ipairs(movies) do
      images[k] = options.check_value({ type = "image", required = true }, movie[frame], "frame " .. frame)
    end
    return images
  end
  if count == 0 then text.fail "the movies have no frames" end
  local store
  run.kept, store = keeper(opts.restart, 2 * count + 1, function()
    local digests = {}
    for frame = 1, count do digests[frame] = identity.digest(run.images_of(frame)) end
    return identity.digest { cameras, digests, steps, options.without(opts, "restart", "min_length") }
  end)
  local _ <close> = store and store.journal --[[@as any]]
  work.optics, work.backgrounds, run.found = table.unpack(run.kept(1, function()
    local found = survey.run(work, movies, run.images_of, opts)
    return { work.optics, work.backgrounds, found }
  end))
  work:reset()
  if not run.found then
    if store then store:discard() end
    return nil
  end
  local follower = Follower.new { max_step = opts.max_step / optics.pixel, gap = opts.gap, last_id = 0 }
  local length, tick = opts.pairing == "pairs" and 2 or count, runtime.progress("shaking", 2 * count)
  for first = 1, count, length do follower = there_and_back(run, first, first + length - 1, follower, tick) end
  local tracks = collect(run.found, work.optics, movies[1], opts)
  if store then store:discard() end
  return tracks, report_on(run, tracks)
end

return shake
