-- whorl.cavity

local options = require "whorl.core.options"

return { cavity = options.merge((require "whorl.cavity.solver"), (require "whorl.cavity.lines")) }
