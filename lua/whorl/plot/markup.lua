-- The mathematics between dollar signs, as runs of text. What does not parse stays as it was typed.

---@class whorl.TextRun
---@field text string
---@field level? integer 1 for a superscript, and -1 for a subscript
---@field italic? boolean
---@field bold? boolean
---@field overline? boolean

local markup = {}

local SYMBOLS, ITALIC, MOST_RUNS, MOST_DEPTH = { [","] = " ", [";"] = " ", [" "] = " ", ["!"] = "" }, {}, 200, 20

for name, glyph in ([[alpha α beta β gamma γ delta δ epsilon ϵ varepsilon ε zeta ζ eta η theta θ vartheta ϑ iota ι
  kappa κ lambda λ mu μ nu ν xi ξ pi π rho ρ sigma σ tau τ upsilon υ phi ϕ varphi φ chi χ psi ψ omega ω
]]):gmatch "(%a+) ([^ \n]+)" do
  SYMBOLS[name], ITALIC[name] = glyph, true
end
for name, glyph in ([[Gamma Γ Delta Δ Theta Θ Lambda Λ Xi Ξ Pi Π Sigma Σ Upsilon Υ Phi Φ Psi Ψ Omega Ω infty ∞
  partial ∂ nabla ∇ langle ⟨ rangle ⟩ cdot · times × pm ± mp ∓ circ ∘ degree ° prime ′ ell ℓ sum ∑ int ∫ ast ∗
  perp ⊥ parallel ∥ ldots … dots … star ⋆ vert | lvert | rvert | Vert ‖
]]):gmatch "(%a+) ([^ \n]+)" do
  SYMBOLS[name] = glyph
end
for name, glyph in ("approx ≈ sim ∼ simeq ≃ propto ∝ le ≤ leq ≤ ge ≥ geq ≥ ne ≠ neq ≠ to → rightarrow → ll ≪ gg ≫ "
  .. "equiv ≡ in ∈"):gmatch "(%a+) ([^ ]+)" do
  SYMBOLS[name] = " " .. glyph .. " "
end
for name in ("sin cos tan tanh exp log ln max min Re"):gmatch "%a+" do SYMBOLS[name] = name end
for sign in ("%{}_$&#|"):gmatch "." do SYMBOLS[sign] = sign end
SYMBOLS.quad, SYMBOLS.left, SYMBOLS.right = "   ", "", ""

local PLAIN = { ["-"] = "−", ["'"] = "′", ["*"] = "∗", ["="] = " = ", ["<"] = " < ", [">"] = " > ", ["~"] = " " }
local STYLES = {
  mathrm = { upright = true }, rm = { upright = true }, text = { upright = true, spaces = true },
  textrm = { upright = true, spaces = true }, mathit = { upright = false }, mathbf = { upright = true, bold = true },
  boldsymbol = { bold = true }, overline = { overline = true }, bar = { overline = true },
}
local ACCENTS = { hat = "\u{302}", tilde = "\u{303}", widetilde = "\u{303}", dot = "\u{307}", vec = "\u{20D7}" }

---@param style table
---@param more table
---@return table
local function with(style, more) return setmetatable(more, { __index = style }) end

---@param runs whorl.TextRun[]
---@param words string
---@param style table
---@param italic? boolean
local function emit(runs, words, style, italic)
  local run = { text = words, level = style.level, italic = italic and not style.upright, bold = style.bold,
    overline = style.overline }
  local last = runs[#runs]
  for _, key in ipairs { "level", "italic", "bold", "overline" } do
    last = last and (last[key] or false) == (run[key] or false) and last
  end
  if last then last.text = last.text .. words else runs[#runs + 1] = run end
end

local read_item

---@param name string
---@param source string
---@param at integer after the command
---@param style table
---@param runs whorl.TextRun[]
---@return integer?
local function read_command(name, source, at, style, runs)
  local function argument(from, own)
    return from and read_item(source, source:match("^ *()", from), own or style, runs)
  end
  if SYMBOLS[name] then
    emit(runs, SYMBOLS[name], style, ITALIC[name])
    return at
  elseif STYLES[name] then
    return argument(at, with(style, { upright = STYLES[name].upright, spaces = STYLES[name].spaces,
      bold = STYLES[name].bold, overline = STYLES[name].overline }))
  elseif ACCENTS[name] then
    at = argument(at)
    if at and #runs > 0 then runs[#runs].text = runs[#runs].text .. ACCENTS[name] end
    return at
  elseif name == "sqrt" then
    emit(runs, "√", style)
    return argument(at, with(style, { overline = true }))
  elseif name == "frac" then -- on one line, with brackets round a part that has a sign in it
    for part = 1, 2 do
      local compound = at and (source:match("^ *(%b{})", at) or ""):gsub("[_^]%b{}", ""):find "[-+/]"
      emit(runs, (part == 2 and "/" or "") .. (compound and "(" or ""), style)
      at = argument(at)
      emit(runs, compound and ")" or "", style)
    end
    return at
  end
end

---One character, command, script or group.
---@param source string
---@param at integer
---@param style table
---@param runs whorl.TextRun[]
---@return integer? # the place after it, or nil if it is not mathematics
function read_item(source, at, style, runs)
  local character = source:match("^" .. utf8.charpattern, at)
  style = with(style, { depth = style.depth + 1 })
  if not character or character == "}" or style.depth > MOST_DEPTH then return nil end
  if character == "{" then
    at = at + 1
    while at and source:sub(at, at) ~= "}" do at = read_item(source, at, style, runs) end
    return at and at + 1
  elseif character == "_" or character == "^" then
    local degree = character == "^" and (source:match("^\\circ()", at + 1) or source:match("^{\\circ}()", at + 1))
    if degree then emit(runs, "°", style) return degree end
    return read_item(source, at + 1, with(style, { level = style.level or character == "^" and 1 or -1 }), runs)
  elseif character == "\\" then
    local name, after = source:match("^(%a+)()", at + 1)
    return read_command(name or source:sub(at + 1, at + 1), source, after or at + 2, style, runs)
  end
  local code = utf8.codepoint(character)
  if character ~= " " or style.spaces then
    emit(runs, not style.spaces and PLAIN[character] or character, style,
      character:match "^%a" ~= nil or code >= 0x3B1 and code <= 0x3C9)
  end
  return at + #character
end

---A formula starts and ends on no space, and no digit follows it: so "$5 or $6" is text. `\$` is a dollar sign.
---@param words string valid UTF-8
---@return whorl.TextRun[]
function markup.runs(words)
  local runs, at, plain = {}, 1, {}
  while at <= #words do
    local formula, after = words:match("^%$([^$ ][^$]*)%$()", at)
    local parts = {}
    if formula and not formula:match " $" and not words:match("^%d", after)
      and read_item("{" .. formula .. "}", 1, { depth = 0 }, parts) == #formula + 3 and #runs + #parts < MOST_RUNS then
      table.move(parts, 1, #parts, #runs + 1, runs)
      at = after
    else
      local piece = words:match("^\\%$", at) or words:match("^.[^$\\]*", at)
      emit(runs, piece == "\\$" and "$" or piece, plain)
      at = at + #piece
    end
  end
  return runs
end

return markup
