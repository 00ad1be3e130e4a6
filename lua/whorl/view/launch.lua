-- Starting a viewer: the link, and the browser where there is one.

local native = require "whorl.native"
local terminal = require "whorl.native.terminal"
local view = require "whorl.view"

---@return string? # the program that opens a link on the user's own screen
local function opener()
  local chosen = (os.getenv "BROWSER" or ""):match "^[^:]+"
  if chosen then return chosen end
  if os.getenv "SSH_CONNECTION" then return nil end
  if os.getenv "WSL_DISTRO_NAME" then return "explorer.exe" end
  return (os.getenv "DISPLAY" or os.getenv "WAYLAND_DISPLAY") and "xdg-open" or nil
end

---@param port integer
---@return string
local function tunnel_hint(port)
  local host = (os.getenv "SSH_CONNECTION" or ""):match "^%S+ %S+ (%S+)"
  return host and (" From your own computer, first run: ssh -N -L %d:127.0.0.1:%d %s@%s"):format(port, port,
    os.getenv "USER" or "USER", host) or ""
end

---Serves until the page or Ctrl-C ends it.
---@param session whorl.Session
---@param opts { port: integer, browser: boolean }
return function(session, opts)
  local server <close>, port, secret, ticket = native.view.start_server(opts.port)
  local address, program = ("http://127.0.0.1:%d/"):format(port), opts.browser and opener()
  io.stdout:write(address, secret, "/\n"):flush()
  io.stderr:write("whorl: open that link; Ctrl-C ends the viewer.", tunnel_hint(port), "\n")
  -- In a session of its own, the browser outlives the viewer and its Ctrl-C.
  local started, browser = false, nil
  if program then started, browser = pcall(native.view.spawn, "setsid", "--fork", program, address .. ticket) end
  local _ <close> = started and browser
  local served, problem = xpcall(view.serve, terminal.settle, session, server)
  local interrupted, ending = terminal.recover()
  if ending then os.exit(0) end
  if not (served or interrupted) then error(problem, 0) end
end
