-- What the validations share: running a recipe, and printing a section of docs/validation.md.

package.path = "tests/spec/?.lua;" .. package.path
require "norms"

local support = { folder = arg[1], data = os.getenv "WHORL_DATA" ~= "" and os.getenv "WHORL_DATA" or nil }

---The numbers of the summary in the folder `name`, by their innermost keys, if there is one.
function support.summary(name)
  local file <close> = io.open(("%s/%s/summary.json"):format(support.folder, name))
  if not file then return nil end
  local summary = {}
  for key, value in file:read "a":gmatch '"([%w_]+)": ([-+%de.]+)' do summary[key] = tonumber(value) end
  return summary
end

---Runs a recipe into that folder, and gives its summary.
function support.run(recipe, name, ...)
  require("whorl.cli.run").main { recipe, ("out=%s/%s"):format(support.folder, name), ... }
  return assert(support.summary(name))
end

function support.percent(share) return ("%.3g %%"):format(100 * share) end

---A row for a number that should lie within `share` of a published one.
function support.within(what, ours, published, share)
  return { what, ours, published, "within " .. support.percent(share), math.abs(ours / published - 1) <= share }
end

function support.at_most(what, ours, limit) return { what, ours, "", ("≤ %g"):format(limit), ours <= limit } end

---Each row is { what, ours, published, target, whether the target is met }; the last three are optional.
function support.section(title, method, rows)
  print(("## %s\n\n%s\n\n| Quantity | Whorl | Reference | Target |\n| --- | --- | --- | --- |"):format(title, method))
  for _, row in ipairs(rows) do
    local cells = {}
    for k = 1, 4 do cells[k] = math.type(row[k]) == "float" and ("%.4g"):format(row[k]) or row[k] or "" end
    print(("| %s%s |"):format(table.concat(cells, " | "), row[5] == false and ": **short**" or ""))
  end
end

---Runs the parts named after the folder on the command line, or else all of them, in name order.
function support.main(parts)
  local names = { table.unpack(arg, 2) }
  if #names == 0 then
    for name in pairs(parts) do names[#names + 1] = name end
    table.sort(names)
  end
  for _, name in ipairs(names) do assert(parts[name], "no such part")() end
end

return support
