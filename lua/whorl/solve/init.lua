-- The toolbox: whorl.fft, sparse, poisson, matrix, operators, minimise and fit.

local minimise = require "whorl.solve.minimise"

return {
  fft = require "whorl.solve.fft",
  sparse = require "whorl.solve.sparse",
  poisson = require "whorl.solve.poisson",
  matrix = require "whorl.solve.dense",
  operators = require "whorl.solve.operators",
  minimise = minimise.minimise,
  fit = minimise.fit,
}
