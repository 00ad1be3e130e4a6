-- Laminar flow along an annular duct: laplacian(w) = -1, with w = 0 on both walls, on a masked grid.

local inner, outer = 0.3, 1
local x = whorl.linspace(-1.05, 1.05, 211)
local r = x:hypot(x:reshape { -1, 1 })
local duct = whorl.field { x = x, y = x, mask = r:le(inner) + r:ge(outer) }

local laplacian = whorl.operators.laplacian(duct)
local source = duct.mask:where(0, -1)
local factor <close> = laplacian:factor() -- solves any number of sources
duct.w = factor:solve(source)

-- The same in less memory, as a large volume needs.
local iterated, report = laplacian:conjugate_gradients(source)
assert((iterated - duct.w):abs():max() < 1e-8)

local exact = (outer ^ 2 - r ^ 2 + (outer ^ 2 - inner ^ 2) * (r / outer):log() / math.log(outer / inner)) / 4
local miss = duct.mask:where(0, duct.w - exact):abs():max() / duct.w:max()
assert(miss < 0.1)
print(("%s; %d iterations; within %.1f %% of the exact flow"):format(factor, report.iterations, 100 * miss))

local slopes = whorl.operators.gradient(duct)
duct.stress = (slopes.x * duct.w):hypot(slopes.y * duct.w)
whorl.plot(duct, { color = "stress", contours = "w", color_label = [[$|\nabla w|$]] }):save "duct.png"
