-- Fuzzy c-means, and the choice of its two parameters.

local api = require "whorl.core.api"
local native = require "whorl.native"
local options = require "whorl.core.options"
local runtime = require "whorl.core.runtime"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local fuzzy_options = options.native "fuzzy"

---@param samples whorl.Array|whorl.Table
---@return whorl.Array
local function rows_of(samples)
  if options.kind(samples) == "array" then
    return #samples.shape == 1 and samples:reshape { #samples, 1 } or samples
  end
  local columns = {}
  for _, name in ipairs(samples:names()) do columns[#columns + 1] = name ~= "t" and samples[name]:totable() or nil end
  if #columns == 0 then text.fail "the samples have no column but t" end
  return native.array.from_lists(columns):transpose()
end

---Each cluster's share of the samples, and of the variance between and within clusters (Usera's equation 9).
---@param samples whorl.Array
---@param result table
local function add_shares(samples, result)
  local matrix, count = require "whorl.solve.dense", #result.centres
  local belongs = native.array.new { count, #samples }
  for i = 1, count do belongs[i] = result.labels:eq(i) end
  local centred = samples - samples:mean(1)
  local squares, sums = centred ^ 2, matrix.product(belongs, centred)
  result.share = belongs:mean(2)
  result.explained = (sums ^ 2):mean(2) * sums.shape[2] / (result.share * #samples):maximum(1) / squares:sum()
  result.unexplained = matrix.product(belongs, squares):mean(2) * sums.shape[2] / squares:sum() - result.explained
end

---@param samples whorl.Array
---@param opts table
---@return table
local function cluster(samples, opts)
  local centres, membership, labels, result = native.modal.fuzzy(samples, opts.start, opts)
  result.centres, result.membership, result.labels = centres, membership, labels
  result.clusters, result.fuzziness, result.xie_beni = opts.clusters, opts.fuzziness, result.xie_beni or 0 / 0
  return result
end

---@param samples whorl.Array
---@param result table
---@return table
local function finish(samples, result)
  if not result.converged then
    warnings.warn("the clusters have not settled in %d iterations", result.iterations)
  elseif result.xie_beni > 1e6 then
    warnings.warn "some centres coincide: lower the fuzziness, or ask for fewer clusters"
  end
  add_shares(samples, result)
  return result
end

---@param samples whorl.Array|whorl.Table
---@param opts table
---@return table
local function fuzzy(samples, opts)
  samples = rows_of(samples)
  if opts.start then opts.clusters = #opts.start end
  return finish(samples, cluster(samples, opts))
end

---@param samples whorl.Array|whorl.Table
---@param opts table
---@return table
local function scan(samples, opts)
  samples = rows_of(samples)
  local counts, exponents, best = opts.clusters, opts.fuzziness, nil
  local index = native.array.new { #exponents, #counts }
  for k in runtime.progress("scanning", #counts * #exponents) do
    local row, column = (k - 1) // #counts + 1, (k - 1) % #counts + 1
    local result = cluster(samples, options.merge(opts, { clusters = counts[column], fuzziness = exponents[row] }))
    index[row][column] = result.xie_beni
    if not best or result.xie_beni < best.xie_beni then best = result end
  end
  return { clusters = counts, fuzziness = exponents, xie_beni = index, best = finish(samples, best) }
end

local samples = { { "samples", type = "array|table",
  help = "a row for each, such as POD coefficients; a table's t is left out" } }

return {
  fuzzy = api.define("cluster.fuzzy", fuzzy, {
    help = "Fuzzy c-means clusters.",
    args = samples,
    options = options.merge(fuzzy_options, {
      start = { type = "array", help = "centres to start from, in place of the restarts" },
    }),
    returns = "record: membership[sample][cluster], labels (from 1), centres, xie_beni, objective, and each cluster's "
      .. "share of the samples and explained and unexplained share of the variance",
    example = "print(whorl.cluster.fuzzy({ { 0, 0 }, { 0, 1 }, { 9, 0 }, { 9, 1 } }, { clusters = 2 }).labels)",
  }),

  scan = api.define("cluster.scan", scan, {
    help = "Clusters with each count and fuzziness, and keeps the least Xie-Beni index.",
    args = samples,
    options = options.merge(fuzzy_options, {
      clusters = {
        type = "integer", count = { 1, 1000 }, min = 2, max = 1000, default = { 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12 },
        help = "the counts to try",
      },
      fuzziness = options.merge(fuzzy_options.fuzziness, { count = { 1, 1000 }, default = { 1.05, 1.1, 1.15, 1.2 } }),
    }),
    returns = "record: clusters, fuzziness, xie_beni[fuzziness][clusters], and the `best` result",
  }),
}
