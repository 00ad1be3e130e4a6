local api = require "whorl.core.api"
local support = require "support"
local text = require "whorl.core.text"

describe("the script", function()
  local _, listing = support.shell "ls examples/*.lua"
  for path in listing:gmatch "[^\n]+" do
    it(path .. " runs", function()
      local status, output, messages = support.whorl(("run %s out=%s"):format(path, support.quote(support.folder())))
      assert(status == 0, messages)
      assert.is_not.equal("", output)
    end)
  end
end)

describe("each declaration", function()
  it("has help for itself and for each option", function()
    for name, definition in pairs(api.definitions) do
      assert(definition.help:match "%.$", name)
      for option, declaration in pairs(definition.options or {}) do assert(declaration.help, name .. " " .. option) end
      assert.matches(definition.title, require("whorl.core.help").text(name), 1, true)
    end
  end)

  it("has an example that runs, if it has one", function()
    local folder, script = support.folder(), {}
    for _, name in ipairs(text.sorted_keys(api.definitions)) do
      local example = api.definitions[name].example
      if example then script[#script + 1] = ("assert(load(%q, %q))()"):format(example, "=" .. name) end
    end
    support.write(folder .. "/all.lua", table.concat(script, "\n"))
    local status, _, messages = support.shell(("cd %s && %s all.lua"):format(support.quote(folder), support.command))
    assert(status == 0, messages)
  end)
end)
