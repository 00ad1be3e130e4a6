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
  support.section("Snapshot optimisation: a known wake", [[
A volume from 250 planes of a coarse LES at Re = 3900. The errors of the velocity and of v alone are over
the true fluctuations: the mean flow scores 1, and an unrelated instant 1.4. The search finds the phase
of the shedding, and not the smaller eddies.]], rows)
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

support.main { snapshots = snapshots, twin = twin, full_size = full_size }
