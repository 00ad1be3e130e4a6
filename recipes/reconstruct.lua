-- A volume from two crossing planes, in a flow that is homogeneous along z, by snapshot optimisation.
--
--     whorl run reconstruct planes=along.h5 crossing=across.h5 tolerance=0.1

local p = whorl.params({
  planes = { type = "path", help = "x-y fields from many instants" },
  crossing = { type = "path", help = "a y-z field, or a series of them: one volume comes of each" },
  tolerance = { default = 0, min = 0, help = "averages the frames within this share of the best cost" },
  clean = { default = false, help = "removes the divergence" },
  out = "result",
}, { include = whorl.assimilate.library })

local library = whorl.assimilate.library(whorl.read(p.planes), whorl.options_for(whorl.assimilate.library, p))
local matches

---@param crossing whorl.Field
---@return whorl.Field
local function volume_of(crossing)
  local volume, own = library:reconstruct(crossing, { tolerance = p.tolerance })
  matches = matches or own
  return p.clean and whorl.assimilate.solenoidal(volume) or volume
end

local crossing = whorl.read(p.crossing, { series = true })
local path = whorl.write("volume.h5", #crossing > 1 and crossing:map(volume_of) or volume_of(crossing[1]))
local first = whorl.read(path, { series = true })[1]
whorl.write("matches.csv", matches)
whorl.plot.slices(first, "u"):save "volume.png"

whorl.summary {
  volumes = #crossing, grid = first.size, mismatch = matches.mismatch:rms(),
  frames_averaged = matches.count:mean(),
}
