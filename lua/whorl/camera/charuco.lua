-- ChArUco boards. Their codes are compared as pictures, so any dictionary will do.

local arrays = require "whorl.field.array"
local matrix = require "whorl.solve.dense"
local stack = require("whorl.field.rearrange").stack

local charuco = {}

local SIDE, FIRST_CELLS, MOST_CELLS = 14, 40, 600

---The grey levels in the middle of the cell beyond a corner, in rows along i.
---@param view whorl.PlateView
---@param pixels whorl.Array flat
---@param a whorl.Mark
---@return number[]?
local function picture_at(view, pixels, a)
  local b, c, d, levels = view:at(a.i + 1, a.j), view:at(a.i, a.j + 1), view:at(a.i + 1, a.j + 1), {}
  if not (b and c and d) then return nil end
  for n = 0, SIDE * SIDE - 1 do
    local u, v = 0.27 + 0.46 * (n % SIDE) / (SIDE - 1), 0.27 + 0.46 * (n // SIDE) / (SIDE - 1)
    local x = (1 - v) * (a.x + u * (b.x - a.x)) + v * (c.x + u * (d.x - c.x))
    local y = (1 - v) * (a.y + u * (b.y - a.y)) + v * (c.y + u * (d.y - c.y))
    levels[n + 1] = pixels[math.floor(y + 0.5) * view.size[1] + math.floor(x + 0.5) + 1]
  end
  return levels
end

---The pictures of the cells of one colour, and the cells' middles, if those hold codes and the others are plain.
---@param view whorl.PlateView
---@param pixels whorl.Array flat
---@param most integer cells to look at
---@return { all: whorl.Array, cells: whorl.Mark[] }?
local function coded_colour(view, pixels, most)
  local colours = { { pictures = {}, cells = {} }, { pictures = {}, cells = {} } }
  for _, mark in ipairs(table.move(view.marks, 1, most, 1, {})) do
    local colour, picture = colours[(mark.i + mark.j) % 2 + 1], picture_at(view, pixels, mark)
    if picture then
      table.insert(colour.pictures, picture)
      table.insert(colour.cells, { i = mark.i + 0.5, j = mark.j + 0.5 })
    end
  end
  for _, colour in ipairs(colours) do
    if #colour.cells < 2 then return nil end
    colour.all = arrays.array(colour.pictures)
    colour.spread, colour.level = colour.all:std(2):median(), colour.all:mean(2):median()
  end
  if colours[2].spread > colours[1].spread then colours = { colours[2], colours[1] } end
  local coded, plain = colours[1], colours[2]
  return coded.spread > 2 * plain.spread and coded.spread > 0.25 * math.abs(coded.level - plain.level) and coded or nil
end

---Gives the view its `codes` and `cells`, if it has any.
---@param view whorl.PlateView
---@param image whorl.Image
function charuco.read(view, image)
  local pixels = image.pixels:flatten()
  local coded = coded_colour(view, pixels, FIRST_CELLS) and coded_colour(view, pixels, MOST_CELLS)
  if not coded then return end
  local codes = coded.all - coded.all:mean(2):reshape { -1, 1 }
  view.codes, view.cells = codes / (codes:rms(2):reshape { -1, 1 } * SIDE + 1e-30), coded.cells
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
