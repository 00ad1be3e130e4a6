// The viewer as a person uses it, in headless Chromium. With --screenshots, each screen is kept, light and dark,
// in BUILD/browser. Other words choose the parts whose names have them.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, statSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";

import { BUILD, startBrowser, startViewer, WHORL } from "./driver.mjs";

const HOME = join(BUILD, "browser");
const KARMAN = resolve(process.env.WHORL_DATA || "", "images/karman_sequence");
const words = process.argv.slice(2),
  wanted = words.filter(word => !word.startsWith("--"));
const inHome = {
  cwd: HOME,
  encoding: "utf8",
  stdio: "pipe",
  env: { ...process.env, PATH: `${BUILD}:${process.env.PATH}` },
};

const lua = code => execFileSync(WHORL, ["-e", code], inHome).trim();
const shell = command => execFileSync("sh", ["-c", command], inHome);
const numbersIn = text => text.match(/-?\d[\d.]*(e-?\d+)?/g).map(Number);

function near(value, expected, tolerance, what) {
  assert(Math.abs(value - expected) <= tolerance, `${what} is ${value}, not ${expected} ± ${tolerance}`);
}

// A digest of every number in a result.
const digestOf = path =>
  lua(`local native, parts = require "whorl.native", {}
  for _, field in whorl.read("${path}"):each() do
    for _, name in ipairs { "x", "y", table.unpack(field:names()) } do
      parts[#parts + 1] = native.bytes.base64(native.bytes.encode(field[name]))
    end
  end
  native.files.write_text("numbers", table.concat(parts))
  print(#parts, native.guard.sha256 "numbers")`);

async function look(page, name) {
  assert.equal(
    await page.evaluate(
      () => document.querySelector("#notices .error") && document.querySelector("#notices").innerText,
    ),
    null,
  );
  assert(
    await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth),
    `${name} is wider than the window`,
  );
  for (const theme of words.includes("--screenshots") ? ["dark", "light"] : []) {
    await page.theme(theme);
    await page.settle();
    await page.screenshot(join(HOME, `${name}-${theme}.png`));
  }
}

async function readAt(page, point) {
  await page.mouse("mouseMoved", await page.placeOf(point), { button: "none", buttons: 0 });
  await page.settle();
  return numbersIn(await page.text("#readout"));
}

async function runBatch(page) {
  await page.click("#tab-Run");
  await page.click("#run");
  await page.until(() => /^(Done|The run)/.test(document.querySelector("#status").innerText));
  assert.match(await page.text("#sheet"), /Done in/);
}

async function karmanImages(page) {
  const level = frame => Number(lua(`print(whorl.read("karman/PIVlab_Karman_0${frame}.bmp").pixels[601][201])`));
  assert.deepEqual(await readAt(page, [200, 600]), [200, 600, level(1)]);
  await page.key("ArrowRight");
  await page.key("f");
  assert.equal(await page.text("#frame-label"), "PIVlab_Karman_03.bmp");
  await page.key("ArrowLeft");
  await page.key("f");
  await look(page, "images");
  await page.type("#option-highpass", "-4");
  assert.match(await page.text("#notices"), /'highpass' must be an integer from 0/);
  await page.type("#option-highpass", "15");
  const [, , raw, filtered] = await readAt(page, [200, 600]);
  assert(raw === level(1) && filtered < raw, "the filter takes the local mean off");
  await look(page, "filtered");
}

