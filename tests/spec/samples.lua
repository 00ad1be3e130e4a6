-- Small files of other programs. Each text has u = 1.5, v = -2.5 at its least x and y, and u = 4.5 at
-- its greatest.

local samples = {}

function samples.field(time)
  local field = whorl.field({
    x = { 8, 16, 24, 32 }, y = { 8, 16, 24 }, u = function(x, y) return x / 7 + y + time end,
    v = function(x, y) return x - y / 3 end, valid = 1,
  }, { frame = "image", length_unit = "px", time = time, time_unit = "s", units = { u = "px", v = "px" } })
  field.u[1][2], field.v[1][2], field.valid[1][2] = 0 / 0, 0 / 0, 0
  return field
end

samples.text = {
  dantec = ([[
>>*HEADER*<<
FileID:DSExport.TAB
GridSize:{Width=2, Height=2}
>>*DATA*<<
x|y|x (pix)[pix]|y (pix)[pix]|x (mm)[mm]|y (mm)[mm]|U pix[pix]|V pix[pix]|U[m/s]|V[m/s]|Length[m/s]|Status
0|0|15.5|15.5|1.5|1.5|3|-5|1.5|-2.5|2.9|0
1|0|31.5|15.5|3.5|1.5|9|9|4.5|4.5|6.4|1
0|1|15.5|31.5|1.5|3.5|2|2|1|1|1.4|16
1|1|31.5|31.5|3.5|3.5|9|0|4.5|0|4.5|0
]]):gsub("|", "\t"),
  insight = 'TITLE="C:\\a b.vec" VARIABLES="X mm", "Y mm", "U m/s", "V m/s", "CHC", '
    .. 'DATASETAUXDATA MicrosecondsPerDeltaT="2000.0" ZONE I=2, J=2, F=POINT\n'
    .. "1.0, -1.0, 3.5, 1.0, 1\n2.0, -1.0, 4.5, 1.0, 1\n1.0, -2.0, 1.5, -2.5, 1\n2.0, -2.0, 0.0, 0.0, -1\n",
  davis = '#DaVis 8.1.6 2D-vector 32 2 2 "position" "mm" "position" "mm" "velocity" "m/s"\n'
    .. "0,5\t2,5\t3,5\t1\n1,5\t2,5\t4,5\t1\n0,5\t1,5\t1,5\t-2,5\n1,5\t1,5\t0\t-0\n",
  pivlab = [[
PIVlab, ASCII chart output - 01-Jan-2024
FRAME: 1, filenames: A: a.tif & B: b.tif, conversion factor xy (px -> m): 1, conversion factor uv (px/frame -> m/s): 1
x [px],y [px],u [px/frame],v [px/frame],Vector type [-]
16,16,1.5,-2.5,1
16,32,3.5,1,2
32,16,2,2,0
32,32,4.5,1,1
]],
  openpiv = "# x\ty\tu\tv\tflags\tmask\n"
    .. "8\t16\t3.5\t1\t1\t0\n16\t16\t4.5\t1\t0\t0\n8\t8\t1.5\t-2.5\t0\t0\n16\t8\t0\t0\t0\t1\n",
  blocks = [[
Variables = "X [m]"
"Y [m]" "VX (m/s)" "VY (m/s)"
Zone T="a, b" I=2 J=2
 DataPacking=Block DT=(SINGLE SINGLE SINGLE SINGLE)
0 1 0 1 0 0
1 1 1.5 2.5 3.5 4.5E+00
-2.5 0 0 0
]],
  bare = "16 32 3.5 1 40.1\n16 16 1.5 -2.5 50.2\n32 16 2.5 1 30.3\n32 32 4.5 1 20.4\n",
}

local shared = [[
VARIABLES = "X" "Y" "U" "V"
ZONE I=2, J=2, DATAPACKING=BLOCK, VARLOCATION=([1-4]=NODAL)
0 1 0 1 2*0 2*1 4*1.5 4*-2.5
ZONE I=2, J=2, DATAPACKING=BLOCK, VARSHARELIST=([1-2,4]=1)
1.5 2.5 3.5 4.5
]]

