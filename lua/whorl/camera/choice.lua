-- Choosing among models by their error on points that they were not fitted to, and leaving out bad points.

local geometry = require "whorl.camera.geometry"
local optics = require "whorl.camera.optics"
local text = require "whorl.core.text"

---@class whorl.Candidate
---@field terms string what it fits
---@field unknowns integer
---@field fit fun(points: whorl.Table, from?: any, brief?: boolean): any from an earlier fit, or from its own start
---@field error fun(fit: any, points: whorl.Table): number the RMS
---@field camera fun(fit: any): whorl.Camera
---@field result? any
---@field held_out? number
---@field trimmed? any
---@field cost? number
---@field rank? integer

local choice = {}

local FOLDS = 4
local FOLD_COST = 1.2 -- times the error of a lens whose distortion turns back, and so spoils the corners

---Some of the rows, spread without a period that a lattice might share.
---@param points whorl.Table
---@param most integer
---@return whorl.Table
function choice.thinned(points, most)
  if #points <= most then return points end
  return points:where((geometry.counting(#points) * 0.7548776662 % 1):lt(most / #points))
end

---@param terms string
---@param start fun(points: whorl.Table): whorl.Bundle|whorl.CameraOptics|nil
---@return whorl.Candidate
function choice.candidate(terms, start)
  return {
    terms = terms, unknowns = select(2, optics.unknowns(terms)),
    fit = function(points, from, brief)
      from = from or start(points)
      return from and optics.adjust(points, from, terms, brief and 5 or 100)
    end,
    error = function(fit, points) return optics.adjust(points, fit, "", 0).rms end,
    camera = function(fit) return optics.camera(fit[1]) end,
  }
end

---Each part is some points to fit and the others to test on. The last holds out the rim, as a model is used beyond
---its points.
---@param points whorl.Table
---@return whorl.Table[][]
local function parts_of(points)
  local count, parts = #points, {}
  local folds, numbers = count < 16 and count or FOLDS, geometry.counting(count) - 1
  local fold = folds == count and numbers or (numbers * 0.6180339887 % 1 * folds):floor()
  for k = 1, folds do parts[k] = { points:where(1 - fold:eq(k - 1)), points:where(fold:eq(k - 1)) } end
  if count >= 30 then
    local radius = (points.x - points.x:mean()):hypot(points.y - points.y:mean())
    local rim = radius:ge(radius:quantile(0.88))
    parts[folds + 1] = { points:where(1 - rim), points:where(rim) }
  end
  return parts
end

---Fits each candidate that the points can bear. One with more unknowns wins only if it is clearly better.
---@param candidates whorl.Candidate[] the simplest first
---@param points whorl.Table
---@param margin number
---@param size? integer[] of the image
---@return whorl.Candidate
local function best_of(candidates, points, margin, size)
  local some = choice.thinned(points, 300 * points.pose:max() ^ 0.5 // 1)
  local parts, best = parts_of(some), nil
  for _, candidate in ipairs(candidates) do
    local is_borne = #some >= candidate.unknowns + 1
    candidate.result, candidate.held_out = (is_borne or not best) and candidate.fit(some, candidate.result) or nil, nil
    if candidate.result and 2 * #some - 2 > candidate.unknowns then
      local squares, count = 0, 0
      for _, part in ipairs(parts) do
        local fit = candidate.fit(part[1], candidate.result, true)
        candidate.trimmed = fit -- the last, without the rim
        squares, count = squares + #part[2] * (fit and candidate.error(fit, part[2]) or math.huge) ^ 2, count + #part[2]
      end
      candidate.held_out = squares == squares and math.sqrt(squares / count) or math.huge
    end
    local folds = candidate.held_out and size and candidate.result[1] and optics.folds(candidate.result[1], size)
    candidate.cost = candidate.held_out and candidate.held_out * (folds and FOLD_COST or 1)
    local is_better = best and candidate.cost and best.cost
      and candidate.cost + 1e-5 < (candidate.unknowns > best.unknowns and margin or 1) * best.cost
    best = candidate.result and (not best or is_better) and candidate or best
  end
  if not best then text.fail "no camera fits these points: are columns swapped, or rows out of step?" end
  return best
end

---A bad point spoils the fit for all, so the worst go first. It sets the points' `residual` and `bad`.
---@param points whorl.Table
---@param refit fun(kept: whorl.Table): whorl.Array the residuals of all points
---@param reject number of median residuals
---@param least integer points to keep
function choice.reject(points, refit, reject, least)
  points.residual = refit(points:where(1 - points.bad))
  local spare = math.min(#points // 5, #points - least)
  while reject > 0 do
    local kept = points.bad:where(0 / 0, points.residual)
    if kept:count() == 0 then break end
    local limit = math.max(reject * kept:median(), 0.5, 0.5 * kept:max())
    local bad = limit < math.huge and points.bad:maximum(kept:gt(limit))
    if not bad or kept:max() <= limit or bad:sum() > spare then break end
    points.bad = bad
    points.residual = refit(points:where(1 - bad))
  end
end

---The best candidate, fitted to the good points. Bad ones blur the choice, so it is made again without them.
---@param candidates whorl.Candidate[]
---@param points whorl.Table
---@param residuals fun(candidate: whorl.Candidate): whorl.Array
---@param opts { reject: number, margin?: number, size?: integer[] }
---@return whorl.Candidate
function choice.settled(candidates, points, residuals, opts)
  local best
  for round = 1, 3 do
    local before, bad = best, points.bad
    best = best_of(candidates, points:where(1 - bad), opts.margin or 0.93, opts.size)
    if best == before then
      best.result = best.fit(points:where(1 - bad), best.result)
      points.residual = residuals(best)
      break
    end
    if round > 1 then points.bad = residuals(best):gt(math.max(opts.reject * points.residual:median(), 0.5)) * bad end
    choice.reject(points, function(kept)
      best.result = best.fit(kept, best.result) or best.result
      return residuals(best)
    end, opts.reject, math.max(best.unknowns + 2, 10))
    if (points.bad - bad):abs():max() == 0 then break end
  end
  return best
end

return choice
