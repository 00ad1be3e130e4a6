-- A flow's typical states and how it moves between them: POD, fuzzy clusters and their transitions.
--
--     whorl run structures vectors=velocity.h5 modes=30 out=result

local p = whorl.params({
  vectors = { type = "path", aliases = { "input" }, help = "a series of fields, 2D or 3D: one file or a pattern" },
  clusters = { type = "integer", list = true, min = 2, default = { 3, 4, 5, 6, 7, 8, 9, 10, 11, 12 },
    help = "counts to try" },
  fuzziness = { default = { 1.05, 1.1, 1.15, 1.2 }, min = 1.001, help = "exponents to try" },
  mirrors = { type = "string", list = true, help = "symmetries to fold by: x, y, z or xy" },
  cuts = { type = "integer", list = true, min = 1, default = {}, help = "last frames of separate recordings" },
  out = "result",
}, { include = whorl.modal.pod })

table.sort(p.clusters)
table.sort(p.fuzziness)

local recorded = whorl.read(p.vectors)
local series, cuts = p.mirrors and whorl.modal.fold(recorded, { mirrors = p.mirrors }) or recorded, {}
for start = 0, #series - 1, #recorded do
  for _, cut in ipairs { #recorded, table.unpack(p.cuts) } do cuts[#cuts + 1] = start + cut end
end

local pod = whorl.modal.pod(series, whorl.options_for(whorl.modal.pod, p))
local scan = whorl.cluster.scan(pod.coefficients,
  { clusters = p.clusters, fuzziness = p.fuzziness, seed = p.seed, restarts = 3 })
local clusters = scan.best
local averages = whorl.cluster.averages(series, clusters.labels)
local dynamics = whorl.cluster.transitions(clusters.labels, { cuts = cuts })

local frames = whorl.linspace(1, #series, #series)
local history = whorl.table { frame = frames, cluster = clusters.labels }
for k = 1, #pod.energy do history["a" .. k] = pod.coefficients:slice({}, k) end
whorl.write("coefficients.csv", history)
whorl.write("mean.h5", pod.mean)
whorl.write("modes.h5", pod.modes)
whorl.write("clusters.h5", averages)

-- Figures. A volume shows its middle plane.
---@param fields whorl.Series
---@param count integer
---@param title function
---@return whorl.Figure
local function gallery(fields, count, title)
  local panels = {}
  for k = 1, math.min(count, #fields) do
    local field = fields[k].z and fields[k]:plane { z = fields[k].z:median() } or fields[k]
    local flows = field.u ~= nil and field.v ~= nil
    panels[k] = whorl.plot(field, { color = flows and "vorticity" or field:names()[1], arrows = flows,
      title = title(k) })
  end
  return whorl.plot.panels(panels, { columns = #panels > 6 and 3 or 2, width = #panels > 6 and 260 or nil })
end

whorl.plot.line(whorl.linspace(1, #pod.energy, #pod.energy), pod.energy:maximum(1e-16), {
  marker = "circle", y_log = true, x_label = "mode", y_label = "share of the fluctuation energy",
}):save "energy.png"
gallery(pod.modes, 6, function(k) return ("mode %d, %.1f %%"):format(k, 100 * pod.energy[k]) end):save "modes.png"
local departures = averages:map(function(average)
  local departure = pod.mean:select {}
  for _, name in ipairs(pod.mean:names()) do departure:set(name, average:get(name) - pod.mean[name],
    pod.mean:unit(name)) end
  return departure
end)
gallery(departures, 20, function(k) return ("cluster %d less the mean"):format(k) end):save "clusters.png"
whorl.cluster.graph(dynamics):save "transitions.png"
whorl.plot.scatter(frames, clusters.labels,
  { marker_size = 1.5, x_label = "frame", y_label = "cluster" }):save "labels.png"
whorl.plot.color(whorl.field { x = p.clusters, y = p.fuzziness }, scan.xie_beni:minimum(5 * clusters.xie_beni), {
  smooth = false, equal = false, x_label = "clusters", y_label = "fuzziness", color_label = "Xie-Beni index",
}):scatter({ clusters.clusters }, { clusters.fuzziness }, { color = "white" }):save "index.png"

whorl.summary {
  snapshots = #series, route = pod.route, energy = pod.energy:totable(), captured = pod.energy:sum(),
  clusters = clusters.clusters, fuzziness = clusters.fuzziness, xie_beni = clusters.xie_beni,
  explained = clusters.explained:sum() * pod.energy:sum(), share = dynamics.share:totable(),
  residence = dynamics.residence:totable(), transitions = dynamics.matrix:totable(), order = dynamics.order,
}
