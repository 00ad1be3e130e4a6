-- usage: SCRIPT | lua5.4 tools/record.lua PAGE
-- Puts each "## Title" section that a benchmark or validation prints into PAGE, in place of the one
-- with that title. The page's other sections stay, so one script can be run alone. Then it fails if a
-- printed number is past its bound, in the bounds.txt that the page's introduction links to.

local bounds = dofile((arg[0]:gsub("record%.lua$", "bounds.lua")))

---@param text string Markdown
---@param sections table<string, string> gains the body under each title
---@return string what stands before the first title
local function split(text, sections)
  local head, title = "", nil
  for line in text:gmatch "[^\n]*\n" do
    if line:match "^## " then
      title = line
      sections[title] = ""
    elseif title then
      sections[title] = sections[title] .. line
    else
      head = head .. line
    end
  end
  return head
end

local printed = {}
for line in io.lines() do
  print(line)
  -- What follows a section's table is not part of it.
  local last = printed[#printed]
  if line:match "^## " or last and (line:match "^|" or not last:match "^|") then printed[#printed + 1] = line end
end

local sections, measured, listed = {}, {}, {}
local page <close> = assert(io.open(arg[1]))
local parts = { split(page:read "a", sections) }
split(table.concat(printed, "\n") .. "\n", measured)
for title, body in pairs(measured) do sections[title] = body end

local titles = {}
for title in pairs(sections) do titles[#titles + 1] = title end
table.sort(titles)
for _, title in ipairs(titles) do parts[#parts + 1] = title .. sections[title] end
for i, part in ipairs(parts) do parts[i] = part:gsub("\n+$", "") end
local written <close> = assert(io.open(arg[1], "w"))
assert(written:write(table.concat(parts, "\n\n"), "\n"))
assert(written:flush())

local link = assert(parts[1]:match "%]%(([^)]*bounds%.txt)%)", arg[1] .. " links to no bounds.txt")
local path = arg[1]:gsub("[^/]*$", "") .. link
local file <close> = assert(io.open(path))
split(file:read "a" .. "\n", listed)
local failed = false
for _, title in ipairs(titles) do
  for _, fault in ipairs(measured[title] and bounds.faults(measured[title], listed[title] or "") or {}) do
    io.stderr:write(("%s: %s: %s\n"):format(path, title:sub(4, -2), fault))
    failed = true
  end
end
os.exit(not failed)
