-- Density, viscosity and what a pascal is. A pressure remembers the density that it was found with.

local motion = require "whorl.field.motion"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local warnings = require "whorl.core.warnings"

local fluid = {}

local THINNEST, HOT_WATER = 2e-8, 3e-7 -- m^2/s: liquid helium, and about the least in an ordinary rig

fluid.options = {
  nu = {
    type = "number", min = 0, default = 0,
    help = "the kinematic viscosity, in m^2/s or in the velocity's own length and time",
  },
  nu_unit = { type = "string", help = 'of `nu`, such as "m^2/s", where both readings give a possible fluid' },
  nu_in_pixels = {
    type = "boolean", default = false, help = "confirms that `nu` is in the units of a field in pixels",
  },
  rho = { type = "number", positive = true, default = 1, help = "the density, in kg/m^3" },
}

---@type whorl.Declaration for what works on a pressure
fluid.remembered_rho = { type = "number", positive = true, help = "the density; by default that of the pressure" }

---@param working whorl.Working
---@return number? # m/s in a working speed
local function to_si(working) return working.metres and working.seconds and working.metres / working.seconds end

---A kinematic viscosity in working units. It is in the velocity's own, unless no fluid is so thin: then in m^2/s.
---@param field whorl.Field
---@param opts { nu: number, nu_unit?: string, nu_in_pixels?: boolean }
---@return number
function fluid.viscosity(field, opts)
  local nu, working = opts.nu, motion.working(field)
  if nu == 0 then return 0 end
  if opts.nu_unit then
    local wanted = units.quotient(units.square(working.length), working.time)
    if wanted == "" then text.fail "option 'nu_unit' needs a field whose length and time have units" end
    return nu * units.ratio(opts.nu_unit, wanted, "`nu`")
  end
  if motion.in_pixels(field) and not opts.nu_in_pixels then
    text.fail("the field is in pixels, but nu = %g is taken to be physical; convert it with "
      .. ":to_world { scale = ... }, or say nu_in_pixels = true", nu)
  end
  local own = nu / (working.to_speed * working.to_length)
  local si = to_si(working) and to_si(working) * working.metres -- m^2/s in a working viscosity
  if not si or math.abs(own * si - nu) < 1e-9 * nu then return own end
  if own * si < THINNEST then return nu / si end
  if own * si < HOT_WATER then
    warnings.warn("nu = %g is taken to be in the velocity's units (%s), so it is %g m^2/s; `nu_unit` says otherwise",
      nu, working.speed, own * si)
  end
  return own
end

---The unit of the pressure of a velocity field, and what takes a working speed squared to it.
---With the default density, only m/s gives pascals; other speeds give their square.
---@param field whorl.Field
---@param rho number
---@return string
---@return number
function fluid.pressure_unit(field, rho)
  local working = motion.working(field)
  local si, square = working.speed ~= "" and to_si(working), units.square(working.speed)
  if si and (rho ~= 1 or units.factor(working.speed, "m/s") == 1) then return "Pa", rho * si ^ 2 end
  local unit = rho == 1 and square or units.is_of_camera(square) and units.product(square, "kg/m^3") or ""
  return unit, rho * working.to_speed ^ 2
end

---A pressure's unit as pascals where it can be, and the factor that values take.
---@param owner whorl.Field|whorl.Table
---@param unit string
---@return string
---@return number
function fluid.in_pascals(owner, unit)
  local density = native.table.notes(owner).fluid_density
  local factor = units.factor(unit, "Pa") or density and units.factor(unit, "m^2/s^2") == 1 and density
  return factor and "Pa" or unit, factor or 1
end

---The density that goes with a pressure: the one that is given, or else the one that it remembers.
---@param pressure whorl.Field|whorl.Table
---@param given? number
---@return number
function fluid.density(pressure, given)
  local own = native.table.notes(pressure).fluid_density
  if given and own and math.abs(given - own) > 1e-3 * own then
    warnings.warn("rho = %g, but the pressure was found with rho = %g; give the density when you solve", given, own)
  elseif not (given or own) and units.factor(pressure:unit "p" or "", "Pa") then
    warnings.warn("the pressure is in %s but does not say its density, which is taken as 1; give `rho`",
      pressure:unit "p")
  end
  return given or own or 1
end

---What takes the density times the square of a speed, in the velocity's own unit, to the unit of `p`.
---@param pressure whorl.Field|whorl.Table
---@return number
function fluid.stress_scale(pressure)
  local pascals = units.factor(pressure:unit "p" or "", "Pa")
  local own = options.kind(pressure) == "field" and pressure.u and units.factor(motion.working(pressure).speed, "m/s")
  return pascals and (own or native.table.notes(pressure).speed_scale or 1) ^ 2 / pascals or 1
end

---Gives a table of pressures what it must remember of the field that they come from.
---@param rows whorl.Table
---@param pressure whorl.Field
---@return whorl.Table
function fluid.inherit(rows, pressure)
  local speed = pressure.u and units.factor(motion.working(pressure).speed, "m/s")
  native.table.set_note(rows, "fluid_density", native.table.notes(pressure).fluid_density)
  native.table.set_note(rows, "speed_scale", speed ~= 1 and speed or nil)
  return rows
end

---What takes `p` and the grid's lengths to the units of loads: pascals and metres where they can be.
---@param pressure whorl.Field
---@return number stress
---@return number length
function fluid.load_scales(pressure)
  local pascals, working = units.factor(pressure:unit "p" or "", "Pa"), motion.working(pressure)
  return pascals or 1, pascals and working.metres or working.to_length
end

return fluid
