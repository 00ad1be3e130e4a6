-- Whether a recording is one sequence or separate pairs, from its names and times.

local timeline = require "whorl.io.timeline"

local partners = {}

---@class whorl.Partners
---@field kind "sequence"|"pairs"
---@field why string
---@field order? integer[] the frames, two for each pair, if not all in their own order
---@field counts? number[] of the pairs, with those that are missing
---@field doubt? string another way to read it
---@field orphan? string the name of a frame that lacks its partner

local LETTERED = "the names are in a and b"
local SECOND = { a = "b", A = "B" }
local WORDS_FOR_A_FRAME = { "frame", "image", "img", "im", "pulse", "exposure" }

---The name with its nth mark replaced, and that mark.
---@param name string
---@param pattern string
---@param nth integer
---@return string
---@return string?
local function blanked(name, pattern, nth)
  local seen, found = 0, nil
  local key = name:gsub(pattern, function(mark)
    seen = seen + 1
    found = seen == nth and mark or found
    return seen == nth and "\0" or nil
  end)
  return key, found
end

---The frames in twos that differ only in that mark, if all have a partner.
---@param names string[]
---@param pattern string
---@param nth integer
---@param follows fun(first: string, second: string): boolean
---@return integer[]?
local function matched(names, pattern, nth, follows)
  local first, places, order, second = select(2, blanked(names[1], pattern, nth)), {}, {}, nil
  for i = 1, #names do
    local key, mark = blanked(names[i], pattern, nth)
    second = second or mark and follows(first, mark) and mark or nil
    if mark == first and not places[key] then
      order[#order + 1], order[#order + 2], places[key] = i, false, #order + 2
    elseif mark and mark == second and places[key] and not order[places[key]] then
      order[places[key]] = i
    else
      return nil
    end
  end
  return #order == #names and order or nil
end

---@param first string
---@param second string
---@return boolean
local function is_a_then_b(first, second)
  for place in first:gmatch "()[aA]%f[%A]" do
    local at = place --[[@as integer]]
    if first:sub(1, at - 1) .. SECOND[first:sub(at, at)] .. first:sub(at + 1) == second then return true end
  end
  return false
end

---@param names string[]
---@param order integer[]
---@param why string
---@param doubt? string
---@return whorl.Partners
local function as_pairs(names, order, why, doubt)
  local firsts = {}
  for k = 1, #order // 2 do firsts[k] = names[order[2 * k - 1]] end
  return { kind = "pairs", why = why, order = order, doubt = doubt, counts = timeline.counts_of(firsts) }
end

---@param names string[]
---@return whorl.Partners?
local function by_letters(names)
  local pattern, nth = "[abAB]%f[%A]", 0
  for before, letter in names[1]:gmatch "(%a-)([abAB])%f[%A]" do
    nth = nth + 1
    local order = SECOND[letter] and matched(names, pattern, nth, function(a, b) return SECOND[a] == b end)
    if order then
      local is_sure = order[2] == 2
      local word = before ~= "" and before or blanked(names[1], pattern, nth):match "(%a*)[-_ .]\0" or ""
      for _, known in ipairs(WORDS_FOR_A_FRAME) do is_sure = is_sure or word:lower() == known end
      local doubt = "%s and %s are taken as a pair, and so on; if they are from two runs or cameras, read one at a "
        .. 'time, or set pairing = "sequence"'
      return as_pairs(names, order, LETTERED, not is_sure and doubt:format(names[1], names[order[2]]) or nil)
    end
  end
  for i = 1, #names - 1 do
    if is_a_then_b(names[i], names[i + 1]) then
      for k = 1, #names, 2 do
        if not is_a_then_b(names[k], names[k + 1] or "") then
          return { kind = "pairs", why = LETTERED, orphan = names[k] }
        end
      end
      return { kind = "pairs", why = LETTERED }
    end
  end
end

---@param names string[]
---@return whorl.Partners?
local function by_digits(names)
  for nth = #names >= 4 and select(2, names[1]:gsub("%d+", "")) or 0, 1, -1 do
    local order = matched(names, "%d+", nth, function(a, b) return tonumber(a) <= 1 and tonumber(b) == a + 1 end)
    if order and order[2] == 2 then
      if names[1]:find ", page 1$" then return as_pairs(names, order, "each file has two pages") end
      return as_pairs(names, order, "they are numbered in twos", ('%s and %s are taken as a pair, and so on; pairing = '
        .. '"sequence" reads one sequence instead, and "pairs" confirms this'):format(names[1], names[2]))
    elseif order then
      local doubt = "%s starts a second run of numbers, which is taken to follow the first; if it is the partner of "
        .. "%s, read a list of the paths in pairs and set `pairing`; if it is from another camera, read one at a time"
      return { kind = "sequence", why = "there are two runs", doubt = doubt:format(names[order[2]], names[1]) }
    end
  end
end

---@param images whorl.Series
---@return whorl.Partners
function partners.of(images)
  local names = images.names or {}
  local is_one_film = #names < 2 or names[#names] == names[1]:gsub("frame 1$", "frame " .. #names)
  local named = not is_one_film and (by_letters(names) or by_digits(names))
  if named then return named end
  if #names == 2 and names[1]:find ", page 1$" and names[2]:find ", page 2$" then
    return { kind = "pairs", why = "the file has two pages" }
  end
  local first, order = images.told and images.times and not images.ticks and timeline.straddled(images.times), {}
  if not first then return { kind = "sequence", why = "nothing marks pairs" } end
  for k = 1, (#images - first + 1) // 2 * 2 do order[k] = first + k - 1 end
  return { kind = "pairs", why = "short and long steps take turns", order = order }
end

return partners
