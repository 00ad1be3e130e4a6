-- usage: whorl toolbox.lua SIZE RANK. Prints the least CPU seconds of each call of the toolbox.

local n, rank = tonumber(arg[1]), tonumber(arg[2])
local shape, x = { table.unpack({ n, n, n }, 1, rank) }, whorl.linspace(1, n, n)
local a, fft = whorl.random(shape), whorl.fft
local c, laplacian = fft.forward(a), whorl.operators.laplacian(whorl.field { x = x, y = x, z = rank == 3 and x or nil })

local calls = {
  forward = function() return fft.forward(c) end, real = function() return fft.real(a) end,
  cosine = function() return fft.cosine(a) end, times = function() return laplacian:times(a) end,
  poisson = function() return whorl.poisson.solve(a, { boundary = "neumann" }) end,
}
if rank == 2 then
  function calls.factor() return laplacian:factor() end
  function calls.iterate() return laplacian:conjugate_gradients(a, { tolerance = 1e-8 }) end
  function calls.svd() return whorl.matrix.svd(a).u end
  function calls.solve() return whorl.matrix.solve(a, a) end
end
for name, call in pairs(calls) do
  local least, spent = math.huge, 0
  while spent < 0.3 do
    local start = os.clock()
    call():close()
    least, spent = math.min(least, os.clock() - start), spent + os.clock() - start
  end
  print(name, least)
end
