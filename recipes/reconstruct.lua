-- A volume from two crossing planes, in a flow that is homogeneous along z.
--
--     whorl run reconstruct planes=along.h5 crossing=across.h5 tolerance=0.1
--     whorl run reconstruct planes=along.h5 crossing=across.h5 method=regress
--     whorl run reconstruct planes=along.h5 crossing=across.h5 method=drive nu=1e-6 simultaneous=now.h5 z=0.02

local p = whorl.params({
  planes = { type = "path", help = "x-y fields from many instants" },
  crossing = { type = "path", help = "a y-z field, or a series of them: one volume comes of each" },
  method = {
    default = "match", choices = { "match", "regress", "drive" },
    help = "the frames that fit best; regression, which errs less; or a simulation, for time-resolved crossings",
  },
  simultaneous = { type = "path", required = false, help = "x-y fields at the crossings' instants" },
  z = { type = "number", help = "where those lie" },
  nu = { type = "number", min = 0, help = "kinematic viscosity, to drive" },
  periodic = { default = false, help = "whether z is, to drive" },
  spin_up = { type = "number", min = 0, help = "the time before 4D-Var joins the driving; else the flow's passage" },
  window = { type = "integer", default = 10, min = 1, help = "intervals in each cycle of 4D-Var" },
  iterations = { type = "integer", default = 10, min = 1, help = "of each cycle" },
  tolerance = { default = 0, min = 0, help = "averages the frames within this share of the best cost" },
  clean = { default = false, help = "removes the divergence" },
  out = "result",
}, { include = whorl.assimilate.library })

local library = whorl.assimilate.library(whorl.read(p.planes), whorl.options_for(whorl.assimilate.library, p))
local crossing = whorl.read(p.crossing, { series = true })
local along = p.simultaneous and whorl.read(p.simultaneous, { series = true })
if along and (p.method == "match" or #along ~= #crossing or not p.z) then
  error("`simultaneous` needs its `z`, a frame for each crossing, and the method regress or drive", 0)
end
local notes

---@param plane whorl.Field
---@param index integer
---@return whorl.Field
local function volume_of(plane, index)
  local volume, own
  if p.method == "match" then
    volume, own = library:reconstruct(plane, { tolerance = p.tolerance })
  else
    volume, own = library:estimate(plane, { plane = along and along[index], z = p.z })
  end
  notes = notes or own
  return p.clean and whorl.assimilate.solenoidal(volume) or volume
end

---Writes the simulation at each crossing's time. Once it has forgotten its start, 4D-Var corrects it window by window.
---@return string
local function drive()
  if not p.nu then error("the method drive needs `nu`", 0) end
  local start = volume_of(crossing[1], 1)
  local solver, times = whorl.assimilate.driven(crossing, start, { nu = p.nu, periodic = p.periodic }), crossing.times
  local from, index = times[1] + (p.spin_up or (solver.x[#solver.x] - solver.x[1]) / solver:velocity().u:mean()), 1
  local writer <close> = whorl.writer "volume.h5"
  writer:append(solver:velocity())
  while index < #times and not (along and times[index] >= from - solver.dt / 2) do
    index = index + 1
    writer:append(solver:run(times[index]):velocity())
  end
  local state = solver:velocity()
  while index < #times do
    local last = math.min(index + p.window, #times)
    local fit = whorl.assimilate.fourdvar {
      model = solver, background = state, from = state.time, iterations = p.iterations, outside = "ignore",
      observations = { data = along:slice(index + 1, last), z = p.z },
    }
    for k = index + 1, last do
      state = fit.fitted[math.min(math.floor((times[k] - times[index]) / solver.dt + 1.5), #fit.fitted)]
        :select { "u", "v", "w" }
      writer:append(state)
    end
    index = last
  end
  writer:finish()
  return whorl.output "volume.h5"
end

local path = p.method == "drive" and drive()
  or whorl.write("volume.h5", #crossing > 1 and crossing:map(volume_of) or volume_of(crossing[1], 1))
local volumes = whorl.read(path, { series = true })
local first = volumes[p.method == "drive" and #volumes or 1]
whorl.write(p.method == "match" and "matches.csv" or "errors.csv", notes)
whorl.plot.slices(first, "u"):save "volume.png"

whorl.summary { volumes = #crossing, grid = first.size }
whorl.summary(p.method == "match" and { mismatch = notes.mismatch:rms(), frames_averaged = notes.count:mean() }
  or { regression_error = notes.error:rms() })
