-- whorl.particles

local options = require "whorl.core.options"

return { particles = options.merge((require "whorl.particles.lines"), (require "whorl.particles.suspension")) }
