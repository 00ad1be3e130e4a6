-- Snapshot optimisation and 4D-Var on the twin experiments of Chandramouli (2018).

local support = dofile "tests/validate/support.lua"

local percent = support.percent

local function wake() return support.run("papers/chandramouli_wake", "wake") end

---A fit that has ended would go on from its restart file, so its summary stands.
local function fit(name, ...)
  wake()
  return support.summary(name)
    or support.run("papers/chandramouli_4dvar", name, "wake=" .. support.folder .. "/wake", ...)
end

local function add_case(rows, found, case, least_fall)
  local fall, wrong = found[case .. "_cost_fall"], found[case .. "_error"]
  rows[#rows + 1] = {
    ("%s: fall of the cost in %d iterations"):format(case, found[case .. "_iterations"]), percent(fall), nil,
    "≥ " .. percent(least_fall), fall >= least_fall,
  }
  rows[#rows + 1] = {
    "RMS error of the initial velocity", wrong, nil, ("below the background's %.3f"):format(found.background_error),
    wrong < found.background_error,
  }
end

local function snapshots()
  local found, rows = wake(), {}
  for i, name in ipairs { "plain", "pod", "averaged", "cleaned" } do
    rows[i] = { name, ("%.2f, %.2f"):format(found[name .. "_error"], found[name .. "_v_error"]) }
  end
  support.section("Volumes from planes: matching", [[
A volume from 250 planes of a coarse LES at Re = 3900. The errors of the velocity and of v alone are over
the true fluctuations: the mean flow scores 1, and an unrelated instant 1.4. The search finds the phase
of the shedding, and not the smaller eddies.]], rows)
end

local function two_planes()
  local folder = require("whorl.run.recipe").absolute(support.folder)
  local from, into = folder .. "/wake/", folder .. "/noisy_wake/"
  if not support.summary "wake" then wake() end
  os.execute(("mkdir -p '%s'"):format(into))
  for k, name in ipairs { "planes", "inlets", "along" } do
    whorl.write(into .. name .. ".h5", whorl.read(from .. name .. ".h5"):map(function(field, i)
      field = field:copy()
      for c, part in ipairs { "u", "v", "w" } do
        field[part] = field[part] + 0.05 * whorl.random(field[part].shape, { seed = 10000 * k + 3 * i + c })
      end
      return field
    end))
  end
  local truth, mean, rows = whorl.read(from .. "volumes.h5")[1], whorl.read(from .. "planes.h5"):mean(), {}
  local along = { "simultaneous=" .. into .. "along.h5", "z=" .. math.pi / 2 }
  for k, case in ipairs {
    { "regression on the crossing line", false, "method=regress" },
    { "and on the simultaneous plane", 0.75, "method=regress", table.unpack(along) },
    { "driven by the crossing planes", 0.3, "method=drive" },
    { "and 4D-Var over the last time unit", 0.3, "method=drive", "spin_up=10", table.unpack(along) },
  } do
    support.run("reconstruct", "two_planes_" .. k, "planes=" .. into .. "planes.h5", "crossing=" .. into .. "inlets.h5",
      "nu=" .. 1 / 3900, "periodic=yes", table.unpack(case, 3))
    local volumes, wrong, whole = whorl.read(("%s/two_planes_%d/volume.h5"):format(folder, k)), 0, 0
    for _, name in ipairs { "u", "v", "w" } do
      wrong = wrong + (volumes[#volumes][name] - truth[name]):rms() ^ 2
      whole = whole + (truth[name] - mean[name]):rms() ^ 2
    end
    local size = math.sqrt(wrong / whole)
    rows[k] = case[2] and support.at_most(case[1], size, case[2]) or { case[1], size }
  end
  support.section("Volumes from planes: regression and driving", [[
The same wake and measure, at one instant, with white noise of 5 % of the stream's speed on every plane. The driving
lasts 11 time units, after which 4D-Var on one more plane gains nothing. The truth is from the same solver on another
grid, and the default filter was chosen on it.]], rows)
end

local function twin()
  local found, rows = fit "twin", {}
  add_case(rows, found, "volume", 0.75)
  add_case(rows, found, "planes", 0.5)
  rows[#rows + 1] = support.within("coefficient over the true one, from 0.33", 1 + found.coefficient_error, 1, 0.05)
  local plain, matched = found.volume_iterations, found.ensemble_iterations_to_match
  rows[#rows + 1] = {
    "iterations to one cost, plain and with an ensemble", ("%d, %d"):format(plain, matched), "58, 26", "fewer",
    matched < plain,
  }
  support.section("4D-Var: twin experiments",
    "Chandramouli's cylinder wake on 41 × 41 × 12 nodes, from a reconstructed background.", rows)
end

local function full_size()
  local found, rows = fit("twin_full", "size=165,165,48", "dt=0.003", "cases=volume", "iterations=3"), {}
  add_case(rows, found, "volume", 0.75)
  rows[#rows + 1] = { "peak memory, GB", found.peak_gb, nil, "≤ 8", found.peak_gb <= 8 }
  support.section("4D-Var: memory on the thesis's grid", [[
Chandramouli's cylinder wake on 165 × 165 × 48 nodes, over 100 steps of StSp.
The truth is interpolated from a coarse wake, so this shows the memory, and not the accuracy at that size.]], rows)
end

support.main { snapshots = snapshots, two_planes = two_planes, twin = twin, full_size = full_size }
