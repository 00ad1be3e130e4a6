-- Writes a C file that holds the given scripts, so that Whorl needs no files beside it, and lists
-- the modules of bindings in the given C files.

local modules = {}

---@param bytes string
---@return string # a C literal
local function quoted(bytes)
  return '"' .. bytes:gsub("[^%w ]", function(character)
    return ("\\%03o"):format(character:byte()) .. (character == "\n" and '"\n"' or "")
  end) .. '"'
end

io.write '#include "bind/bind.h"\n\nconst bind_script bind_scripts[] = {\n'
for _, path in ipairs(arg) do
  local file <close> = assert(io.open(path, "rb"))
  local text = file:read "a"
  if path:match "%.c$" then
    for name in text:gmatch "\nconst bind_module ([%w_]+)" do modules[#modules + 1] = name end
  else
    local code = path:match "^lua/.*%.lua$" and string.dump(assert(load(text, "@" .. path))) or ""
    io.write(('{"%s", %s, %s, %d},\n'):format(path, quoted(text), quoted(code), #code))
  end
end
io.write "{0}};\n\n"
io.write("extern const bind_module ", table.concat(modules, ", "), ";\n")
io.write("const bind_module *const bind_modules[] = {&", table.concat(modules, ", &"), ", NULL};\n")
