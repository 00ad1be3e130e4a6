// Starts `whorl view` and a headless Chromium, and works the page as a person would.
// The DevTools protocol runs through a pipe, and the browser can resolve no name.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, writeFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

export const BUILD = resolve(process.env.WHORL_BUILD || "build");
export const WHORL = join(BUILD, "whorl");
export const pause = ms => new Promise(done => setTimeout(done, ms));

const children = new Set();
process.on("exit", () => children.forEach(child => child.kill()));
process.on("SIGTERM", () => process.exit(1));

function start(program, words, options) {
  const child = spawn(program, words, options);
  children.add(child);
  child.on("exit", () => children.delete(child));
  return child;
}

async function end(child) {
  if (children.has(child) && child.kill()) await once(child, "exit");
}

export async function startViewer(words, cwd) {
  const child = start(WHORL, ["view", ...words, "--no-browser"], { cwd });
  let messages = "";
  child.stderr.on("data", text => (messages += text));
  const [link] = await Promise.race([once(child.stdout, "data"), once(child, "close")]);
  if (!String(link).startsWith("http://127.0.0.1:")) throw new Error(`whorl view has not started: ${messages}`);
  return { link: String(link).trim(), pid: child.pid, close: () => end(child) };
}

class Connection {
  constructor(child) {
    Object.assign(this, { input: child.stdio[3], count: 0, waiting: new Map(), listener: () => {} });
    let rest = "";
    child.stdio[4].setEncoding("utf8").on("data", text => {
      const messages = (rest + text).split("\0");
      rest = messages.pop();
      for (const message of messages.map(each => JSON.parse(each)))
        (this.waiting.get(message.id) || this.listener)(message);
    });
    child.on("exit", () => this.waiting.forEach(answer => answer({ error: { message: "Chromium has ended" } })));
  }

  async send(method, params = {}, sessionId = undefined) {
    const id = ++this.count;
    this.input.write(`${JSON.stringify({ id, method, params, sessionId })}\0`);
    const { result, error } = await new Promise(done => this.waiting.set(id, done));
    this.waiting.delete(id);
    if (error) throw new Error(`${method}: ${error.message}`);
    return result;
  }
}

const MODIFIERS = { Alt: 1, Control: 2, Shift: 8 };
const KEY_CODES = {
  Enter: 13,
  Escape: 27,
  Delete: 46,
  ArrowLeft: 37,
  ArrowUp: 38,
  ArrowRight: 39,
  ArrowDown: 40,
  Tab: 9,
};

class Page {
  constructor(send, close) {
    Object.assign(this, { send, close, faults: [] });
  }

  async evaluate(work, ...values) {
    const expression = `(${work})(...${JSON.stringify(values)})`;
    const { result, exceptionDetails } = await this.send("Runtime.evaluate", {
      expression,
      awaitPromise: true,
      returnByValue: true,
    });
    if (exceptionDetails) throw new Error(result.description);
    return result.value;
  }

  async until(condition, ...values) {
    for (const deadline = Date.now() + 60000; !(await this.evaluate(condition, ...values)); await pause(20)) {
      if (Date.now() > deadline)
        throw new Error(`never came true: ${condition} ${values}\n${await this.text("#notices")}\n${this.faults}`);
    }
  }

  // Until the page has had no request open for two of its frames.
  settle() {
    return this.until(async () => {
      for (let frame = 0; frame < 2; frame++) {
        await new Promise(requestAnimationFrame);
        if (!document.body || document.body.getAttribute("aria-busy") !== "false") return false;
      }
      return true;
    });
  }

  async open(link) {
    await this.send("Page.navigate", { url: link });
    await this.until(
      start => location.href.startsWith(start) && document.querySelector("[aria-selected=true]") !== null,
      link.split("#")[0],
    );
    await this.settle();
  }

  text(selector) {
    return this.evaluate(query => (document.querySelector(query) || {}).innerText, selector);
  }

  // A place within an element, as shares of its width and height.
  placeIn(selector, across = 0.5, down = 0.5) {
    return this.evaluate(
      (query, x, y) => {
        const element = document.querySelector(query);
        element.scrollIntoView({ block: "nearest" });
        const box = element.getBoundingClientRect();
        if (!box.width) throw new Error(`${query} is not shown`);
        return [box.left + x * box.width, box.top + y * box.height];
      },
      selector,
      across,
      down,
    );
  }

  // A module of the page, for what a person would read off the canvas.
  inModule(name, work, ...values) {
    return this.evaluate(`async (...values) => (${work})(await import("./${name}.js"), ...values)`, ...values);
  }