samples.others = {
  shared = shared,
  myptv = (("%d|1.000|2.000|3.000|0.200000|0.000000|0.000000" .. ("|0.000000000"):rep(3) .. "|%d.000\n"):rep(3)
    :format(1, 2, 1, 3, -1, 3):gsub("|", "\t")),
  linked = "1\t6.432\t17.481\t-3.761\t49\t36\t43\t0.020\t0.000\n1\t6.532\t17.481\t-3.761\t4\t-1\t3\t0.010\t1.000\n",
  openptv = "2\n  -1    1      1.000      2.000      3.000\n  -1   -2      5.000      5.000      5.000\n",
  words = ">>*HEADER*<<\n>>*DATA*<<\nx,y,Status,u,v\n0,0,Valid,1,1\n1,0,Rejected,1,1\n0,1,Valid,1,1\n1,1,Valid,1,1\n",
  davis10 = '#DaVis 10.x 2C vector field 4 2 1 "x [mm]";"y [mm]";"Vx [m/s]";"Vy [m/s]"\n0;0;1;1\n1;0;1;1\n',
}

local function davis_header(packing, kind, nx, ny, frames)
  return ("<c256"):pack(("<i2i2i2i2i4i4i4i4i2i2i2"):pack(0, packing, kind, 0, nx, ny, 1, frames, 0, 8, 0))
end

-- Two frames of 4 x 1 pixels.
local words = ("<" .. ("I2"):rep(8)):pack(5, 7, 4, 1000, 1001, 999, 1002, 1003)
local function stored_zlib(bytes)
  local low, high = 1, 0
  for _, byte in ipairs { bytes:byte(1, -1) } do
    low = (low + byte) % 65521
    high = (high + low) % 65521
  end
  return ("<s4"):pack("\120\1\1" .. ("<I2I2"):pack(#bytes, ~#bytes & 0xFFFF) .. bytes .. (">I2I2"):pack(high, low))
end

-- The same variables, each in a zlib stream.
function samples.compressed_mat(bytes)
  local parts, at = { bytes:sub(1, 128) }, 129
  while at < #bytes do
    local after = at + 8 + ("<I4"):unpack(bytes, at + 4)
    parts[#parts + 1], at = ("<I4"):pack(15) .. stored_zlib(bytes:sub(at, after - 1)), after
  end
  return table.concat(parts)
end

samples.davis_images = {
  plain = davis_header(0, -4, 4, 1, 2) .. words,
  differences = davis_header(1, -4, 4, 1, 2) .. "\1\1\0" .. "\5\2\253" .. "\128\232\3" .. "\129\30\56"
    .. "\127\1\235\3",
  zlib = davis_header(2, -4, 4, 1, 2) .. stored_zlib(words),
  twelve = davis_header(3, -4, 4, 1, 2)
    .. ("<I6I6"):pack(5 | 7 << 12 | 4 << 24 | 1000 << 36, 1001 | 999 << 12 | 1002 << 24 | 1003 << 36),
}

samples.davis_vectors = davis_header(0, 1, 2, 2, 1) .. ("<f"):pack(1):rep(36)
  .. ("<I4s4I8"):pack(6, "FrameScaleY0=-0.5\n3\n[mm]\n", 0)

-- Classic netCDF with x(x), y(y) and u(x, y) = 1 to 6.
local function netcdf_name(name) return (">I4c4"):pack(#name, name) end
local function netcdf_variable(name, dimensions, count, offset)
  return netcdf_name(name) .. (">I4" .. ("I4"):rep(#dimensions)):pack(#dimensions, table.unpack(dimensions))
    .. (">I8I4I4I4"):pack(0, 5, 4 * count, offset)
end
samples.netcdf = ("c256"):pack("CDF\1" .. (">I4I4I4"):pack(0, 10, 2) .. netcdf_name "x" .. (">I4"):pack(2)
  .. netcdf_name "y" .. (">I4I8I4I4"):pack(3, 0, 11, 3) .. netcdf_variable("x", { 0 }, 2, 256)
  .. netcdf_variable("y", { 1 }, 3, 264) .. netcdf_variable("u", { 0, 1 }, 6, 276))
  .. (">" .. ("f"):rep(11)):pack(0, 1, 0, 1, 2, 1, 2, 3, 4, 5, 6)

return samples
