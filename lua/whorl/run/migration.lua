-- Reads the restart files of release c556b11. They have no checksum, hold plain sums in place of moments, and
-- tell runs apart by one line of text, which is all that can be compared.

local archive = require "whorl.run.archive"
local text = require "whorl.core.text"

local migration = {}

---@param settings table of an LES
---@param solid integer nodes within bodies
---@return string
function migration.les_case(settings, solid)
  local words = {}
  for name in ([[size length origin boundary stretch refine nu dt scheme model renew coefficient
    friction_velocity bulk_velocity pressure_gradient seed]]):gmatch "%S+" do
    local value, items = settings[name], {}
    for i, item in ipairs(type(value) == "table" and value or { value }) do
      items[i] = type(item) == "number" and ("%.15g"):format(item) or tostring(item)
    end
    if value then words[#words + 1] = name .. "=" .. table.concat(items, ",") end
  end
  return ("%s solid=%d"):format(table.concat(words, " "), solid)
end

---@param settings table of a finite-volume solver
---@param mesh table its report
---@return string
function migration.fv_case(settings, mesh)
  local words = {
    ("cells=%d faces=%d volume=%.6g least=%.6g"):format(mesh.cells, mesh.faces, mesh.volume, mesh.min_volume),
  }
  for name in ("nu dt scheme blend interpolation model scalars buoyancy"):gmatch "%S+" do
    words[#words + 1] = name .. "=" .. text.show(settings[name])
  end
  return table.concat(words, " ")
end

---@param problem whorl.Problem
---@param cost number of the background
---@return string
function migration.fit_case(problem, cost)
  return ("problem of %d controls and %.0f observed values over %d steps, whose first cost is %.9g"):format(
    problem.size, problem.count, problem.window.steps, cost)
end

---@param saved whorl.Archive
---@param case string this run's line
---@return string?
function migration.difference(saved, case)
  return saved.case ~= case and ('it has "%s", and this run "%s"'):format(saved.case, case) or nil
end

---Checks such a file against this run's line, and gives its arrays the present form.
---@param path string
---@param saved whorl.Archive
---@param case string
function migration.upgrade(path, saved, case)
  archive.refuse(path, migration.difference(saved, case))
  local arrays, sums = saved.arrays, {}
  for dataset, values in pairs(arrays) do
    local name = dataset:match "^sum%.(.*)"
    if name then sums[name], arrays[dataset] = values, nil end
  end
  for name, sum in pairs(sums) do
    local a, b = name:match "^([uvw])([uvw])$"
    if sums[a] and sums[b] then
      arrays["product." .. name] = sum - sums[a] * sums[b] / arrays.samples[1]
    else
      arrays["mean." .. name] = sum / arrays.samples[1]
    end
  end
end

return migration