  // Where a point of the image or the field is on the screen.
  async placeOf(point) {
    const corner = await this.placeIn("#canvas", 0, 0);
    return (await this.inModule("stage", ({ stage }, at) => stage.toScreen(at), point)).map(
      (place, k) => place + corner[k],
    );
  }

  mouse(type, [x, y], more = {}) {
    return this.send("Input.dispatchMouseEvent", {
      type,
      x,
      y,
      button: "left",
      buttons: type === "mouseReleased" ? 0 : 1,
      clickCount: 1,
      ...more,
    });
  }

  async drag(from, to) {
    await this.mouse("mousePressed", from);
    for (const share of from === to ? [] : [0.5, 1])
      await this.mouse(
        "mouseMoved",
        from.map((place, k) => place + share * (to[k] - place)),
      );
    await this.mouse("mouseReleased", to);
    await this.settle();
  }

  // An element by its selector, or a point on the stage.
  async click(target, ...shares) {
    const place = typeof target === "string" ? await this.placeIn(target, ...shares) : await this.placeOf(target);
    await this.drag(place, place);
  }

  async dragOnStage(from, to) {
    await this.drag(await this.placeOf(from), await this.placeOf(to));
  }

  async key(key, ...held) {
    const event = {
      key,
      windowsVirtualKeyCode: KEY_CODES[key],
      modifiers: held.reduce((sum, name) => sum + MODIFIERS[name], 0),
    };
    await this.send("Input.dispatchKeyEvent", { type: "keyDown", text: key === "Enter" ? "\r" : undefined, ...event });
    await this.send("Input.dispatchKeyEvent", { type: "keyUp", ...event });
    await this.settle();
  }

  async type(selector, text) {
    await this.evaluate(
      query => [document.querySelector(query).focus(), document.querySelector(query).select()],
      selector,
    );
    await (text ? this.send("Input.insertText", { text }) : this.key("Delete"));
    await this.key("Enter");
    await this.evaluate(() => document.activeElement.blur());
  }

  async choose(selector, value) {
    await this.evaluate(
      (query, chosen) => {
        Object.assign(document.querySelector(query), { value: chosen }).dispatchEvent(new Event("change"));
      },
      selector,
      value,
    );
    await this.settle();
  }

  theme(value) {
    return this.send("Emulation.setEmulatedMedia", { features: [{ name: "prefers-color-scheme", value }] });
  }

  async screenshot(path) {
    await this.evaluate(() => new Promise(requestAnimationFrame));
    writeFileSync(
      path,
      Buffer.from((await this.send("Page.captureScreenshot", { optimizeForSpeed: true })).data, "base64"),
    );
  }
}

// The window is what a laptop of 1366 x 768 leaves for a page.
export async function startBrowser(width = 1366, height = 680) {
  const profile = mkdtempSync(join(tmpdir(), "whorl-browser-"));
  const child = start(
    "chromium",
    [
      "--headless",
      "--remote-debugging-pipe",
      `--user-data-dir=${profile}`,
      "--no-first-run",
      "--disable-gpu",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--disable-extensions",
      "--disable-default-apps",
      "--disable-domain-reliability",
      "--disable-breakpad",
      "--no-pings",
      "--no-proxy-server",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      "--disable-dev-shm-usage",
      ...(process.getuid() === 0 ? ["--no-sandbox"] : []), // which Chromium lacks for root
      "about:blank",
    ],
    { stdio: ["ignore", "ignore", "ignore", "pipe", "pipe"] },
  );
  const connection = new Connection(child);
  const { targetId } = await connection.send("Target.createTarget", { url: "about:blank" });
  const { sessionId } = await connection.send("Target.attachToTarget", { targetId, flatten: true });
  const page = new Page(
    (method, params) => connection.send(method, params, sessionId),
    async () => {
      await Promise.all([once(child, "close"), connection.send("Browser.close").catch(() => null)]);
      await rm(profile, { recursive: true, force: true, maxRetries: 10 });
    },
  );
  connection.listener = ({ method, params }) => {
    if (page.faults.length >= 3) return;
    if (method === "Runtime.exceptionThrown") page.faults.push(params.exceptionDetails.exception.description);
    if (method === "Log.entryAdded" && params.entry.source !== "network") page.faults.push(params.entry.text);
  };
  for (const domain of ["Runtime", "Log"]) await page.send(`${domain}.enable`);
  await page.send("Emulation.setDeviceMetricsOverride", { width, height, deviceScaleFactor: 1, mobile: false });
  await page.send("Emulation.setFocusEmulationEnabled", { enabled: true });
  return page;
}
