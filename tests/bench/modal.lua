-- Whorl's side of bench_modal.py.

local p = whorl.params { task = { choices = { "thesis", "spectral", "large" } } }

local least_time = dofile "tests/bench/timing.lua"

local function rows(name) return whorl.read(whorl.output(name .. ".h5")).u end
local function keep(name, values)
  local shape = values.shape
  whorl.write(name .. "_whorl.h5", whorl.field { x = whorl.linspace(1, shape[2], shape[2]),
    y = whorl.linspace(1, shape[1], shape[1]), u = values })
end

if p.task == "thesis" then
  local snapshots, samples, start = rows "snapshots", rows "samples", rows "start"
  local pod_seconds, pod = least_time(3, function() return whorl.modal.pod(snapshots, { modes = 30 }) end)
  local fuzzy_seconds, clusters = least_time(3, function()
    return whorl.cluster.fuzzy(samples, { start = start, fuzziness = 1.12, iterations = 200, tolerance = 0 })
  end)
  keep("modes", pod.basis)
  keep("membership", clusters.membership)
  whorl.summary {
    pod_seconds = pod_seconds, iteration_seconds = fuzzy_seconds / 200, energy = pod.energy:totable(),
    randomised = whorl.modal.pod(snapshots, { modes = 30, route = "randomised" }).energy:totable(),
  }
elseif p.task == "spectral" then
  local snapshots = rows "waves"
  local dmd, spod = whorl.modal.dmd(snapshots, { modes = 8 }), whorl.modal.spod(snapshots, { segment = 64 })
  local exact, rebuilt = whorl.modal.dmd(snapshots, { modes = 8, method = "exact" }), {}
  for i, row in spod:reconstruct():each() do rebuilt[i] = row end
  keep("rebuilt", whorl.stack(rebuilt))
  whorl.summary { exact_frequency = exact.frequency:totable(), exact_growth_rate = exact.growth_rate:totable() }
  whorl.summary { frequency = dmd.frequency:totable(), growth_rate = dmd.growth_rate:totable(),
    spod = spod.energy:totable() }
else -- 1,000 fields of 500 x 500 with u and v, made as they are asked for
  local x = whorl.linspace(0, 1, 500)
  local noise = whorl.random { 2, 500, 500 }
  local series = whorl.series(1000, function(i)
    return whorl.field { x = x, y = x, u = noise[1] * (x * i):sin(), v = noise[2] * math.cos(i / 9) }
  end)
  local started = whorl.clock()
  whorl.summary { first = whorl.modal.pod(series, { modes = 30 }).energy[1], seconds = whorl.clock() - started }
end
