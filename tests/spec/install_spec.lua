local support = require "support"

describe("an installation", function()
  local folder = support.folder()
  local prefix = folder .. "/prefix"
  local function shell(command)
    local status, output, messages = support.shell((command:gsub("@", prefix)))
    assert(status == 0, messages)
    return output
  end
  local function make(goal) shell(("MAKEFLAGS= make -o all BUILD=%s PREFIX=@ %s"):format(support.build, goal)) end
  -- Programs that were built without the sanitisers cannot load libraries that have them.
  local sanitised = shell("ldd " .. support.command):find "libasan"
  local it = sanitised and function(name) pending(name) end or it

  setup(function()
    make "install"
    local a, b = whorl.piv.synthesize { flow = { 2.5, -1 } }
    whorl.write(prefix .. "_a.tif", a)
    whorl.write(prefix .. "_b.tif", b)
  end)

  it("runs a recipe anywhere, and loads in the stock interpreter", function()
    shell "cd @/.. && prefix/bin/whorl run piv 'images=prefix_*.tif' out=result"
    assert.near(2.5, whorl.read(folder .. "/result/velocity.h5")[1].u:mean(), 0.01)
    assert.equal("6.0\n",
      shell("LUA_CPATH='@/lib/lua/5.4/?.so' " .. support.lua .. " -l whorl -e 'print(whorl.array { 1, 5 }:sum())'"))
  end)

  it("builds the C example through pkg-config, and exports only wh_ names", function()
    shell "cc examples/c/piv.c $(PKG_CONFIG_PATH=@/lib/pkgconfig pkg-config --cflags --libs whorl) -o @_piv"
    assert.equal("225 vectors, mean 2.50 -1.00 px\n", shell "@_piv @_a.tif @_b.tif")
    local exported = shell "nm -D --defined-only @/lib/libwhorl.so"
    for name in exported:gmatch "(%S+)\n" do assert.matches("^wh_", name) end
    local declared = dofile(prefix .. "/share/lua/5.1/whorl/declarations.lua")
    for name in declared:gmatch "[ *](wh_[%w_]+)%(" do assert(exported:find(" " .. name .. "\n"), name) end
    for name in exported:gmatch "(%S+)\n" do assert(declared:find(name, 1, true), name .. " is in no header") end
  end)

  it("links from C++", function()
    support.write(prefix .. "_host.cpp", "#include <whorl/whorl.h>\nint main() { return wh_version()[0] == 0; }\n")
    local flags = "$(PKG_CONFIG_PATH=@/lib/pkgconfig pkg-config --cflags --libs whorl)"
    assert.equal("linked\n", shell("c++ @_host.cpp " .. flags .. " -o @_host && @_host && echo linked"))
  end)

  it("gives LuaJIT the toolbox, fields from files, and Lua's own to_world", function()
    if support.shell "command -v luajit" ~= 0 then return pending "there is no luajit" end
    local shifts = whorl.piv.correlate(whorl.piv.synthesize { flow = function(x, y) return y / 50, x / 99 end })
    whorl.write(folder .. "/shifts.h5", whorl.series({ shifts:derive "dudy", shifts:derive "dudy" }, { interval = 2 }))
    local said = shell(("LUA_PATH='@/share/lua/5.1/?.lua' luajit examples/luajit/toolbox.lua %s %s"):format(
      support.quote(folder .. "/shifts.h5"), support.quote(folder .. "/flow.h5")))
    local found = whorl.read(folder .. "/flow.h5")
    local right = shifts:derive("dudy"):to_world({ scale = 1e-4, pulse = 1e-3 }):derive "vorticity"
    assert.same({ true, "world", "m", 0 }, { found:same_grid(right), found.frame, found.length_unit, found.time })
    for _, name in ipairs(right:names()) do
      assert.equal(right:unit(name), found:unit(name))
      support.below((found[name] - right[name]):abs():max(), 1e-9, name)
    end
    support.below((whorl.operators.laplacian(found) * found.psi + found.vorticity):abs():max(), 1e-9)
    assert.near(right.vorticity:sum(), tonumber(said:match "vorticity (%S+),"), 0.1)
    assert.near(whorl.matrix.svd(right.vorticity).values[1], tonumber(said:match "value (%S+)"), 0.01)
  end)

  it("serves LuaJIT, with errors and finalisers", function()
    if support.shell "command -v luajit" ~= 0 then return pending "there is no luajit" end
    local luajit = "LUA_PATH='@/share/lua/5.1/?.lua' luajit "
    assert.equal("225 vectors, mean 2.50 -1.00 px\n", shell(luajit .. "examples/luajit/piv.lua @_a.tif @_b.tif"))
    support.below(tonumber(shell(luajit .. "examples/luajit/pressure.lua"):match "error (%S+)"), 1e-3)
    shell(luajit .. support.write(folder .. "/owning.lua", [[
      local wh = require "whorl.ffi"
      assert(select(2, pcall(wh.image_read, "absent.tif")):find "absent.tif")
      local pixels = wh.image_pixels(wh.image_new(1000, 1000))
      for _ = 1, 200 do
        wh.image_new(1000, 1000)
        assert(wh.memory_in_use() < 2e8)
      end
      wh.image_free(wh.image_new(9, 9))
      collectgarbage()
      assert(math.abs(wh.memory_in_use() - 4e6) < 1e4 and pixels[999999] == 0)
      pixels = nil
      for _ = 1, 3 do collectgarbage() end
      assert(wh.memory_in_use() == 0)]]))
  end)

  it("completes commands, recipes and parameters, and has each command in its manual page", function()
    local function completed(words)
      return shell(("bash -c '. @/share/bash-completion/completions/whorl; COMP_WORDS=(@/bin/whorl %s); "
        .. "COMP_CWORD=$((${#COMP_WORDS[*]} - 1)); _whorl; echo ${COMPREPLY[*]}'"):format(words))
    end
    assert.same({ "convert\n", "supersample\n", "factor=\n" },
      { completed "con", completed "run sup", completed "run supersample fa" })
    for name in shell "@/bin/whorl --help":gmatch "whorl (%l+)" do
      assert.matches('"whorl ' .. name, support.read(prefix .. "/share/man/man1/whorl.1"))
    end
    local version = shell "@/bin/whorl --version":match "[%d.]+"
    assert.matches("\nversion: " .. version, support.read "CITATION.cff", 1, true)
    assert.matches("\nVersion: " .. version, support.read(prefix .. "/lib/pkgconfig/whorl.pc"), 1, true)
  end)

  test("stages under DESTDIR, and uninstalls without a trace", function()
    make "install DESTDIR=@_stage"
    assert.equal(shell "cd @ && find . | sort", shell "cd @_stage@ && find . | sort")
    make "uninstall"
    assert.equal("", shell "find @ ! -type d")
  end)
end)
