// Times the viewer in the browser, for tests/bench/bench_view.py. Prints JSON.
// usage: node timing.mjs FOLDER, which holds long/*.tif, large/*.tif and fields.h5

import { readdirSync, readFileSync } from "node:fs";
import { loadavg } from "node:os";

import { pause, startBrowser, startViewer } from "./driver.mjs";

const folder = process.argv[2];
const quantile = (values, share) => [...values].sort((a, b) => a - b)[Math.round(share * (values.length - 1))];
const megabytes = pid => (Number(readFileSync(`/proc/${pid}/status`, "utf8").match(/VmRSS:\s*(\d+)/)[1]) * 1024) / 1e6;

// The processor time so far, in ms, of the viewer and the browser. Other work on the machine hardly changes it.
function spent() {
  const processes = readdirSync("/proc")
    .filter(Number)
    .flatMap(id => {
      try {
        const words = readFileSync(`/proc/${id}/stat`, "utf8").replace(/.*\) /s, "").split(" ").map(Number);
        return [{ id: Number(id), parent: words[1], ms: 10 * (words[11] + words[12] + words[13] + words[14]) }];
      } catch {
        return []; // it has ended
      }
    });
  const under = id =>
    processes.filter(each => each.parent === id).reduce((sum, each) => sum + each.ms + under(each.id), 0);
  return under(process.pid);
}

const costs = {};

// Notes the processor time for each of the things that `work` counts.
async function costed(name, work, count) {
  const before = spent(),
    result = await work();
  costs[name] = (spent() - before) / count(result);
  return result;
}

// From the start of the command until the canvas has the image.
async function firstImage(page, files) {
  const started = Date.now(),
    viewer = await startViewer([files], folder);
  await page.send("Page.navigate", { url: viewer.link });
  await page.until(
    link => location.href.startsWith(link) && Boolean((document.querySelector("#frame-label") || {}).textContent),
    viewer.link,
  );
  await page.evaluate(() => new Promise(requestAnimationFrame));
  const seconds = (Date.now() - started) / 1000;
  await page.settle();
  return { viewer, seconds };
}

// From a move of a slider to the frame that draws its vectors.
function retune(page, place, label = "windows 3") {
  return page.evaluate(
    async (value, name) => {
      const slider = document.querySelector(`[aria-label='${name}']`),
        facts = document.querySelector("#quality");
      const grid = () => facts.children[1].textContent,
        before = grid(),
        started = performance.now();
      Object.assign(slider, { value }).dispatchEvent(new Event("input"));
      while (grid() === before)
        await new Promise(done => new MutationObserver(done).observe(facts, { childList: true }));
      await new Promise(requestAnimationFrame);
      await new Promise(done => setTimeout(done)); // that frame is painted
      return performance.now() - started;
    },
    place,
    label,
  );
}

// Frames a second that are drawn, when as many are asked for as the page offers.
async function play(page, seconds) {
  await page.choose("#rate", "60");
  const rate = await page.evaluate(async length => {
    const label = document.querySelector("#frame-label"),
      started = performance.now();
    let frames = 0;
    document.querySelector("#play").click();
    for (let last = label.textContent; performance.now() - started < 1000 * length; last = label.textContent) {
      await new Promise(requestAnimationFrame);
      frames += label.textContent !== last;
    }
    document.querySelector("#play").click();
    return frames / length;
  }, seconds);
  await page.settle();
  return rate;
}

// The times between the browser's frames while the image is dragged to and fro at 1,200 px a second.
async function pan(page) {
  const [x, y] = await page.placeIn("#canvas");
  await page.mouse("mousePressed", [x, y]);
  const gaps = await page.evaluate(
    async (across, down) => {
      const canvas = document.querySelector("#canvas"),
        times = [await new Promise(requestAnimationFrame)];
      while (times[times.length - 1] - times[0] < 4000) {
        const turn = (times[times.length - 1] - times[0]) / 1000;
        canvas.dispatchEvent(
          new PointerEvent("pointermove", {
            clientX: across + 1200 * Math.sin(turn),
            clientY: down + 300 * Math.sin(2 * turn),
          }),
        );
        times.push(await new Promise(requestAnimationFrame));
      }
      return times.slice(1).map((time, k) => time - times[k]);
    },
    x,
    y,
  );
  await page.mouse("mouseReleased", [x, y]);
  return { rate: gaps.length / 4, slow: quantile(gaps, 0.95) };
}

async function main() {
  const load = loadavg()[0];
  const page = await startBrowser(),
    found = {},
    firsts = [];
  for (let k = 0; k < 4; k++) {
    firsts.push(
      await costed(
        "first_image",
        () => firstImage(page, "long/*.tif"),
        () => 1,
      ),
    );
    if (k < 3) await firsts[k].viewer.close();
  }
  const { viewer } = firsts[3];
  found.first_image = quantile(
    firsts.slice(1).map(first => first.seconds),
    0.5,
  ); // the browser's own start is over
  found.play_images = await costed(
    "play_images",
    () => play(page, 4),
    rate => 4 * rate,
  );
  await page.key("4");
  const delays = [];
  for (let k = 0; k < 30; k++) {
    delays.push(await retune(page, [8, 9, 10, 11, 12][k % 5])); // 20 to 40 px
    await pause((k % 3) * 200); // some changes come while the advice is being worked out
  }
  Object.assign(found, { retune: quantile(delays, 0.5), retune_slow: quantile(delays, 0.9) });
  await retune(page, 11);
  const whole = [];
  for (let k = 0; k < 16; k++) whole.push(await retune(page, k % 2 ? 100 : 90, "overlap")); // 0.45 and 0.5
  found.retune_whole = quantile(whole, 0.5);
  found.play_vectors = await play(page, 4);
  const before = megabytes(viewer.pid);
  await costed(
    "retune",
    async () => {
      for (let k = 0; k < 60; k++) await retune(page, 8 + (k % 5));
    },
    () => 60,
  );
  await page.key("1");
  await play(page, 10);
  Object.assign(found, { memory_before: before, memory_after: megabytes(viewer.pid) });
  await viewer.close();

  const fields = await startViewer(["fields.h5"], folder);
  await page.open(fields.link);
  await page.choose("#color", "vorticity");
  found.play_fields = await costed(
    "play_fields",
    () => play(page, 4),
    rate => 4 * rate,
  );
  await fields.close();

  const large = await firstImage(page, "large/*.tif");
  found.first_large = large.seconds;
  for (let k = 0; k < 6; k++) await page.key("+");
  await pause(300);
  const { rate, slow } = await pan(page);
  console.log(JSON.stringify({ ...found, costs, load: Math.max(load, loadavg()[0]), pan: rate, pan_slow: slow }));
  await Promise.all([large.viewer.close(), page.close()]);
}

main();
