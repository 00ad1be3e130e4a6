-- A mesh of blocks: joining them, and describing the result.

local api = require "whorl.core.api"
local block = require "whorl.mesh.block"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

---@class whorl.Patch what is left of a block's side after joining
---@field index integer as the engine counts
---@field block string
---@field side string
---@field name? string
---@field size integer faces

---@class whorl.Mesh
---@field engine userdata
---@field blocks whorl.Block[] named, and one cell deep if they were plane
---@field patches whorl.Patch[]
---@field planar boolean
---@field spins boolean

local class = api.class "mesh"

---@param given any
---@param list whorl.Block[]
---@param depth integer
---@return whorl.Block[]
local function flatten(given, list, depth)
  if options.kind(given) == "block" then
    list[#list + 1] = given
  elseif options.kind(given) == "record" and depth < 4 and #given > 0 then
    for _, item in ipairs(given) do flatten(item, list, depth + 1) end
  else
    text.fail("whorl.mesh.blocks: %s is not a block or a list of blocks", text.show(given))
  end
  return list
end

---@param own whorl.Block
---@return table
local function for_engine(own)
  local closed, flags = {}, {}
  for _, side in ipairs(own.closed) do closed[side] = 1 end
  for k, side in ipairs(block.SIDES) do flags[k] = closed[side] or 0 end
  return { own.name, own.x, own.y, own.z, own.spin, flags }
end

---@param given whorl.Block|table
---@param opts table
---@return whorl.Mesh
local function join(given, opts)
  local blocks, described, periods, seen = flatten(given, {}, 0), {}, {}, {}
  local mesh = class:new { blocks = blocks, patches = {}, planar = not blocks[1].z, spins = false }
  for k, own in ipairs(blocks) do
    local name = own.name or tostring(k)
    if seen[name] then text.fail("whorl.mesh.blocks: two blocks are named '%s'", name) end
    if (own.z == nil) ~= mesh.planar then
      text.fail("block '%s' is %s, unlike the first; extrude the plane ones", name, own.z and "solid" or "plane")
    end
    blocks[k] = (mesh.planar and block.extruded(own, { -0.5, 0.5 }) or own):with { name = name }
    described[k], seen[name], mesh.spins = for_engine(blocks[k]), true, mesh.spins or own.spin ~= 0
  end
  for axis, key in ipairs { "x", "y", "z" } do
    if opts.periodic[key] then
      periods[#periods + 1] = { 0, 0, 0 }
      periods[#periods][axis] = opts.periodic[key]
    end
  end
  mesh.engine = native.fv.mesh(described, mesh.planar, periods)
  for index = 0, 6 * #blocks - 1 do
    local own, side, size = blocks[index // 6 + 1], block.SIDES[index % 6 + 1], native.fv.patch_size(mesh.engine, index)
    if size > 0 then
      table.insert(mesh.patches, { index = index, block = own.name, side = side, name = own.faces[side], size = size })
    end
  end
  return mesh
end

---@param value any
---@return whorl.Mesh?
function options.types.mesh(value)
  local kind = options.kind(value)
  if kind == "block" or kind == "record" and #value > 0 then return join(value, { periodic = {} }) end
end

---@param mesh whorl.Mesh
function class.metatable.__close(mesh) mesh.engine:close() end
class.methods.close = class.metatable.__close
api.class "blocks"

class:define("report", function(mesh) return native.fv.quality(mesh.engine) end, {
  help = "Its quality: `cells`, `faces`, the `matched_faces` and `overlap_faces` of interfaces, `volume`, "
    .. "`min_volume`, `max_aspect`, `max_skewness`, and `max_angle`, the degrees from orthogonal.",
  returns = "record",
})

class:prints(function(mesh)
  local report = mesh:report()
  local lines = {
    ("%smesh of %d cells in %d blocks, with %d matched and %d overlapping faces"):format(mesh.planar and "plane " or "",
      report.cells, #mesh.blocks, report.matched_faces, report.overlap_faces),
    ("  at worst: aspect %.3g, skewness %.2g, %.1f degrees from orthogonal"):format(report.max_aspect,
      report.max_skewness, report.max_angle),
  }
  for k, patch in ipairs(mesh.patches) do
    lines[#lines + 1] = k <= 30 and ("  %s.%s%s: %d faces"):format(patch.block, patch.side,
      patch.name and " (" .. patch.name .. ")" or "", patch.size) or k == 31 and "  ..." or nil
  end
  return table.concat(lines, "\n")
end)

local period = { type = "number", positive = true }

return {
  blocks = api.define("mesh.blocks", join, {
    help = "A mesh from blocks. Sides that touch are joined: face to face, or by their overlaps on a plane or "
      .. "on a cylinder about the z axis.",
    args = { { "blocks", type = "block|record" } },
    options = {
      periodic = {
        type = "record", fields = { x = period, y = period, z = period }, default = {},
        help = "the lengths after which it repeats: { x = 2 }",
      },
    },
    returns = "mesh",
    example = [[
local fine, coarse = whorl.mesh.box { cells = 8 }, whorl.mesh.box { x = { 1, 2 }, cells = 4 }
print(whorl.mesh.blocks({ fine, coarse }, { periodic = { x = 2 } }))]],
  }),
}
