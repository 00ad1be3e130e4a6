-- Damaged files give a value or an error that names them. `make sanitize` runs this under ASan.

local films = require "films"
local samples = require "samples"
local support = require "support"

local ROUNDS = tonumber(os.getenv "WHORL_FUZZ" or "") or 120
local WORDS = { "\0", "\255\255\255\127", "\255\255\255\255", "\0\0\0\0", "\n", '"', ",", "-", "9999999999", "1e999",
  "=" }

local function mutated(bytes)
  for _ = 1, math.random(3) do
    local at, kind = math.random(math.max(math.min(#bytes, math.random(2) == 1 and 320 or #bytes), 1)), math.random(6)
    local word = kind <= 2 and string.char(math.random(0, 255)) or WORDS[math.random(#WORDS)]
    if kind == 4 then
      bytes = bytes:sub(1, at) .. word .. bytes:sub(at + 1)
    elseif kind == 5 then
      bytes = bytes:sub(1, at) .. bytes:sub(at + math.random(2) ^ 9 // 8 + 1)
    else
      bytes = bytes:sub(1, at - 1) .. word .. bytes:sub(at + #word)
    end
  end
  return bytes
end

describe("a damaged file", function()
  local folder, seeds = support.folder(), { vc7 = samples.davis_vectors }
  for name, bytes in pairs(samples.text) do seeds[name] = bytes end
  for name, bytes in pairs(samples.davis_images) do seeds["im7_" .. name] = bytes end
  for _, extension in ipairs { "csv", "dat", "npy", "h5" } do
    seeds[extension] = support.read(whorl.write(folder .. "/seed." .. extension,
      { samples.field(0), samples.field(1) }))
  end
  local image = whorl.image((whorl.random { 6, 8 } * 255 % 256):floor())
  for _, extension in ipairs { "tif", "png", "pgm" } do
    seeds[extension] = support.read(whorl.write(folder .. "/seed." .. extension, image))
  end
  for _, extension in ipairs { "bmp", "jpg" } do
    local path = folder .. "/seed." .. extension
    support.shell(("ffmpeg -v error -i %s %s"):format(support.quote(folder .. "/seed.png"), support.quote(path)))
    seeds[extension] = assert(support.read(path))
  end
  seeds.mat = support.read(whorl.write(folder .. "/seed.mat", samples.field(0)))
  seeds.netcdf, seeds.compressed_mat = samples.netcdf, samples.compressed_mat(seeds.mat)
  for name, bytes in pairs(samples.others) do seeds[name] = bytes end
  seeds.cine, seeds.packed_cine = films.cine { 0, 1, 3 }, films.cine({ 0, 1 }, { bits = 10, turn = 90, mosaic = true })
  seeds.seq, seeds.b16, seeds.cih, seeds.cihx = films.seq { 0, 1, 3 }, films.b16, films.cih, films.cihx(3, 12)
  seeds.imagej = films.imagej(4, "channels=2\nframes=2\nfinterval=1\n")
  support.write(folder .. "/fuzzed.mraw", films.mraw(3, 16))

  for name, bytes in pairs(seeds) do
    it("of the kind " .. name .. " is read or refused", function()
      local path, refused = folder .. "/fuzzed", 0
      assert(whorl.read(support.write(path, bytes)))
      local _ <close> = require("whorl.core.warnings").listen(function() end, true)
      math.randomseed(4)
      whorl.memory(1 << 28)
      for round = 1, ROUNDS do
        support.write(path, mutated(bytes))
        local read, problem = pcall(function()
          local value = whorl.read(path)
          return getmetatable(value) == "series" and #value > 0 and value[#value]
        end)
        refused = refused + (read and 0 or 1)
        assert(read or problem:find(path, 1, true) and not problem:find "%.lua:%d+:",
          ("round %d: %s"):format(round, problem))
      end
      whorl.memory(0)
      support.above(refused, 0, "the count of refusals")
    end)
  end
end)
