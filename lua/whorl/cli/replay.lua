-- whorl replay RESULT.h5

local digests = require "whorl.run.digests"
local native = require "whorl.native"
local options = require "whorl.core.options"
local provenance = require "whorl.run.provenance"
local recipe = require "whorl.run.recipe"
local run = require "whorl.cli.run"
local text = require "whorl.core.text"

local hdf5 = native.hdf5

local replay = { usage = "replay RESULT.h5 key=value ...", help = "runs its recipe again in the sandbox, and compares" }

---@param words any from the file, which must not be able to steer the terminal
---@return string
local function printable(words) return (tostring(words):gsub("%c", "?")) end

---Where relative inputs are: here, in a folder above the result, or where the recipe ran.
---@param record whorl.Provenance
---@param result string
---@return string?
local function folder_of_inputs(record, result)
  local folders = { ".", record.folder }
  for slash in result:gmatch "()/" do table.insert(folders, 2, result:sub(1, slash)) end
  for _, input in ipairs(record.inputs) do
    for _, folder in ipairs(input.path:match "^/" and {} or folders) do
      if native.files.kind(folder .. "/" .. input.path) then return folder end
    end
  end
end

---@param inputs whorl.Input[] as recorded
---@return integer # how many have changed
local function check_inputs(inputs)
  local paths, changed = {}, 0
  for i, input in ipairs(inputs) do paths[i] = input.path end
  for i, now in ipairs(digests.of(paths)) do
    if now.sha256 ~= inputs[i].sha256 then
      changed = changed + 1
      print(("input %s: %s"):format(now.sha256 == "" and "missing" or "changed", printable(now.path)))
    end
  end
  return changed
end

---@param old whorl.Array|number
---@param new whorl.Array|number
---@return number? # the largest change, which is infinite where only one is a number
local function change(old, new)
  if type(old) == "number" then old, new = native.array.new({ 1 }, old), native.array.new({ 1 }, new) end
  local differs = (old:eq(new) + old:isnan() * new:isnan()):eq(0)
  if differs:sum() == 0 then return nil end
  local size = (old - new):abs()
  return differs:where(size:isnan():where(math.huge, size), 0):max()
end

---How far rounding on another processor may move values. Kernels work in single precision.
---@param values whorl.Array|number
---@return number
local function rounding(values)
  if type(values) == "number" then return 0 end
  local low, high = values:min(), values:max()
  local room = 1e-4 * (high - low) + 4e-7 * math.max(-low, high)
  return room < math.huge and room or 0
end

---@param file userdata
---@return table<string, table>
local function datasets_of(file)
  local named = {}
  for _, dataset in ipairs(hdf5.datasets(file)) do named[dataset.name] = dataset end
  return named
end

---@param old userdata
---@param new userdata
---@return string[]
---@return boolean # whether rounding explains them all
local function differences(old, new)
  local found, before, after, rounded = {}, datasets_of(old), datasets_of(new), 0
  for _, name in ipairs(text.sorted_keys(options.merge(before, after))) do
    local shape, largest, is_real = before[name], nil, false
    if not (shape and after[name]) or table.concat(shape, " ") ~= table.concat(after[name], " ") then
      found[#found + 1] = printable(name) .. " is not in both results with one shape"
    else
      for frame = 1, #shape > 2 and shape[1] or 1 do -- a frame at a time, since a series may pass memory
        local part = #shape > 2 and frame or nil
        local values = hdf5.read(old, name, part)
        local size = change(values, hdf5.read(new, name, part))
        is_real = is_real or size ~= nil and size > rounding(values)
        largest = size and math.max(size, largest or 0) or largest
      end
      found[#found + 1] = largest and ("%s differs by up to %.3g"):format(printable(name), largest)
      rounded = rounded + (largest and not is_real and 1 or 0)
    end
  end
  for _, key in ipairs { "time", "dt" } do
    if hdf5.attribute(old, "/", key) ~= hdf5.attribute(new, "/", key) then found[#found + 1] = key .. " differs" end
  end
  return found, rounded == #found
end

---The recorded words, with those typed now in their place. The recorded `out` is never used.
---@param record whorl.Provenance
---@param typed string[]
---@return string[] words
---@return string out
local function words_for(record, typed)
  local given, words = recipe.begin("", "", record.arguments).given, {}
  given = options.merge(given, { out = "replay" }, recipe.begin("", "", typed).given)
  given.out = recipe.absolute(given.out)
  for name, value in pairs(given) do words[#words + 1] = name .. "=" .. value end
  return words, given.out
end

---@param record whorl.Provenance
local function note_new_inputs(record)
  local known = {}
  for _, input in ipairs(record.inputs) do known[input.path] = true end
  for _, path in ipairs(provenance.input_paths(recipe.current)) do
    if not known[path] then print("input added: " .. printable(path)) end
  end
end

---@param typed string[]
function replay.main(typed)
  local path = table.remove(typed, 1)
  if not path or path:match "^%-" then recipe.exit(path == "--help" and 0 or 2, "usage: whorl %s", replay.usage) end
  local record = provenance.read(path)
  if not (record.source and record.output) or record.source == "" then
    text.fail("%s: it holds no recipe; only results of `whorl run` can be replayed", path)
  end
  local old <close> = hdf5.open(path)
  local words, out = words_for(record, typed)
  local again = out .. "/" .. record.output
  native.files.make_folder(out)
  local within = native.guard.real_path(out):gsub("/?$", "/", 1)
  if native.guard.real_path(path):sub(1, #within) == within then
    recipe.exit(2, "the replay could replace %s; give another folder with out=", path)
  end
  native.guard.enter_folder(folder_of_inputs(record, recipe.absolute(path)) or ".")
  if record.version ~= native.core.version() then
    print(("it was made by Whorl %s, and this is %s"):format(printable(record.version), native.core.version()))
  end
  local changed = check_inputs(record.inputs)
  provenance.revision = math.min(record.revision, provenance.revision)
  local done = run.execute(printable(record.name), record.source, words, true, true)
  note_new_inputs(record)
  if not done.outputs[again] then text.fail("the recipe did not write %s this time", printable(record.output)) end
  local new <close> = hdf5.open(again)
  local found, agree = differences(old, new)
  for _, line in ipairs(found) do print(line) end
  print("the numbers " .. (#found == 0 and "are identical" or agree and "agree to rounding" or "differ"))
  if changed > 0 or not agree then recipe.exit(1, "%s is not reproduced from the same inputs", path) end
end

return replay
