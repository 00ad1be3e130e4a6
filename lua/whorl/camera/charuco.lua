-- ChArUco boards. Their codes are compared as pictures, so any dictionary will do.

local arrays = require "whorl.field.array"
local matrix = require "whorl.solve.dense"
local shapes = require "whorl.field.shapes"
local stack = require("whorl.field.rearrange").stack

local charuco = {}

local SIDE, MOST_CELLS = 14, 600

---The places among an image's pixels of the middle of a cell, in rows along i.
---@param width integer
---@param corners whorl.Mark[]
---@param weights whorl.Array[] of each corner
---@return whorl.Array
local function middle_of(width, corners, weights)
  local x, y = weights[1] * 0 + 0.5, weights[1] * 0 + 0.5
  for k, corner in ipairs(corners) do x, y = x + weights[k] * corner.x, y + weights[k] * corner.y end
  return y:floor() * width + x:floor() + 1
end

---Gives the view its `codes` and `cells`, if the squares of one colour hold any.
---@param view whorl.PlateView
---@param image whorl.Image
function charuco.read(view, image)
  local across = arrays.linspace(0.27, 0.73, SIDE)
  local u, v = table.unpack(shapes.nodes(across, across))
  u, v = u:flatten(), v:flatten()
  local weights, pixels = { (1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v }, image.pixels:flatten()
  local colours = { { cells = {} }, { cells = {} } }
  for _, mark in ipairs(table.move(view.marks, 1, MOST_CELLS, 1, {})) do
    local i, j = mark.i, mark.j
    local corners, colour = { mark, view:at(i + 1, j), view:at(i, j + 1), view:at(i + 1, j + 1) },
      colours[(i + j) % 2 + 1]
    if corners[2] and corners[3] and corners[4] then
      colour[#colour + 1], colour.cells[#colour + 1] = middle_of(image.width, corners, weights),
        { i = i + 0.5, j = j + 0.5 }
    end
  end
  if #colours[1] < 2 or #colours[2] < 2 then return end
  for _, colour in ipairs(colours) do
    colour.all = pixels:take(stack { table.unpack(colour) }:flatten()):reshape { #colour, -1 }
    colour.spread, colour.level = colour.all:std(2):median(), colour.all:mean(2):median()
  end
  table.sort(colours, function(a, b) return a.spread > b.spread end)
  local coded, plain = colours[1], colours[2]
  if coded.spread > 2 * plain.spread and coded.spread > 0.25 * math.abs(coded.level - plain.level) then
    local codes = coded.all - coded.all:mean(2):reshape { -1, 1 }
    view.codes, view.cells = codes / (codes:rms(2):reshape { -1, 1 } * SIDE + 1e-30), coded.cells
  end
end

---The codes after a quarter turn that takes (i, j) to (-j, i).
---@param codes whorl.Array
---@return whorl.Array
local function turned(codes)
  return codes:reshape { #codes, SIDE, SIDE }:transpose { 1, 3, 2 }:slice({}, {}, { -1, 1, -1 }):reshape { #codes, -1 }
end

---The numbering under which most of a view's codes are those of the atlas.
---@param view whorl.PlateView
---@param atlas { cells: number[][], codes: whorl.Array[] }
---@return number[]? map
---@return whorl.Array? codes so turned
local function agreement(view, atlas)
  local known = stack(atlas.codes):transpose()
  local codes, map, best, most, second = view.codes, { 1, 0, 0, 1 }, {}, 0, 0
  for _ = 1, 4 do
    local votes = {}
    for n, row in ipairs(matrix.product(codes, known):totable()) do
      local cell = view.cells[n]
      for m, likeness in ipairs(row) do
        if likeness > 0.6 then
          local e, f = atlas.cells[m][1] - map[1] * cell.i - map[2] * cell.j,
            atlas.cells[m][2] - map[3] * cell.i - map[4] * cell.j
          local vote = votes[4096 * e + f]
            or { map = { map[1], map[2], map[3], map[4], e, f }, codes = codes, weight = 0 }
          votes[4096 * e + f], vote.weight = vote, vote.weight + likeness - 0.6
        end
      end
    end
    for _, vote in pairs(votes) do
      second = math.max(second, math.min(most, vote.weight))
      if vote.weight > most then best, most = vote, vote.weight end
    end
    codes, map = turned(codes), { -map[3], -map[4], map[1], map[2] }
  end
  if most > math.max(2 * second, 0.5) then return best.map, best.codes end
end

---Numbers views of one board alike, as the first is. They must not have been turned since `charuco.read`.
---@param views whorl.PlateView[]
---@return table<whorl.PlateView, true> # those that were recognised
function charuco.align(views)
  local atlas, taken, placed = { cells = {}, codes = {} }, {}, {}
  local function enter(view, codes)
    placed[view] = true
    for n, cell in ipairs(view.cells) do
      if not taken[4096 * cell.i + cell.j] then
        taken[4096 * cell.i + cell.j], atlas.cells[#atlas.cells + 1], atlas.codes[#atlas.codes + 1] =
          true, { cell.i, cell.j }, codes[n]
      end
    end
  end
  if not views[1].codes then return placed end
  enter(views[1], views[1].codes)
  for _ = 1, 2 do -- a view may overlap only with later ones
    for _, view in ipairs(views) do
      local map, codes
      if view.codes and not placed[view] then map, codes = agreement(view, atlas) end
      if map then enter(view:renumber(map), codes) end
    end
  end
  return placed
end

return charuco
