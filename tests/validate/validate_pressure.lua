-- Pressure on flows with an exact solution.

local support = dofile "tests/validate/support.lua"

support.main {
  exact = function()
    local found, rows = support.run("papers/montagnani", "montagnani"), {}
    for _, case in ipairs {
      { "implicit_16", 9.7e-4 }, { "implicit_32", 2.36e-4 }, { "implicit_64", 5.8e-5 },
      { "explicit_16", 1.64e-3 }, { "explicit_32", 4.2e-4 }, { "explicit_64", 1.35e-4 },
      { "noise_implicit_projected", 1.33e-2 }, { "noise_explicit_projected", 1.25e-2 },
    } do
      rows[#rows + 1] = { case[1]:gsub("_(%d)", ", h = 1/%1"):gsub("_", ", "), found[case[1]], case[2], "no greater",
        found[case[1]] <= case[2] }
    end
    rows[#rows + 1] = { "noise, implicit, not projected", found.noise_implicit_raw, 2.8, "blows up",
      found.noise_implicit_raw > 1 }
    support.section("Pressure: manufactured flow", [[
`whorl run papers/montagnani`: the greatest error of `"fem"`, beside that of Montagnani and Zagaglia
(2013, chapter 4). The noise rows are means of 20 samples with σ = 2.9e-3 at h = 0.05.]], rows)

    rows = {}
    local function add(what, key, limit)
      rows[#rows + 1] = support.at_most(what, math.abs(found[key]) * (what:match "%%" and 100 or 1), limit)
    end
    for _, method in ipairs { "auto", "least_squares", "poisson", "fem" } do
      local name = ('`"%s"`: '):format(method)
      add(name .. "Taylor-Green, %", "taylor_green_" .. method, 0.5)
      add(name .. "with noise, %", "taylor_green_noise_5_" .. method, 5)
      for _, body in ipairs(method == "auto" and {} or { "cylinder", "airfoil" }) do
        add(name .. body .. ", Cp", body .. "_" .. method .. "_cp", 0.03)
        add(name .. body .. ", lift, %", body .. "_" .. method .. "_lift", 2)
      end
    end
    support.section("Pressure: moving eddies and potential flows", [[
The same recipe. The RMS error in a moving, decaying Taylor-Green flow on 65² points, from five frames
0.1 apart, without and with noise of 1 % of the greatest speed. Then the greatest error in Cp and the
error in lift, for a masked cylinder 51 cells across and a Joukowski airfoil 310 cells long.]], rows)
  end,

  moving = function()
    local norms, flows, rows = require "norms", dofile "tests/spec/moving_flows.lua", {}
    local cylinder = flows.swinging(73, 5, 0.12)
    for _, method in ipairs { "least_squares", "poisson", "fem" } do
      local field = whorl.pressure.solve(cylinder.series, { bodies = cylinder.body, method = method, no_slip = false })
      local exact = field:select({}):set("p", cylinder.pressure(field.time)).p
      local miss = norms.present(field.p - exact, 0.1)
      local force = whorl.pressure.loads(field, cylinder.body).fx / cylinder.force(field.time)
      local name = ('cylinder, `"%s"`: '):format(method)
      rows[#rows + 1] = support.at_most(name .. "pressure, %", 100 * miss:std() / norms.present(exact, 0.1):std(), 3)
      rows[#rows + 1] = support.at_most(name .. "force, %", 100 * math.abs(force - 1), 3)
    end
    for _, nodes in ipairs { 160, 240 } do
      local worst = { 0, 0, 0, 0 }
      for _, first in ipairs { 1, 4, 8 } do
        local case = flows.pitching(nodes, 5, 0.1, first)
        local field = whorl.pressure.solve(case.series, { bodies = case.body })
        local box = { x = { -1.7, 3.7 }, y = { -1.3, 1.1 } }
        local lift, moment = case.loads(field.time)
        local wall, volume = whorl.pressure.loads(field, case.body),
          whorl.pressure.control_volume(field, box, { bodies = case.body })
        for k, share in ipairs { wall.lift / lift, wall.moment / moment, volume.lift / lift, volume.moment / moment } do
          worst[k] = math.max(worst[k], 100 * math.abs(share - 1))
        end
      end
      for k, what in ipairs { "lift from the wall", "moment from the wall", "lift from a box", "moment from a box" } do
        rows[#rows + 1] = support.at_most(("airfoil, %d cells: %s, %%"):format(nodes * 0.64 // 1, what), worst[k], 5)
      end
    end
    support.section("Pressure: moving bodies in an ideal fluid", [[
A cylinder 24 cells across that swings by half its radius, and the worst of three phases of a Joukowski airfoil that
pitches, against unsteady potential flow. At 102 cells its trailing edge has a radius of one cell, and the suction
there is not resolved.]], rows)
  end,

  pitching = function()
    local found = support.run("papers/montagnani_pitching", "pitching")
    support.section("Pressure: dynamic stall, from images", [[
`whorl run papers/montagnani_pitching`: an airfoil that pitches from 0 to 20° at Re = 500, simulated by finite volumes
and filmed with a shadow. The lift is from a control volume at 16 phases, and Cp from the lit part of the wall at the
greatest lift.]], {
      { "RMS error of the lift", support.percent(found.lift_error) },
      { "RMS error of Cp, beside its range", found.cp_error, found.cp_range },
    })
  end,
}
