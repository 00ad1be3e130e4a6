-- The toolbox: whorl.fft, sparse, poisson, matrix, operators, minimise and fit; and the statistics that need them.

local minimise = require "whorl.solve.minimise"

require "whorl.solve.correlations"

return {
  boundary_layer = require "whorl.solve.boundary_layer",
  fft = require "whorl.solve.fft",
  sparse = require "whorl.solve.sparse",
  poisson = require "whorl.solve.poisson",
  matrix = require "whorl.solve.dense",
  operators = require "whorl.solve.operators",
  minimise = minimise.minimise,
  fit = minimise.fit,
}
