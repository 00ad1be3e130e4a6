-- whorl new NAME [RECIPE]

local native = require "whorl.native"
local recipe = require "whorl.run.recipe"
local run = require "whorl.cli.run"
local text = require "whorl.core.text"

local new = { usage = "new NAME [RECIPE]", help = "starts NAME.lua from a built-in recipe; piv by default" }

---@param words string[]
function new.main(words)
  if #words < 1 or #words > 2 or words[1]:match "^%-" then
    recipe.exit(words[1] == "--help" and 0 or 2, "usage: whorl %s", new.usage)
  end
  local recipes, stem = run.built_in(), words[1]:gsub("%.lua$", "")
  local name = words[2] or stem
  local source = recipes[name] or recipes["papers/" .. name]
  if words[2] and not source then
    recipe.exit(2, "there is no recipe '%s'; %s", name, text.suggest(name, text.sorted_keys(recipes)))
  end
  local path = (recipes[stem] and stem:match "[^/]*$" or stem) .. ".lua"
  if native.files.kind(path) then text.fail("%s is there already, and is left as it is", path) end
  native.files.write_text(path, (source or recipes.piv):gsub("whorl run %S+", function() return "whorl run "
    .. path end))
  print(("%s is a copy of the recipe %s; run it with: whorl run %s --help"):format(path, source and name or "piv",
    path))
end

return new
