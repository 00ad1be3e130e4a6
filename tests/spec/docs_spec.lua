local api = require "whorl.core.api"
local support = require "support"

-- What the manual calls a user's own files.
local function lay_out_files(folder)
  local frames = whorl.piv.synthesize { size = { 160, 128 }, flow = { 2, 1 }, frames = 4 }
  for _, name in ipairs { "run3", "frames" } do
    support.shell("mkdir " .. support.quote(folder .. "/" .. name))
    for i, frame in frames:each() do whorl.write(("%s/%s/%04d.tif"):format(folder, name, i), frame) end
  end
end

-- A page's blocks run in order as one script, so that a later one can use an earlier one's variables.
-- The rest of the page becomes blank lines, so that an error names the page's line.
local function script_of(page)
  local lines, inside = {}, false
  for line in page:gmatch "([^\n]*)\n" do
    local fence = line:match "^%s*```(%w*)"
    lines[#lines + 1] = fence and ";" or inside and line or ""
    if fence then inside = fence == "lua" end
  end
  return table.concat(lines, "\n")
end

describe("the code in", function()
  for path in select(2, support.shell "grep -l '```lua' README.md docs/*.md"):gmatch "[^\n]+" do
    it(path .. " runs", function()
      local folder, name = support.folder(), path:match "[^/]*$" .. ".lua"
      lay_out_files(folder)
      support.write(folder .. "/" .. name, script_of(support.read(path)))
      local status, _, messages = support.shell(("cd %s && %s run %s"):format(support.quote(folder), support.command,
        name))
      assert(status == 0, messages)
    end)
  end
end)

describe("the README", function()
  it("links to every page", function()
    for path in select(2, support.shell "ls docs/*.md"):gmatch "[^\n]+" do
      assert(support.read("README.md"):find("(" .. path .. ")", 1, true), path)
    end
  end)
end)

describe("the reference", function()
  it("has every function and option, and annotations that are Lua", function()
    local folder = support.folder()
    require("whorl.core.reference").write(folder)
    local annotations = support.read(folder .. "/whorl.lua")
    assert(load(annotations, "=whorl.lua", "t", {}))()
    for _, definition in pairs(api.definitions) do
      local page = support.read(("%s/%s.md"):format(folder, definition.title:match "^(.*)[.:]"))
      local at = assert(page:find("## `" .. definition.title .. "(", 1, true), definition.title)
      for option in pairs(definition.options or {}) do assert(page:find("| `" .. option .. "` |", at, true), option) end
    end
    assert.matches("---@field overlap? number", annotations, 1, true)
  end)
end)
