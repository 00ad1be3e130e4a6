-- In a checkout: luarocks --lua-version 5.4 make. `make rockspec` writes a copy whose URL serves from anywhere.
rockspec_format = "3.0"
package = "whorl"
version = "scm-1"
source = { url = "git+file://." }
description = { summary = "Flow measurement and simulation", license = "GPL-3.0-or-later" }
supported_platforms = { "linux" }
dependencies = { "lua >= 5.4, < 5.5" }
build = {
  type = "command",
  build_command = "make",
  install = { lib = { whorl = "build/whorl.so" }, bin = { whorl = "build/whorl" } },
}
