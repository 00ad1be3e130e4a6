-- whorl.cavity

local options = require "whorl.core.options"

require "whorl.cavity.restart"

return { cavity = options.merge((require "whorl.cavity.solver"), (require "whorl.cavity.lines")) }
