std = "lua54"
local scripts = { read_globals = { "whorl", "help", "show" } }
files["recipes"] = scripts
files["examples"] = scripts
files["tests/bench"] = scripts
files["tests/browser"] = scripts
files["tests/released"] = scripts
files["tests/validate"] = scripts
files["tests/spec"] = { std = "+busted", read_globals = { "whorl" } }
for _, path in ipairs { "lua/jit", "examples/luajit", "tests/bench/pixel_loop.lua" } do
  files[path] = { std = "luajit" }
end
