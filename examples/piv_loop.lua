-- PIV from its steps, with a validation of one's own.

local function flow(_, y) return 4 + 2 * math.sin(y / 40), -1 end
local first, second = whorl.piv.synthesize { flow = flow, size = 256, noise = 4 }
local a, b = whorl.piv.prepare(first, second)

---Keeps the vectors that have a clear peak and lie near the median of their row.
---@param field whorl.Field
---@return whorl.Field
local function validate(field)
  for j = 1, #field.y do
    local off = (field.u[j] - field.u[j]:median()):hypot(field.v[j] - field.v[j]:median())
    field.valid[j] = off:lt(1) * field.peak_ratio[j]:gt(1.2)
  end
  return (field:mend { threshold = 0 }) -- only fills; whorl.piv.validate is the usual test
end

local field
for _, window in ipairs { 48, 32, 24, 24 } do
  local moved_a, moved_b, shift = whorl.piv.deform(a, b, field)
  local planes = whorl.piv.planes(moved_a, moved_b, { window = window })
  field = validate(whorl.piv.peaks(planes, { shift = shift }))
end

local truth = whorl.field { x = field.x, y = field.y, u = flow, v = -1 }
local miss = (field.u - truth.u):hypot(field.v - truth.v):rms()
assert(miss < 0.1)
print(("%.0f %% valid, RMS error %.3f px"):format(100 * field.valid:mean(), miss))
