-- Writing XML and HTML, in which users' text stays text.

local text = require "whorl.core.text"

local xml = {}

local ENTITIES = { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;", ['"'] = "&quot;", ["'"] = "&#39;" }

---@param value string|number
---@return string
function xml.escape(value)
  if type(value) == "number" then return text.exact(value) end
  return (text.as_utf8(value):gsub("[\0-\8\11\12\14-\31]", " "):gsub("[&<>\"']", ENTITIES))
end

---@param name string
---@param attributes table<string, string|number>
---@param content? string|string[] markup: what a user wrote must go through `escape` first
---@return string
function xml.element(name, attributes, content)
  local parts = { name }
  for _, key in ipairs(text.sorted_keys(attributes)) do
    parts[#parts + 1] = ('%s="%s"'):format(key, xml.escape(attributes[key]))
  end
  if not content then return "<" .. table.concat(parts, " ") .. "/>" end
  if type(content) == "table" then content = "\n" .. table.concat(content, "\n") .. "\n" end
  return "<" .. table.concat(parts, " ") .. ">" .. content .. "</" .. name .. ">"
end

return xml
