-- whorl.les

require "whorl.les.series"
require "whorl.les.results"
require "whorl.les.statistics"
require "whorl.les.restart"

return { les = require "whorl.les.solver" }
