local fft, matrix, operators, sparse = whorl.fft, whorl.matrix, whorl.operators, whorl.sparse
local I, PI = whorl.complex(0, 1), math.pi

local function gap(a, b)
  local difference = (a - b):abs()
  assert.equal(#difference:flatten(), difference:count())
  return difference:max()
end
local function close(a, b, tolerance)
  if type(b) == "table" then b = whorl.array(b) end
  if type(b) ~= "number" then assert.same(b.shape, a.shape) end
  assert.near(0, gap(a, b), tolerance or 1e-11)
end
local function refuses(words, call, ...)
  local ran, problem = pcall(call, ...)
  assert.is_false(ran)
  assert.matches(words, problem)
end
local function counting(n) return whorl.linspace(0, n - 1, n) end
local function noise(shape, seed) return whorl.random(shape, { seed = seed }) end
local function complex_noise(shape) return whorl.complex(noise(shape, 1), noise(shape, 2)) end
local function adjoint(a) return a:transpose():conj() end

describe("arrays", function()
  local a = whorl.array { { 1, 2, 3 }, { 6, 5, 4 } }

  it("broadcast as NumPy's", function()
    assert.same({ { 11, 21 }, { 12, 22 } }, (whorl.array { { 1 }, { 2 } } + { 10, 20 }):totable())
    assert.same({ 2, 3, 4 }, (whorl.zeros { 2, 1, 4 } * whorl.zeros { 3, 1 }).shape)
    assert.same({ { 1, 2, 3 }, { 0, 0, 0 } }, whorl.array({ { 1 }, { 0 } }):where(a, 0):totable())
    refuses("differ in shape", function() return a + { 1, 2 } end)
  end)

  it("hold complex values", function()
    local z = whorl.complex({ 3, 0 }, { 4, 1 })
    close(z * z, whorl.complex({ -7, -1 }, { 24, 0 }))
    close(2 / z * z, 2)
    assert.same({ { 5, 1 }, 4, 5, -4 }, { z:abs():totable(), z[1].imag, z:sum().imag, z:conj().imag[1] })
    z.real[2], z[1] = 7, I
    assert.same({ { 0, 7 }, { 1, 1 } }, { z.real:totable(), z.imag:totable() })
    refuses("complex", z.max, z)
    refuses("complex", whorl.field, { x = { 0, 1 }, y = { 0 }, u = z:reshape { 1, 2 } })
  end)

  it("have views that share, and slices that do not", function()
    local b = a:copy()
    local column, copy = b:view({}, 2), b:slice({}, 2)
    column[2], b[1][2] = 50, 20
    assert.same({ { 20, 50 }, { 2, 5 }, 50 }, { column:totable(), copy:totable(), b[2][2] })
    b:view({}, { 2, 3 }):assign(b:view({}, { 1, 2 }))
    assert.same({ { 1, 1, 20 }, { 6, 6, 50 } }, b:totable())
    local field = whorl.field { x = { 0, 1 }, y = { 0, 1 }, u = b:view({ -1, 1, -1 }, { 1, 3, 2 }) }
    b:close()
    assert.same({ { { 6, 50 }, { 1, 20 } }, 7 }, { field.u:totable(), column:sum() })
  end)

  it("are rearranged", function()
    assert.same({ { 1, 6 }, { 2, 5 }, { 3, 4 } }, a:transpose():totable())
    local cube = noise({ 2, 3, 4 }, 1)
    assert.equal(cube[2][1][3], cube:transpose({ 3, 1, 2 })[3][2][1])
    assert.same({ 6, 5, 4, 8 }, whorl.concatenate({ a, { { 7 }, { 8 } } }, 2)[2]:totable())
    assert.same({ { 3, 2 }, { 3, 1, 2 } }, { a:reshape({ -1, 2 }).shape, a:roll(1)[1]:totable() })
    assert.same({ { { 3, 1 }, { 4, 6 } }, { 6, 5 } }, { a:take({ 3, 1 }, 2):totable(), a[a:gt(4):find()]:totable() })
    assert.same({ 1, 0, 2 }, whorl.zeros(3):put({ 1, 3, 3 }, 1, { add = true }):totable())
    refuses("index 7", a.take, a, { 7 })
  end)

  it("reduce along an axis, past NaN", function()
    local holed = whorl.array { { 1, 0 / 0, 3 }, { 6, 5, 4 } }
    for name, right in pairs {
      sum = { 7, 5, 7, 4, 15 }, mean = { 3.5, 5, 3.5, 2, 5 }, min = { 1, 5, 3, 1, 4 }, max = { 6, 5, 4, 3, 6 },
      count = { 2, 1, 2, 2, 3 }, std = { 2.5, 0, 0.5, 1, math.sqrt(2 / 3) }, argmax = { 2, 2, 2, 3, 1 },
    } do
      local along = require("norms").lenient[name] or holed[name]
      close(whorl.concatenate { along(holed, 1), along(holed, 2) }, right)
    end
    assert.same({ 7, 7, 7 }, a:cumsum(1)[2]:totable())
  end)

  it("sort as Lua does, and stably", function()
    local values = (noise(5000, 3) * 9):exp() * noise(5000, 4):floor()
    local list = values:totable()
    table.sort(list)
    assert.same({ list, list }, { values:sort():totable(), values[values:argsort()]:totable() })
    assert.same({ 3, 1, 4, 2 }, whorl.array({ 2, 0 / 0, -1, 2 }):argsort():totable())
  end)
end)

describe("whorl.fft", function()
  local function by_matrix(weights, values, axis)
    local order = ({ { 1, 2, 3 }, { 2, 1, 3 }, { 3, 2, 1 } })[axis]
    local turned = values:transpose(order)
    return matrix.product(weights, turned:reshape { #turned, -1 }):reshape(turned.shape):transpose(order)
  end
  local function grid(n) return counting(n):reshape { n, 1 }, counting(n) end

  it("is the defining sum along any axes, and is undone", function()
    for _, shape in ipairs { { 5, 6, 19 }, { 4, 3, 16 }, { 1, 7, 2 } } do
      for _, axes in ipairs { { 1 }, { 2 }, { 3 }, { 1, 2 }, { 1, 3 }, { 1, 2, 3 } } do
        for _, values in ipairs { noise(shape, 1), complex_noise(shape) } do
          local right, last = values, axes[#axes]
          for _, axis in ipairs(axes) do
            local k, m = grid(shape[axis])
            right = by_matrix((I * k * m * (-2 * PI / shape[axis])):exp(), right, axis)
          end
          close(fft.forward(values, { axes = axes }), right)
          close(fft.inverse(right, { axes = axes }), values)
          if not values.is_complex then
            local half = right:take(counting(shape[last] // 2 + 1) + 1, last)
            close(fft.real(values, { axes = axes }), half)
            close(fft.real_inverse(half, { axes = axes, length = shape[last] }), values)
          end
        end
      end
    end
    close(fft.frequencies(4, 0.5), { 0, 0.5, -1, -0.5 })
    close(fft.frequencies(5), { 0, 0.2, 0.4, -0.4, -0.2 })
  end)

  it("has the four cosine and sine transforms", function()
    local values = noise({ 5, 6, 17 }, 1)
    for axis, n in ipairs(values.shape) do
      local k, m = grid(n)
      for kind, types in pairs {
        cosine = { (PI * k * m / (n - 1)):cos() * (2 - m:eq(0) - m:eq(n - 1)), 2 * (PI * k * (m + 0.5) / n):cos(),
          (PI * (k + 0.5) * m / n):cos() * (2 - m:eq(0)), 2 * (PI * (k + 0.5) * (m + 0.5) / n):cos() },
        sine = { 2 * (PI * (k + 1) * (m + 1) / (n + 1)):sin(), 2 * (PI * (k + 1) * (m + 0.5) / n):sin(),
          (PI * (k + 0.5) * (m + 1) / n):sin() * (2 - m:eq(n - 1)), 2 * (PI * (k + 0.5) * (m + 0.5) / n):sin() },
      } do
        for type, weights in ipairs(types) do
          close(fft[kind](values, { axis = axis, type = type }), by_matrix(weights, values, axis))
          local plan <close> = fft.plan(values.shape, { kind = kind, type = type })
          close(plan:inverse(plan:forward(values)), values)
        end
      end
    end
  end)

  it("refuses NaN, and another shape than the plan's", function()
    refuses("NaN", fft.forward, { 1, 0 / 0 })
    refuses("takes 4 values, not 2", function() return fft.plan(4):forward { 1, 2 } end)
  end)
end)

local function square(n, first)
  local x = whorl.linspace(first or 0, 1 - (first or 0), n)
  return whorl.field { x = x, y = x }, x, x:reshape { n, 1 }
end

describe("whorl.sparse", function()
  local function scattered(height, width, seed)
    local at = whorl.random({ 2, 300 }, { seed = seed, distribution = "uniform" })
    return sparse.new { rows = (at[1] * height):floor() + 1, columns = (at[2] * width):floor() + 1,
      values = noise(300, seed), size = { height, width } }
  end

  it("adds entries at one place, and multiplies as dense matrices do", function()
    close(sparse.new({ rows = { 2, 1, 2 }, columns = { 1, 2, 1 }, values = { 1, 2, 3 } }):dense(),
      { { 0, 2 }, { 4, 0 } })
    local a, b = scattered(20, 30, 1), scattered(30, 20, 2)
    close((a * b):dense(), matrix.product(a:dense(), b:dense()))
    close((2 * a - b:transpose()):dense(), 2 * a:dense() - b:dense():transpose())
    for _, x in ipairs { noise(30, 1), noise({ 30, 3 }, 1), complex_noise(30) } do
      close(a:times(x), matrix.product(a:dense(), x))
    end
    refuses("no place", sparse.new, { rows = { 0 }, columns = { 1 }, values = { 1 }, size = 2 })
  end)

  it("solves by Cholesky, LU and conjugate gradients", function()
    local laplacian, x = operators.laplacian((square(40))), noise({ 40, 40 }, 1)
    local general, columns = scattered(20, 20, 3), noise({ 20, 9 }, 2)
    assert.same({ "cholesky", "lu" }, { laplacian:factor().method, general:factor().method })
    close(laplacian:factor():solve(laplacian * x), x)
    close(general:solve(general * columns), columns, 1e-9)
    local counts = {}
    for k, preconditioner in ipairs { "none", "jacobi", "incomplete", laplacian:factor() } do
      local found, report = laplacian:conjugate_gradients(laplacian * x, { preconditioner = preconditioner })
      close(found, x, 1e-7)
      counts[k] = report.iterations
    end
    assert.is_true(counts[3] < counts[1] / 3 and counts[4] == 1)
  end)

  it("names a singular and an indefinite matrix, but takes a badly scaled one", function()
    for _, n in ipairs { 3, 10, 37, 100 } do
      local floating = operators.laplacian(square(n), { edges = "neumann" })
      for _, method in ipairs { "auto", "cholesky", "lu" } do
        refuses("singular", floating.factor, floating, { method = method })
      end
      refuses("singular", floating.conjugate_gradients, floating, noise({ n, n }, 1) + 1)
    end
    local saddle = sparse.new { rows = { 1, 1, 2, 2 }, columns = { 1, 2, 1, 2 }, values = { 1, 2, 2, 1 } }
    refuses("indefinite", saddle.factor, saddle, { method = "cholesky" })
    refuses("indefinite", saddle.conjugate_gradients, saddle, { 1, 0 })
    close(saddle:solve { 3, 3 }, 1)
    local scales = sparse.diagonal { 1e-20, 1e20 }
    close((scales * saddle):solve { 3e-20, 3e20 }, 1)
    close((saddle * scales):solve { 3, 3 } * { 1e-20, 1e20 }, 1)
  end)
end)

describe("whorl.poisson", function()
  it("solves for each wall's own modes, spectrally exact", function()
    local n, x = 12, counting(10) * 0.2 * PI
    for _, case in ipairs {
      { "neumann", "cells", (counting(n) + 0.5) / n, "cos" }, { "neumann", "nodes", counting(n) / (n - 1), "cos" },
      { "dirichlet", "cells", (counting(n) + 0.5) / n, "sin" },
      { "dirichlet", "nodes", (counting(n) + 1) / (n + 1), "sin" },
    } do
      local y = case[3]
      local p = y[case[4]](3 * PI * y):reshape { n, 1 } * x:sin()
      close(whorl.poisson.solve(-(9 * PI ^ 2 + 1 + 5) * p, { boundary = { case[1], "periodic" }, layout = case[2],
        spacing = { y[2] - y[1], 0.2 * PI }, spectral = true, shift = 5 }), p)
    end
    refuses("singular", whorl.poisson.solve, noise(4, 1), { shift = -4 })
  end)

  it("inverts the sparse Laplacian, in a volume", function()
    local box = whorl.field { x = counting(7), y = counting(6) * 2, z = counting(5) * 3 }
    local p = noise({ 5, 6, 7 }, 1)
    local solver = whorl.poisson.new(p.shape, { spacing = { 3, 2, 1 }, boundary = "dirichlet", layout = "nodes" })
    close(solver:solve(operators.laplacian(box) * p), p)
  end)
end)

describe("whorl.matrix", function()
  it("transposes a factor, and stops at the leading eigenpairs", function()
    local a, b = whorl.random({ 5, 3 }, { seed = 1 }), whorl.random({ 5, 4 }, { seed = 2 })
    for _, left in ipairs { a, whorl.complex(a, a * a) } do
      local expected = matrix.product(left:transpose(), b)
      close(matrix.product(left, b, { transpose = "a" }), expected)
      close(matrix.product(left:transpose(), b:transpose(), { transpose = "b" }), expected)
      close(matrix.product(left, b:transpose(), { transpose = "both" }), expected)
    end
    local chain = matrix.eigen({ { 2, -1, 0 }, { -1, 2, -1 }, { 0, -1, 2 } }, { count = 2 })
    close(chain.values, whorl.array { 2 + math.sqrt(2), 2 })
    close(chain.vectors:slice({}, 1):abs(), whorl.array { 0.5, math.sqrt(0.5), 0.5 })
    close(matrix.eigen({ { 1, 5 }, { 0, 3 } }, { count = 1 }).values.real, whorl.array { 3 })
  end)

  it("serves the first release's module of rows", function()
    local rows, turn = require "whorl.matrix", whorl.array { { 0, 2 }, { -2, 0 } }
    close(rows.accumulate(turn, true, turn, false, whorl.zeros { 2, 2 } + 1), whorl.array { { 5, 1 }, { 1, 5 } })
    close(rows.largest_eigenpairs(whorl.array { { 2, 0 }, { 1, 2 } }, 1), whorl.array { 3 })
    close(rows.least_squares(turn, rows.row(whorl.array { 4, 2 })), whorl.array { { 1, -2 } })
    close(rows.orthonormalise(turn), turn / 2)
    local values, vectors = rows.eigenpairs(turn)
    local first = whorl.complex(vectors[1], vectors[2])
    close(matrix.product(first, turn), first * whorl.complex(values[1][1], values[2][1]))
  end)

  it("decomposes real and complex matrices", function()
    for _, make in ipairs { function(shape) return noise(shape, 5) end, complex_noise } do
      for _, shape in ipairs { { 7, 4 }, { 4, 7 }, { 5, 5 } } do
        local a, x = make(shape), make(shape[2])
        local svd, qr, unit = matrix.svd(a), matrix.qr(a), sparse.diagonal(math.min(shape[1], shape[2])):dense()
        close(matrix.product(svd.u * svd.values, adjoint(svd.v)), a)
        close(matrix.product(adjoint(svd.v), svd.v), unit)
        close(matrix.product(qr.q, qr.r), a)
        close(matrix.product(adjoint(qr.q), qr.q), unit)
        close(matrix.eigen(matrix.product(adjoint(a), a)).values:slice { 1, #unit }, svd.values ^ 2)
        close(matrix.least_squares(a, matrix.product(a, x)), matrix.product(svd.v, matrix.product(adjoint(svd.v), x)))
      end
      local a, x = make { 6, 6 }, make { 6, 2 }
      local eigen = matrix.eigen(a)
      close(matrix.product(a, eigen.vectors), eigen.vectors * eigen.values)
      close(matrix.solve(a, matrix.product(a, x)), x)
    end
    close(matrix.svd({ { 3, 0 }, { 4, 5 } }).values, { math.sqrt(45), math.sqrt(5) })
    refuses("singular", matrix.solve, { { 1, 2, 3 }, { 4, 5, 6 }, { 7, 8, 9 } }, { 1, 1, 2 })
  end)
end)

describe("minimisers", function()
  it("find Rosenbrock's minimum, and one below zero", function()
    local function valley(x) return 100 * (x[2] - x[1] ^ 2) ^ 2 + (1 - x[1]) ^ 2 end
    close(whorl.minimise(valley, { -1.2, 1 }), 1, 1e-5)
    close(whorl.minimise(function(x) return (x ^ 2 - 4 * x):sum(), 2 * x - 4 end, { 0, 0, 0 }), 2, 1e-6)
  end)

  it("fit NIST's BoxBOD to its certified values and errors", function()
    local x, y = whorl.array { 1, 2, 3, 5, 7, 10 }, whorl.array { 109, 149, 149, 191, 213, 224 }
    local fit = whorl.fit(function(b) return b[1] * (1 - (-b[2] * x):exp()) - y end, { 100, 0.75 })
    close(fit.values / { 213.80940889, 0.54723748542 }, 1, 1e-5)
    close(fit.errors / { 12.354515176, 0.10455993237 }, 1, 1e-4)
  end)
end)

describe("whorl.operators", function()
  it("differentiate a quadratic exactly beside a mask, on an uneven grid, and read nothing under it", function()
    local x, y = whorl.linspace(1, 2, 15) ^ 2, (whorl.linspace(1, 2, 13) ^ 3):reshape { 13, 1 }
    local mask = ((x - 2.3):abs():lt(0.3) * (y - 3.5):abs():lt(0.9))
    local field = whorl.field { x = x, y = y:flatten(), mask = mask }
    local f, slopes = mask:where(0 / 0, x * x * y + y * y), operators.gradient(field)
    close(slopes.x * f, (1 - mask) * 2 * x * y, 1e-10)
    close(operators.divergence(field) * whorl.stack { f, f },
      ((1 - mask) * (2 * x * y + x * x + 2 * y)):flatten(), 1e-9)
    close(operators.interpolation(field, { { 1.1, 7 }, { 4, 1 } }) * mask:where(0 / 0, x * y), { 7.7, 4 })
    refuses("in its mask", operators.interpolation, field, { { 2.3, 3.4 } })
  end)

  it("give the area and a plane's energy on triangles", function()
    local mesh = whorl.mesh.triangles(square(9):set("u", 0):set("v", 0))
    local f, ones = 3 * mesh.vertices.x - 4 * mesh.vertices.y, mesh.vertices.x * 0 + 1
    local area = (operators.mass(mesh) * ones):sum()
    assert.near(1, area, 1 / 32)
    assert.near(25 * area, (f * (operators.stiffness(mesh) * f)):sum(), 1e-10)
  end)

  it("are compact schemes of sixth order, exact for cubics at open ends", function()
    for order, sign in ipairs { "cos", "sin" } do
      local errors = {}
      for k, n in ipairs { 16, 32 } do
        local x = counting(n) * 2 * PI / n
        errors[k] = gap(operators.derivative(x:sin(), { periodic = true, spacing = x[2], order = order }),
          x[sign](x) * (3 - 2 * order))
      end
      assert.near(6, math.log(errors[1] / errors[2], 2), 0.1)
      local x = counting(11):reshape { 11, 1 } + whorl.zeros(3)
      close(operators.derivative(x ^ 3, { axis = 1, order = order }), order == 1 and 3 * x * x or 6 * x, 1e-9)
    end
    local wave = (counting(64) * PI / 32):sin()
    close(operators.filter(wave + (counting(64) * PI):cos(), { periodic = true }), wave, 1e-8)
  end)
end)

describe("the steps of PIV", function()
  it("give planes that are the defining sum, with the peak at the shift", function()
    local first, second = whorl.piv.synthesize { flow = { 3, -2 }, size = 64 }
    local plane = whorl.piv.planes(first, second, { window = 24, reach = 5 }).values[2][3]
    local a, b = first.pixels:slice({ 13, 36 }, { 25, 48 }), second.pixels:slice({ 13, 36 }, { 25, 48 })
    a, b = (a - a:mean()) / a:std(), (b - b:mean()) / b:std()
    assert.same({ 6 - 2, 6 + 3 }, { plane:argmax() })
    assert.near((a:view({ 3, 24 }, { 1, 21 }) * b:view({ 1, 22 }, { 4, 24 })):sum() / 24 ^ 2, plane[4][9], 1e-12)
  end)

  it("take the second peak where the first is an outlier", function()
    local field = whorl.piv.peaks(whorl.piv.planes(whorl.piv.synthesize { flow = { 2.3, -1 }, size = 96 }))
    for _, name in ipairs { "u", "v" } do field[name .. "_second"][3][3], field[name][3][3] = field[name][3][3], 9 end
    field = whorl.piv.validate(field)
    close(field.u, 2.3, 0.15)
    assert.equal(1, field.valid[3][3])
  end)
end)
