-- From vector files to a series that is dense in time, with a report of its error.
--
--     whorl run supersample vectors=velocity.h5 factor=8
--
-- With check=N it also keeps only every Nth frame, rebuilds the rest by each method, and compares.

local p = whorl.params({
  vectors = { type = "path", help = "velocity fields: a pattern or one file" },
  interval = { type = "number", positive = true, aliases = { "dt" }, help = "between fields that have no times" },
  speed_unit = { type = "string", help = "of the vectors, if the files do not say" },
  scale = { type = "number", positive = true, help = "metres a pixel, for vectors in pixels" },
  pulse = { type = "number", positive = true, help = "seconds between the exposures, for vectors in pixels" },
  frames = { type = "integer", count = 2, min = 1, help = "the first and last frame to use" },
  method = {
    choices = { "auto", "vic", "advection", "linear" }, default = "auto",
    help = "auto blends the others by their errors on dropped frames",
  },
  check = { type = "integer", min = 2, help = "tests the methods on every Nth frame" },
  out = "result",
}, { include = whorl.vic.supersample })

local velocity = whorl.read(p.vectors, { interval = p.interval, speed_unit = p.speed_unit, series = true })
if p.frames then velocity = velocity:slice(p.frames[1], p.frames[2]) end
if p.scale then velocity = velocity:to_world { scale = p.scale, pulse = p.pulse } end

local options = whorl.options_for(whorl.vic.supersample, p)
local dense = whorl.vic.supersample(velocity, options)
local counts = whorl.map(dense.mended)
local stored, outliers, gaps = whorl.read(whorl.write("dense.h5", dense)), 0, 0
for _, own in ipairs(counts) do outliers, gaps = outliers + own.outliers, gaps + own.gaps end
whorl.summary { frames = #dense, outliers = outliers, gaps = gaps }

if p.factor > 1 and stored[1].error_estimate then
  local errors = stored:slice(2, #stored, p.factor):select { "error_estimate", "trusted" }:mean()
  whorl.write("error.h5", errors)
  whorl.plot(errors, { color = "error_estimate" }):save "error.png"
  whorl.summary { error_estimate = errors.error_estimate:rms(), trusted_share = errors.trusted:mean() }
end

if p.check then
  local truth = p.mend and velocity:mend():cache(2) or velocity
  for _, method in ipairs { "linear", "advection", "vic", "auto" } do
    options.method, options.factor = method, p.check
    local squares, spread = 0, 0
    for i, frame in whorl.vic.supersample(velocity:slice(1, #velocity, p.check), options):each(method) do
      for name in (i % p.check == 1 and "" or "uvw"):sub(1, #frame.size):gmatch "." do
        local miss = (frame[name] - truth[i][name]):rms()
        if miss == miss then squares, spread = squares + miss ^ 2, spread + truth[i][name]:std() ^ 2 end
      end
    end
    whorl.summary { ["error_" .. method] = math.sqrt(squares / spread) } -- against the velocity's spread in space
  end
end
