-- The syntax of Tecplot ASCII: a header that names the variables, then zones of numbers.

local native = require "whorl.native"
local text = require "whorl.core.text"

local MOST_HEADER = 1 << 20 -- bytes
local MOST_VARIABLES = 4096
local MOST_REPEATED = 1 << 26 -- bytes

---@class whorl.Zone
---@field settings table<string, string> by keys in lower case
---@field values whorl.Array[] for each variable

---@param lines string
---@param at integer
---@return integer
local function line_number(lines, at)
  return select(2, lines:sub(1, at - 1):gsub("\n", "")) + 1
end

---The lines up to the next one that starts with a number, without comments.
---@param lines string
---@param at integer
---@return string header
---@return integer next
local function take_header(lines, at)
  local kept, first = {}, at
  while at <= #lines do
    local line, after = lines:match("([^\n]*\n)()", at)
    if line:find '^%s*"?[-+]?[.,]?%d' and not line:find '^%s*"[^"]*[a-df-zA-DF-Z]'
      or line:find "^%s*[Nn][Aa][Nn]%W" then
      break
    end
    if after - first > MOST_HEADER then text.fail("its header is longer than %d bytes", MOST_HEADER) end
    kept[#kept + 1], at = not line:find "^%s*#" and line or nil, after
  end
  return table.concat(kept), at
end

---Words, quoted text and equals signs. Quoted text keeps its opening quote, so it is never a keyword.
---@param header string
---@return string[]
local function tokens_of(header)
  local tokens, at = {}, 1
  header = header:gsub('\\"', "'")
  while true do
    at = header:find("[^%s,;]", at)
    if not at then return tokens end
    local token, after = header:match('^("[^"\n]*)"?()', at)
    if not token then token, after = header:match("^(=)()", at) end
    if not token then token, after = header:match('^([-+%d]+,%d+)%f[%s;]()', at) end
    if not token then token, after = header:match('^([^%s,;="]+)()', at) end
    tokens[#tokens + 1], at = token, after
  end
end

local RECORDS = { zone = true, datasetauxdata = true, varauxdata = true, text = true, geometry = true }

---@param header string
---@return table<string, string> settings
---@return string[] variables
local function read_header(header)
  local tokens, settings, variables, listing = tokens_of(header), {}, {}, false
  for i, token in ipairs(tokens) do
    if tokens[i + 1] == "=" then
      settings[token:lower()], listing = (tokens[i + 2] or ""):match '^"?(.*)', token:lower() == "variables"
    elseif RECORDS[token:lower()] then
      listing = false
    elseif listing and token ~= "=" then
      variables[#variables + 1] = token:match '^"?(.*)'
    end
  end
  return settings, variables
end

---@param settings table<string, string>
---@return integer? # nil where the zone does not say
local function node_count(settings)
  local sizes, count = { settings.n or settings.nodes or settings.i, settings.j, settings.k }, 1
  if not sizes[1] then return nil end
  for _, size in pairs(sizes) do
    count = count * (size:match "^[1-9]%d*$" and tonumber(size) + 0.0 or text.fail("a zone has the size '%s'", size))
  end
  return count <= 2 ^ 40 and math.tointeger(count) or text.fail "a zone has more nodes than a file can hold"
end

---Commas are decimal marks if the numbers have no points and something else parts them.
---@param sample string
---@return string
local function decimal_mark(sample)
  local parted = sample:find ";" or sample:find "%d[ \t]+[-+%d]" or sample:find '%d,%d+", ?"?[-+%d]'
  return parted and sample:find "%d,%d" and not sample:find "%d%.%d" and "," or "."
end

---"3*0" stands for "0 0 0".
---@param lines string
---@return string
local function without_repeats(lines)
  if not (lines:find("*", 1, true) and lines:find "%d%*[-+.%d]") then return lines end
  local added = 0
  return (lines:gsub("\n[ \t]*[-+.%d][^\n]*", function(line)
    return (line:gsub("%f[%w.](%d+)%*([^%s,;]+)", function(times, value)
      added = added + tonumber(times) * (#value + 1.0)
      if added > MOST_REPEATED then text.fail("its repeat counts ask for over %d bytes", MOST_REPEATED) end
      return value:rep(tonumber(times), " ")
    end))
  end))
end

---The variables that a zone takes from earlier ones, as in VARSHARELIST=([1-3,5]=1).
---@param header string in lower case
---@param zones whorl.Zone[]
---@param width integer
---@return table<integer, whorl.Array>
local function shared_values(header, zones, width)
  local shared = {}
  for list, number in (header:match "varsharelist%s*=%s*(%b())" or ""):gmatch "(%b[])%s*=?%s*(%d*)" do
    local zone = zones[tonumber(number) or #zones] or text.fail "a zone shares variables with one that is not there"
    for first, last in list:gmatch "(%d+)%-?(%d*)" do
      for k = math.max(tonumber(first), 1), math.min(tonumber(last) or tonumber(first), width) do
        shared[k] = zone.values[k]
      end
    end
  end
  return shared
end

---@param lines string
---@param at integer
---@param settings table<string, string>
---@param width integer the number of variables that it lists
---@return whorl.Array[]
---@return integer next
local function read_values(lines, at, settings, width)
  local count = node_count(settings)
  local numbers, after = native.text.numbers(lines, at, count and count * width or #lines,
    decimal_mark(lines:sub(at, at + 4096)))
  if #numbers == 0 or #numbers ~= (count or #numbers // width) * width then
    text.fail("line %d: %s, after %d numbers of a zone that needs %d", line_number(lines, math.min(after, #lines)),
      after > #lines and "the file ends" or ("'%s' is not a number"):format(lines:sub(after, after + 40):match "%S*"),
      #numbers, (count or #numbers // width + 1) * width)
  end
  count = #numbers // width
  local in_blocks, values = (settings.datapacking or settings.f or ""):lower():find "block", {}
  for i = 1, width do
    values[i] = numbers:slice(in_blocks and { (i - 1) * count + 1, i * count } or { i, #numbers, width })
  end
  if settings.e or settings.elements then -- how the nodes are joined is passed over
    after = select(2, native.text.numbers(lines, after, #lines, "."))
  elseif lines:find("^[-+.%d]", after) then
    text.fail("line %d: there are more numbers than the zone's %d nodes hold", line_number(lines, after), count)
  end
  return values, after
end

---@param lines string
---@return string[] variables
---@return whorl.Zone[]
return function(lines)
  local zones, variables, at = {}, nil, 1
  lines = without_repeats(lines)
  while true do
    local header, body = take_header(lines, at)
    if body > #lines and #zones > 0 then return variables, zones end
    local settings, names = read_header(header)
    variables = variables or names
    if #variables == 0 or #variables > MOST_VARIABLES then
      text.fail("its header must name 1 to %d VARIABLES", MOST_VARIABLES)
    end
    if settings.d or settings.passivevarlist or settings.varlocation and header:lower():find "cellcentered" then
      text.fail "zones with variables that are passive, duplicated or at cell centres cannot be read"
    end
    local zone, own = { settings = settings, values = shared_values(header:lower(), zones, #variables) }, {}
    for k = 1, #variables do own[#own + 1] = not zone.values[k] and k or nil end
    if #own == 0 then text.fail "a zone has no values of its own" end
    local values
    values, at = read_values(lines, body, settings, #own)
    for i, k in ipairs(own) do zone.values[k] = values[i] end
    zones[#zones + 1] = zone
  end
end