async function karmanMask(page) {
  await page.key("3");
  await page.click("#auto-mask");
  await page.click([747, 385]);
  assert.match(await page.text("#shapes [aria-pressed=true]"), /Polygon/, "the automatic mask has the cylinder");
  await page.dragOnStage([747, 385], [700, 385]);
  assert.match(await page.text("#command"), /mask=result\/drafts\/mask-\w+\.png|mask='\{/);
  await look(page, "automatic");
  for (let change = 0; change < 2; change++) await page.click("#undo");
  assert.doesNotMatch(await page.text("#command"), /mask=/);
  await page.click("#tool-circle");
  await page.dragOnStage([700, 300], [756, 300]);
  await page.dragOnStage([700, 300], [747, 385]);
  await page.key("p");
  for (const corner of [
    [752, 335],
    [868, 0],
    [897, 0],
    [800, 350],
    [752, 335],
  ])
    await page.click(corner);
  const drawn = await page.text("#command");
  const [x, y, radius] = numbersIn(drawn.match(/centre=.*?radius=[\d.]+/)[0]);
  near(Math.hypot(x - 747, y - 385, radius - 56), 0, 3, "the circle's distance from where it was drawn");
  await page.key("Delete");
  assert.notEqual(await page.text("#command"), drawn);
  await page.key("z", "Control");
  assert.equal(await page.text("#command"), drawn);
  await page.click([830, 170]);
  await look(page, "mask");
}

async function karmanTune(page) {
  await page.key("4");
  assert.match(await page.text("#quality"), /63 × 46/);
  await page.type("#option-windows", "64,32,24");
  assert.match(await page.text("#quality"), /84 × 62/);
  await page.click([450, 560]);
  near(numbersIn(await page.text("#vector"))[0], -1.9, 0.5, "u outside the wake, in px");
  const valid = async () => numbersIn(await page.text("#quality"))[2],
    before = await valid();
  await page.drag(await page.placeIn("#scatter", 0.2, 0.1), await page.placeIn("#scatter", 0.7, 0.7));
  assert.match(await page.text("#command"), /limits='\{u=\{.*\},v=\{.*\}\}'/);
  assert((await valid()) < before, "the limits reject some vectors");
  await page.drag(await page.placeIn("#scatter", 0.7, 0.4), await page.placeIn("#scatter", 0.9, 0.4));
  await page.until(() => document.querySelector("#advice .notice") && !document.querySelector("#advice").style.opacity);
  await look(page, "tune");
}

const PARTS = {
  async "the Karman frames, from the images to a recipe"(page, open) {
    if (!existsSync(KARMAN)) return "WHORL_DATA is not set";
    symlinkSync(KARMAN, join(HOME, "karman"));
    await open("karman/*.bmp");
    await karmanImages(page);
    await page.key("2");
    await page.click([747, 333]);
    await page.click([747, 437]);
    await page.type("#length", "30");
    await page.type("#option-pulse", "0.0025");
    near(Number((await page.text("#command")).match(/scale=(\S+)/)[1]), 0.03 / 104, 6e-6, "the scale");
    await page.click("#tool-origin");
    await page.click([747, 385]);
    await look(page, "calibrate");
    await karmanMask(page);
    await karmanTune(page);
    await runBatch(page);
    await look(page, "run");

    const command = await page.text("#command"),
      numbers = digestOf("result/velocity.h5");
    shell(command.replace("out=result", "out=typed"));
    assert.equal(digestOf("typed/velocity.h5"), numbers, "the shown command gives the same numbers");
    await page.click("#see-results");
    // 0.1 m downstream of the cylinder and 0.07 m above it, the stream moves by about 2 px a frame.
    near((await readAt(page, [-0.1, 0.07]))[2], ((2 * 0.03) / 104) * 400, 0.04, "the speed of the stream");
    await page.choose("#color", "vorticity");
    await page.click("#tool-profile");
    await page.dragOnStage([-0.09, -0.08], [-0.09, 0.08]);
    await look(page, "results");

    await page.click("#save");
    shell("cd .. && whorl run browser/result/recipe.lua out=browser/saved");
    assert.equal(digestOf("saved/velocity.h5"), numbers, "the saved recipe gives the same numbers");
    await open("result/recipe.lua");
    const settings = text => text.replace(/calibration=\S+/, "");
    assert.equal(settings(await page.text("#command")), settings(command), "the recipe opens again");
    return undefined;
  },

  async "a plate, a wall and the keyboard, with names that look like code"(page, open) {
    await open("known/$(frames) 'a'/*.tif", "known", "out=second");
    await page.key("2");
    await page.click(".segments button:nth-child(2)");
    await page.type("#plate", "known/plate.png");
    await page.type("#pitch", "5");
    assert.match(await page.text("#calibration"), /a pixel\s+0\.125 mm.*63 bright dots/s);
    await look(page, "plate");
    await page.key("3");
    await page.key("r");
    for (const direction of ["ArrowLeft", "ArrowRight", "ArrowDown"]) {
      await page.key(direction, "Shift");
      if (direction !== "ArrowRight") await page.key("Enter");
    }
    assert.match(await page.text("#shapes"), /Polygon, 4 points/);
    await page.key("w");
    for (const point of [
      [0, 290],
      [399, 290],
      [399, 290],
    ])
      await page.click(point);
    await page.choose("#inspector select", "right");
    await page.key("i");
    await page.dragOnStage([40, 30], [380, 310]);
    await look(page, "walls");
    shell(await page.text("#command"));
    const [u, v] = numbersIn(
      lua('local f = whorl.read("second/velocity.h5", { series = true })[1] print(f.u:median(), f.v:median())'),
    );
    near(Math.hypot(u - 2 * 125e-6, v + 125e-6), 0, 5e-6, "the error of the displacement, in m");
  },

  async "results of each kind"(page, open) {
    await open("known", "out=figures");
    await page.choose("#result", "known/wave.h5");
    await page.choose("#color", "u");
    near((await readAt(page, [0.1, 0.03]))[2], 0.3, 0.01, "u");
    await page.choose("#color", "v");
    await page.click("#streamlines");
    await page.click("#arrows");
    await page.click([0.1, 0.05]);
    await page.key("l");
    await page.dragOnStage([0.02, 0.05], [0.18, 0.05]);
    await look(page, "probe");
    await page.evaluate(() => document.querySelector("#play").click()); // it does not settle while it plays
    await page.until(() => document.querySelector("#frame").value > 3);
    await page.click("#play");
    const frame = await page.evaluate(() => document.querySelector("#frame").value);
    const wave = Math.sin(2 * Math.PI * (0.25 - (8 * (frame - 1)) / 64));
    near((await readAt(page, [0.025, 0.05]))[2], wave, 0.03, "v where the play has stopped");
    await page.click("#save-probe");
    assert.equal(readFileSync(join(HOME, "figures/probe.csv"), "utf8").trim().split("\n").length, 65);
    await page.choose("#format", "svg");
    await page.click("#export");
    assert(statSync(join(HOME, "figures/v.svg")).size > 1000);
    await page.click("#pod");
    near(
      numbersIn(await page.text("#frame-label"))[1],
      (100 * 21) / 41,
      0.1,
      "the share of the cosine on 41 nodes, in %",
    );
    await look(page, "modes");

    await page.choose("#result", "known/volume.h5");
    near((await readAt(page, [0.2, 0.6]))[2], 56.2, 0.1, "p across z");
    await page.click(".segments button");
    near((await readAt(page, [0.2, 0.6]))[2], 62.5, 0.5, "p across x");
    await look(page, "volume");

    await page.choose("#result", "known/tracks.h5");
    const picture = () => page.evaluate(() => document.querySelector("#canvas").toDataURL("image/jpeg", 0.1));
    const before = await picture();
    await page.drag(await page.placeIn("#canvas"), await page.placeIn("#canvas", 0.55, 0.52));
    assert.notEqual(await picture(), before, "a drag turns the tracks");
    await look(page, "tracks");

    await page.choose("#result", "known/<img src=x> 'a'.csv");
    assert.match(await page.text("#settings"), /<b>lift<\/b>/);
    await look(page, "table");
    await page.click("#open");
    assert.match(await page.text("dialog"), /<img src=x> 'a'\.csv/);
    assert.equal(await page.evaluate(() => document.querySelectorAll("img").length), 1, "only the logo is an image");
    await look(page, "open");
  },
};

async function main() {
  rmSync(HOME, { recursive: true, force: true });
  mkdirSync(HOME, { recursive: true });
  const starting = startBrowser(),
    viewers = [];
  execFileSync(WHORL, ["run", resolve("tests/browser/results.lua"), "out=known"], inHome);
  const page = await starting;
  async function open(...files) {
    viewers.push(await startViewer(files, HOME));
    await page.open(viewers[viewers.length - 1].link);
  }
  for (const [name, part] of Object.entries(PARTS).filter(([title]) => wanted.every(word => title.includes(word)))) {
    const started = Date.now();
    try {
      const skipped = await part(page, open);
      assert.deepEqual(page.faults.splice(0), []);
      console.log(
        skipped ? `skipped ${name}: ${skipped}` : `ok      ${name} (${Math.round((Date.now() - started) / 1000)} s)`,
      );
    } catch (error) {
      process.exitCode = 1;
      console.log(
        `FAILED  ${name}\n${error.stack}\n${page.faults.splice(0).join("\n")}\n${await page.text("#notices")}`,
      );
      await page.screenshot(join(HOME, `failed-${name.split(" ")[1]}.png`));
    }
  }
  await Promise.all([page, ...viewers].map(each => each.close()));
}

main();
