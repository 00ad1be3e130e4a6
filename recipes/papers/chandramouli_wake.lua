-- The known wake of Chandramouli (2018), chapters 6 and 7: an LES of a cylinder at Re = 3900, from which
-- planes and volumes 3 to 9 diameters downstream are kept. It reports the error of snapshot
-- optimisation. `chandramouli_4dvar` and `reconstruct` go on from its files.
-- A run that is stopped resumes.
--
--     whorl run papers/chandramouli_wake out=wake

local p = whorl.params {
  size = { type = "integer", count = 3, default = { 101, 65, 12 }, help = "nodes of the LES" },
  dt = { default = 0.01, positive = true, help = "its time step, which divides 0.01" },
  settle = { default = 12, min = 0, help = "the time before planes are kept" },
  planes = { type = "integer", default = 250, min = 20, help = "how many, 0.15 apart" },
  out = "result",
}

local PLANE_TIME, VOLUME_TIME, VOLUMES, INLET = 0.15, 0.03, 11, 3
local DRIVEN, DRIVEN_TIME = 220, 0.05
local solver = whorl.les.new {
  size = p.size, length = { 12.5, 10, math.pi }, origin = { -3, -5, 0 }, stretch = 4, refine = "centre",
  boundary = { "inflow_outflow", "free_slip", "periodic" }, inlet = 1, bodies = { { centre = { 0, 0 }, radius = 0.5 } },
  nu = 1 / 3900, dt = p.dt, scheme = "ab3", model = "smagorinsky",
}
local box = { x = whorl.linspace(INLET, INLET + 6, 49), y = whorl.linspace(-3, 3, 49) }

if not solver:resume("restart.h5", { extend = false }) then
  local field = solver:velocity()
  field.bump = function(x, y) return 0.5 * math.exp(-(x - 1.5) ^ 2 - y ^ 2) end
  solver:set { u = 1, v = field.bump, w = field.bump * whorl.random(field.bump.shape) }:run(p.settle)
  local writer <close> = whorl.writer "planes.h5"
  for i = 1, p.planes do
    writer:append(solver:run(p.settle
      + i * PLANE_TIME):slice { z = math.pi / 2 }:resample(box):plane { z = math.pi / 2 })
  end
  writer:finish()
  local inlets <close> = whorl.writer "inlets.h5"
  local along <close>, from = whorl.writer "along.h5", solver.time
  for i = 0, DRIVEN do -- these end when the volumes start, two sheddings past the last plane
    local now = solver:run(from + i * DRIVEN_TIME):velocity()
    now.time = (i - DRIVEN) * DRIVEN_TIME
    inlets:append(now:resample { x = { INLET }, y = box.y })
    along:append(now:resample(box):plane { z = math.pi / 2 })
  end
  inlets:finish()
  along:finish()
  solver:save "restart.h5"
end

local volumes, start = {}, solver.time
for i = 1, VOLUMES do
  volumes[i] = solver:run(start + (i - 1) * VOLUME_TIME):velocity():resample(box)
  volumes[i].time = (i - 1) * VOLUME_TIME
end
whorl.write("volumes.h5", whorl.series(volumes))

local planes, truth = whorl.read(whorl.output "planes.h5"), volumes[1]
local crossing, mean = truth:resample { x = { INLET } }, planes:mean()

---Over the size of the true fluctuations about the mean flow.
---@param volume whorl.Field
---@param names string[]
---@return number
local function error_of(volume, names)
  local wrong, whole = 0, 0
  for _, name in ipairs(names) do
    wrong, whole = wrong + (volume[name] - truth[name]):rms() ^ 2, whole + (truth[name] - mean[name]):rms() ^ 2
  end
  return math.sqrt(wrong / whole)
end

local library = whorl.assimilate.library(planes)
local reduced = whorl.assimilate.library(planes, { match_modes = math.min(72, p.planes - 1), modes = 19 })
local results = {
  plain = library:reconstruct(crossing), pod = reduced:reconstruct(crossing),
  averaged = library:reconstruct(crossing, { tolerance = 0.1 }),
}
results.cleaned = whorl.assimilate.solenoidal(results.averaged)
local summary, panels = {}, {}
for _, name in ipairs { "plain", "pod", "averaged", "cleaned" } do
  summary[name .. "_error"] = error_of(results[name], { "u", "v", "w" })
  summary[name .. "_v_error"] = error_of(results[name], { "v" })
end
results.truth = truth
for i, name in ipairs { "truth", "plain", "pod", "averaged" } do
  panels[i] = whorl.plot(results[name]:plane { z = truth.z[4] }, { color = "v", limits = { -0.8, 0.8 }, title = name })
end
whorl.plot.panels(panels):save "reconstruction.png"
for _, name in ipairs { "inlets", "along" } do summary[name] = #whorl.read(whorl.output(name .. ".h5")) end
whorl.summary(summary)
