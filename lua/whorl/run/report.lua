-- report.html: a run's numbers, figures, parameters and inputs in one file that needs no other.

local native = require "whorl.native"
local options = require "whorl.core.options"
local provenance = require "whorl.run.provenance"
local recipe = require "whorl.run.recipe"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"
local xml = require "whorl.core.xml"

local report = {}

local element, escape = xml.element, xml.escape
local MOST_BYTES = 40e6 -- of figures; later ones are only named
local MOST_INPUTS = 200
local MOVIES = { gif = "image/gif", mp4 = "video/mp4" }

local STYLE = [[
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 56rem; margin: 2rem auto; padding: 0 1rem }
th, td { text-align: left; vertical-align: top; padding: .15rem 1.5rem .15rem 0; border-bottom: 1px solid #ddd }
th { font-weight: 500 } td { overflow-wrap: anywhere; min-width: 9rem } td + td { color: #666 }
 table { border-collapse: collapse }
figure { margin: 1.5rem 0 } img, video { max-width: 100%; max-height: 48rem } figcaption, footer { color: #666 }
pre { background: #f5f5f5; padding: 1rem; overflow-x: auto; font-size: 13px }]]

---Keeps a figure for the report of the running recipe. One saved in several formats shows once.
---@param path string
---@param png fun(): string
function report.add_figure(path, png)
  local run = recipe.current
  if not (run and run.figures) then return end
  local figures, stem = run.figures, path:match "^(.*)%."
  local entry = figures[stem] or {}
  if not figures[stem] then figures[#figures + 1], figures[stem] = entry, entry end
  if entry.path and entry.path ~= path then return end
  figures.bytes = (figures.bytes or 0) - #(entry.bytes or "")
  entry.path, entry.type, entry.bytes = path, "image/png", figures.bytes < MOST_BYTES and png() or nil
  figures.bytes = figures.bytes + #(entry.bytes or "")
end

---@param name any
---@return string
local function in_words(name) return (tostring(name):gsub("_", " ")) end

---@param value any
---@param within? boolean it is a part of a list or a record
---@return string
local function shown(value, within)
  if math.type(value) == "float" then return value ~= value and "none" or ("%.5g"):format(value) end
  if type(value) == "boolean" then return value and "yes" or "no" end
  if options.kind(value) == "array" then value = value:totable() end
  if options.kind(value) ~= "record" then return type(value) == "string" and value or text.show(value) end
  local parts = {}
  for i, item in ipairs(value) do parts[i] = shown(item, true) end
  for key, item in pairs(value) do
    if not parts[key] then parts[#parts + 1] = ("%s: %s"):format(in_words(key), shown(item, true)) end
  end
  local named = table.move(parts, #value + 1, #parts, 1, {})
  table.sort(named)
  local words = table.concat(table.move(named, 1, #named, #value + 1, parts), ", ")
  return #parts == 0 and "none" or within and "(" .. words .. ")" or words
end

---@param title string
---@param rows string[][] each with its heading first
---@return string
local function listing(title, rows)
  local lines = {}
  for i, row in ipairs(rows) do
    local cells = {}
    for k, cell in ipairs(row) do cells[k] = element(k == 1 and "th" or "td", {}, escape(cell)) end
    lines[i] = element("tr", {}, table.concat(cells))
  end
  return #lines > 0 and element("h2", {}, title) .. element("table", {}, lines) or ""
end

---@param values table<string, any>
---@param row_of? fun(name: string, value: any): string[]?
---@return string[][]
local function rows_of(values, row_of)
  local rows = {}
  for _, name in ipairs(text.sorted_keys(values)) do
    rows[#rows + 1] = not row_of and { name, shown(values[name]) } or row_of and row_of(name, values[name]) or nil
  end
  return rows
end

---@param run whorl.Run
---@return string[][]
local function results(run)
  local rows = rows_of(run.summary, function(name, value)
    local label = (run.labels or {})[name]
    if label == false then return nil end
    local words, unit = table.unpack(type(label) == "table" and label or { label })
    if unit == "%" and type(value) == "number" then value = 100.0 * value end
    local figure = unit and math.type(value) == "float" and value == value and ("%.4g"):format(value) or shown(value)
    return { words and (words:gsub("^%l", string.upper)) or in_words(name),
      unit and unit ~= "" and figure ~= "none" and ("%s %s"):format(figure, unit) or figure }
  end)
  table.sort(rows, function(one, other) return one[1] .. one[2] < other[1] .. other[2] end)
  return rows
end

---By the names that they are typed with, and what each means.
---@param run whorl.Run
---@param typed boolean those that were given, or else the defaults
---@return string[][]
local function parameters(run, typed)
  local given = {}
  for name in pairs(run.given or {}) do given[((run.declarations or {})[name] or {}).alias_of or name] = true end
  return rows_of(run.parameters or {}, function(name, value)
    local help = ((run.declarations or {})[name] or {}).help
    return (given[name] or false) == typed and { name, shown(value), help or "" } or nil
  end)
end

---@param title string
---@param lines string[]
---@return string
local function bullets(title, lines)
  local items = {}
  for i, line in ipairs(lines) do items[i] = element("li", {}, escape(line)) end
  return #items > 0 and element("h2", {}, title) .. element("ul", {}, items) or ""
end

---@param run whorl.Run
---@return string
local function gallery(run)
  local entries = { table.unpack(run.figures) } ---@type any[]
  local room = MOST_BYTES - (run.figures.bytes or 0)
  for _, path in ipairs(text.sorted_keys(run.outputs)) do
    local movie = MOVIES[path:lower():match "%.(%w+)$"]
    if movie and native.files.kind(path) then
      room = room - native.bytes.size(path)
      entries[#entries + 1] = { path = path, type = movie, bytes = room > 0 and native.bytes.read(path) or nil }
    end
  end
  for i, entry in ipairs(entries) do
    local name, picture = recipe.within_out(entry.path), "Too large to be shown here:"
    if entry.bytes then
      local source = ("data:%s;base64,%s"):format(entry.type, native.bytes.base64(entry.bytes))
      picture = entry.type == MOVIES.mp4 and element("video", { src = source, controls = "" }, "")
        or element("img", { src = source, alt = name })
    end
    local label = (run.labels or {})[name]
    local caption = type(label) == "string" and ("%s (%s)"):format(label, name) or name
    entries[i] = element("figure", {}, { picture, element("figcaption", {}, escape(caption)) })
  end
  return #entries > 0 and element("h2", {}, "Figures") .. table.concat(entries, "\n") or ""
end

---@param run whorl.Run
function report.write(run)
  local inputs, digests = provenance.inputs(run, MOST_INPUTS), {}
  for _, input in ipairs(inputs) do digests[input.path] = input.sha256 end
  local count = #provenance.input_paths(run)
  local head = element("head", {}, {
    element("meta", { charset = "utf-8" }), element("title", {}, escape(run.name)), element("style", {}, STYLE),
  })
  local body = element("body", {}, {
    element("h1", {}, escape(run.name)),
    element("p", {}, escape(recipe.description(run.source):gsub("\n\n.*", ""))),
    bullets("Warnings", warnings.list()),
    listing("Results", results(run)), gallery(run), listing("Parameters", parameters(run, true)),
    listing("Parameters left at their defaults", parameters(run, false)), listing("Seeds", rows_of(provenance.seeds())),
    listing(count > #inputs and ("SHA-256 of the first %d of %d inputs"):format(#inputs, count)
      or "SHA-256 of the inputs",
      rows_of(digests)),
    element("h2", {}, "Recipe"), element("pre", {}, escape(run.source)),
    element("footer", {}, "Whorl " .. escape(native.core.version())),
  })
  native.files.write_text(recipe.result "report.html",
    "<!DOCTYPE html>\n" .. element("html", { lang = "en" }, { head, body }) .. "\n")
end

return report
