// Uses the lab in headless Chromium, and asks its server for what it must refuse.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { text as readText } from "node:stream/consumers";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { binary, launch, root, settled, startLab, watch } from "./harness.js";

/** @import { Page } from "playwright-core" */

const HOSTILE = "<img src=x onerror=alert(1)>&'";
const SECRET = "not_for_the_page";
const CONFIG = `// Does <b>this</b> thrash?
(
    workload: "../beside/jobs.ron",
    mpl: 3,  // a few
    duration: "6s", warmup: "2s",
    cpu: (reference: "50us"),
    memory: (frames: 128),
    pager: Watermarks,
    disk: (service: Fixed("1ms")),
    sweep: (vary: ["mpl=1..12"]),
)`;
const ENDLESS = CONFIG.replace('"6s"', '"90d"');
const scratch = mkdtempSync(join(tmpdir(), "thrashlab-"));
const files = {
  "lab/mine.ron": CONFIG,
  "lab/traces/pages.txt": "1 2 3 4 1 2",
  "beside/jobs.ron": `(classes: [(name: "${HOSTILE}", pattern: Uniform(pages: 24), writes: 0.3, io: (every: "10ms", wait: "20ms"))])`,
  "beside/secret.ron": SECRET,
  "lab-too/secret.ron": SECRET,
};
for (const [name, content] of Object.entries(files)) {
  mkdirSync(dirname(join(scratch, name)), { recursive: true });
  writeFileSync(join(scratch, name), content);
}
symlinkSync("../beside", join(scratch, "lab/link"));

const listing = () => readdirSync(scratch, { recursive: true }).map((name) => [name, statSync(join(scratch, String(name))).mtimeMs]);
const untouched = listing();
const browser = await launch();
const lab = await startLab(scratch, "lab/mine.ron", "--port", "0");
const tight = await startLab(scratch, "lab/mine.ron", "--time-limit", "3s", "--memory-limit", "128MiB");
const lessons = await startLab(scratch);
after(async () => {
  await browser.close();
  for (const { server } of [lab, tight, lessons]) server.kill();
  rmSync(scratch, { recursive: true });
});

/** Fails if the page logs anything, throws, or asks another server. @param {string} address @param {(page: Page) => Promise<void>} use */
async function withPage(address, use) {
  const page = await browser.newPage({ viewport: { width: 1600, height: 900 } });
  page.setDefaultTimeout(120_000);
  const faults = watch(page, address);
  await page.goto(address);
  if (address !== lessons.address) await settled(page);
  await use(page);
  await page.close();
  assert.deepEqual(faults, []);
}

/** @param {string} line @param {string} cwd */
const shell = (line, cwd = scratch) => execFileSync("bash", ["-c", `thrashlab() { "$0" "$@"; }; ${line}`, binary], { cwd, encoding: "utf8" });

/** The page has the numbers and the verdict of a command. @param {Page} page @param {string} line @param {string} [cwd] */
async function assertSameAs(page, line, cwd) {
  await settled(page);
  const [{ metrics, verdict }, printed] = [JSON.parse(shell(`${line} --json`, cwd)), shell(line, cwd)];
  const tiles = await page.locator("#numbers [data-metric]").all();
  assert.equal(tiles.length, 4);
  for (const tile of tiles) {
    const number = tile.locator(".number");
    assert.equal(await number.getAttribute("data-value"), String(metrics[String(await tile.getAttribute("data-metric"))]));
    assert.ok(printed.includes(` ${(await number.innerText()).replace(" /s", "")}\n`));
  }
  assert.ok((await page.locator("#finding").textContent())?.includes(verdict.finding));
  assert.deepEqual(await page.locator("#advice button").allTextContents(), verdict.try);
}

/** @param {Page} page @param {string} name */
const slider = (page, name) => page.getByRole("slider", { name, exact: true });

/** @param {Page} page @param {string} text */
async function edit(page, text) {
  if (await page.locator("#editor").isHidden()) await page.getByRole("button", { name: "Config" }).click();
  await Promise.all([page.waitForRequest(/job$/), page.getByLabel("The config's text").fill(text)]);
  await settled(page);
}

/** @param {Page} page @param {string} name */
async function download(page, name) {
  const [file] = await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name }).click()]);
  return readFileSync(await file.path());
}

test("a slider moves the point along the curve, and the numbers are the command line's", () =>
  withPage(lab.address, async (page) => {
    await assertSameAs(page, "thrashlab run lab/mine.ron");
    const box = await slider(page, "Processes (MPL)").boundingBox();
    assert.ok(box);
    await page.mouse.move(box.x + box.width * 0.2, box.y + box.height / 2);
    await page.mouse.down();
    await page.mouse.move(box.x + box.width, box.y + box.height / 2, { steps: 12 });
    await page.mouse.up();
    await assertSameAs(page, "thrashlab run lab/mine.ron --set mpl=12");
    assert.equal(await page.locator("#finding strong").innerText(), "Thrashing");
    assert.equal(await page.locator("#present").getAttribute("data-x"), "12");
    assert.ok((await page.locator("#histogram .bin").count()) > 1);

    await page.getByRole("button", { name: "Download" }).click();
    const { points } = JSON.parse(shell(`${await page.locator("#curve-command").innerText()} --json`));
    const shown = (await page.locator("#curve .point title").allTextContents()).map((text) => parseFloat(text.split(": ")[1]));
    assert.equal(shown.length, 12);
    shown.forEach((percent, at) => assert.ok(Math.abs(percent - 100 * points[at].metrics.cpu_utilization.mean) < 0.051));
  }));

test("every control changes the run, by keyboard, and the command and the config give it again", () =>
  withPage(lab.address, async (page) => {
    for (const name of ["Processes (MPL)", "Memory", "Window τ", "Watermark high", "Watermark low", "Watermark min"]) {
      await slider(page, name).press("ArrowRight");
      await settled(page);
    }
    for (const name of ["Policy", "Scope", "Disk", "Load control"]) {
      await page.getByRole("combobox", { name, exact: true }).press("ArrowDown");
      await settled(page);
    }
    await page.getByLabel("Memory, as a number").fill("70");
    await page.keyboard.press("Enter");
    await settled(page);
    const changes = ["mpl=4", "pager.high=6", "pager.low=4", "pager.min=2", "replacement.policy=SecondChance", "replacement.scope=Local(Equal)", "disk.service=SataSsd", "load_control=Pff", "memory.frames=70"];
    assert.deepEqual(await page.locator("#changes button").allTextContents(), changes);
    assert.match(await page.getByLabel("The config's text").inputValue(), /mpl: 4, {2}\/\/ a few/);

    await page.getByRole("button", { name: "Download" }).press("Enter");
    await assertSameAs(page, await page.locator("#command").innerText());
    const elsewhere = mkdtempSync(join(tmpdir(), "thrashlab-"));
    writeFileSync(join(elsewhere, "saved.ron"), await download(page, "The config"));
    await assertSameAs(page, "thrashlab run saved.ron", elsewhere);
    rmSync(elsewhere, { recursive: true });
  }));

test("a watermark that is thrown to and fro keeps the others in order", () =>
  withPage(lab.address, async (page) => {
    await slider(page, "Watermark low").evaluate((/** @type {HTMLInputElement} */ range) => {
      for (const value of [range.max, "4"]) Object.assign(range, { value }).dispatchEvent(new Event("input"));
    });
    await assertSameAs(page, "thrashlab run lab/mine.ron --set pager.low=3");
    await slider(page, "Watermark high").press("Home");
    await assertSameAs(page, "thrashlab run lab/mine.ron --set 'pager=Watermarks(min: 0, low: 1, high: 2)'");
  }));

test("advice is applied by its button, beside a pinned result, and the figures download", () =>
  withPage(lab.address, async (page) => {
    await slider(page, "Processes (MPL)").fill("12");
    await settled(page);
    const thrashed = await page.locator('[data-metric="cpu_utilization"] .number').innerText();
    await page.keyboard.press("p");
    const advice = await page.locator("#advice button").first().innerText();
    await page.locator("#advice button").first().click();
    await assertSameAs(page, `thrashlab run lab/mine.ron --set mpl=12 --set '${advice}'`);
    assert.equal(await page.locator('[data-metric="cpu_utilization"] .pinned').innerText(), `A ${thrashed}`);
    assert.equal(await page.locator("#curve .line.pinned, #histogram .outline").count(), 2);

    await page.keyboard.press("d");
    assert.match(String(await download(page, "Curve, SVG")), /^<svg.*A: mpl=12/s);
    assert.equal((await download(page, "Histogram, PNG")).toString("latin1", 1, 4), "PNG");
    assert.match(String(await download(page, "The report")), /id="gantt".*id="playback"/s);
  }));

test("playback plays, pauses, steps and scrubs, and its counts add up", () =>
  withPage(lab.address, async (page) => {
    await slider(page, "Processes (MPL)").fill("12");
    await settled(page);
    const now = async () => parseFloat(await page.locator(".clock").innerText());
    const look = async () => {
      await settled(page);
      return (await page.locator(".caption, .clock, .marks, .lane").allInnerTexts()).join("|");
    };
    assert.equal(await now(), 2);
    await page.getByRole("button", { name: "Play", exact: true }).click();
    await page.waitForFunction(() => parseFloat(document.querySelector(".clock")?.textContent ?? "") > 2.01);
    await page.getByRole("button", { name: "Pause" }).click();
    await page.getByRole("button", { name: "Step forward" }).click();
    const paused = await look();
    await page.keyboard.press(".");
    assert.notEqual(await look(), paused);
    await page.keyboard.press(",");
    assert.equal(await look(), paused);

    const speed = Number(await page.getByLabel("Speed").inputValue());
    await page.keyboard.press("]");
    assert.ok(Number(await page.getByLabel("Speed").inputValue()) > speed);
    await slider(page, "Time").fill("750");
    await settled(page);
    assert.equal(await now(), 4.5);
    const totals = (await page.locator(".lane .total").allInnerTexts()).map(Number);
    assert.ok(totals.reduce((a, b) => a + b) === 12 && totals[2] >= 6, String(totals));
    assert.equal(await page.locator(".counter:visible").count(), 12);
    await slider(page, "Time").press("Home");
    assert.match(await look(), /\b12[0-8] free/);
  }));

test("names stay text", () =>
  withPage(lab.address, async (page) => {
    assert.equal(await page.locator("h1").innerText(), "Does <b>this</b> thrash?");
    assert.equal(await page.locator(".counter").first().getAttribute("title"), `${HOSTILE} 0`);
    await edit(page, CONFIG.replace("mpl: 3", `mpl: "${HOSTILE}"`));
    assert.ok((await page.locator("#mistakes").innerText()).includes("<img src=x"));
    assert.equal(await page.locator("b, img").count(), 0);
  }));

test("a mistake is shown in its place, a refused change is undone, and the lab goes on", () =>
  withPage(lab.address, async (page) => {
    await page.getByLabel("Memory, as a number").fill("0");
    await page.keyboard.press("Enter");
    await page.locator("#refusal").getByText("memory.frames").waitFor();
    await settled(page);
    assert.equal(await page.getByLabel("Memory, as a number").inputValue(), "128");

    await edit(page, CONFIG.replace("frames:", "frmes:"));
    assert.equal(await page.locator(".copy mark").innerText(), "frmes");
    assert.match(await page.locator("#mistakes").innerText(), /Line 7.*did you mean `frames`/);
    await edit(page, CONFIG.replace("128", "64"));
    await assertSameAs(page, "thrashlab run lab/mine.ron --set memory.frames=64");
    assert.equal(await page.locator("#mistakes").innerText(), "");
  }));

test("under Linux the kernel's own settings stand in place of the policy and the scope", () =>
  withPage(lab.address, async (page) => {
    await edit(page, CONFIG.replace("pager: Watermarks", "kernel: Linux(min_free_kbytes: 16)"));
    assert.equal(await page.getByRole("combobox", { name: "Policy", exact: true }).count(), 0);
    await page.getByRole("combobox", { name: "MGLRU" }).selectOption("true");
    for (const name of ["Swappiness", "Watermark high"]) {
      await settled(page);
      await slider(page, name).press("ArrowRight");
    }
    await settled(page);
    assert.match(await page.locator("#changes").innerText(), /kernel\.mglru=true\s*kernel\.swappiness=70\s*pager\.high=/);
    assert.equal(await page.locator("#bench").getAttribute("data-state"), "done");
  }));

test("a control that can take no other value is disabled, and says why", () =>
  withPage(lab.address, async (page) => {
    await edit(page, CONFIG.replace("mpl=1..12", "memory.compressed_swap=Off,Zram"));
    assert.ok(await page.getByRole("combobox", { name: "Memory compressed swap" }).isDisabled());
    assert.match(String(await page.locator(".refused").getAttribute("title")), /kernel: Linux/);
  }));

test("a machine that is described in sizes is shown in them, and takes them", () =>
  withPage(lab.address, async (page) => {
    await edit(page, CONFIG.replace("frames: 128", 'size: "512KiB"').replace("mpl: 3,", "mpl: 3, mode: Fast,"));
    const box = page.getByLabel("Memory, as a number");
    assert.equal(await box.inputValue(), "512 KiB");
    assert.equal(await page.locator("#curve .point").count(), 12);
    await box.fill("700 KiB");
    await box.press("Enter");
    await assertSameAs(page, "thrashlab run lab/mine.ron --set mode=Fast --set memory.size=700KiB");
  }));

test("a config can name only what is under its folder, or was named by the file itself", () =>
  withPage(lab.address, async (page) => {
    /** @param {string} file */
    const traced = (file) => CONFIG.replace('"../beside/jobs.ron"', `(classes: [(pattern: Trace("${file}"))])`);
    const outside = ["../beside/secret.ron", join(scratch, "beside/secret.ron"), "link/secret.ron", "../lab-too/secret.ron", "../beside/absent.ron"];
    for (const text of outside.flatMap((file) => [traced(file), CONFIG.replace("../beside/jobs.ron", file)])) {
      await edit(page, text);
      assert.match(await page.locator("#finding").innerText(), /outside the opened config's folder/, text);
      assert.ok(!(await page.content()).includes(SECRET));
    }
    await edit(page, traced("traces/pages.txt"));
    assert.equal(await page.locator("#bench").getAttribute("data-state"), "done");
  }));

test("time, memory and the config's size have limits, each with its message", () =>
  withPage(tight.address, async (page) => {
    const vast = CONFIG.replace('"../beside/jobs.ron"', "(classes: [(pattern: LruStack(pages: 16000000))])");
    for (const [text, message] of [[ENDLESS, "limit of 3s"], [vast, "limit of 128MiB"]]) {
      await edit(page, text);
      assert.match(await page.locator("#finding").innerText(), new RegExp(`${message}.*--\\w+-limit`));
    }
    await page.getByLabel("The config's text").evaluate((/** @type {HTMLTextAreaElement} */ area) => {
      area.value += "\u0001".repeat(800_000);
      area.closest(".sheet")?.setAttribute("hidden", "");
      area.dispatchEvent(new Event("input"));
    });
    await page.locator("#finding").getByText("limit of 4 MiB").waitFor();
    await page.getByRole("button", { name: "Revert" }).click();
    await assertSameAs(page, "thrashlab run lab/mine.ron");
  }));

test("a newer change and a closed tab each end the work that nobody wants", async () => {
  const workers = () => spawnSync("pgrep", ["-P", String(lab.server.pid)], { encoding: "utf8" }).stdout.split("\n").filter(Boolean);
  /** Well within the time limit, which would end them too. @param {() => boolean} isSo */
  const until = async (isSo) => {
    for (let tries = 0; !isSo(); tries++) assert.ok(await sleep(50, tries < 400));
  };
  await withPage(lab.address, async (page) => {
    await page.getByRole("button", { name: "Config" }).click();
    await page.getByLabel("The config's text").fill(ENDLESS);
    await until(() => workers().length === 1);
    const [first] = workers();
    await slider(page, "Processes (MPL)").press("ArrowRight");
    await until(() => workers().length === 1 && workers()[0] !== first);
  });
  await until(() => workers().length === 0);
  assert.equal((await ask("")).status, 200);
});

/** @param {string} path @param {Record<string, string>} headers @param {string} [body] */
async function ask(path, headers = {}, body) {
  const asked = request(new URL(path, lab.address), { method: body === undefined ? "GET" : "POST", headers });
  const [response] = await once(asked.end(body), "response");
  return { status: response.statusCode, text: await readText(response) };
}

test("the server refuses a foreign host, a foreign origin, a wrong token and a bad request", async () => {
  const { port, origin } = new URL(lab.address);
  const job = JSON.stringify({ lesson: null, text: CONFIG, sets: [], task: "run" });
  assert.match((await ask("job", { origin, host: `localhost:${port}` }, job)).text, /"result"/);
  /** @type {[Parameters<typeof ask>, number, RegExp][]} */
  const refusals = [
    [["", { host: `example.invalid:${port}` }], 403, /Host/],
    [["", { host: `127.0.0.1.example.invalid:${port}` }], 403, /Host/],
    [["job", { origin: "http://example.invalid" }, job], 403, /Origin/],
    [["job", { origin: "null" }, job], 403, /Origin/],
    [["job", { origin: new URL(tight.address).origin }, job], 403, /Origin/],
    [["/"], 403, /token/],
    [["/job", {}, job], 403, /token/],
    [[`${new URL(tight.address).pathname}job`, {}, job], 403, /token/],
    [["lab/page/..%2f..%2flib.rs"], 404, /no such page/],
    [["job", {}, "{"], 400, /not a request/],
    [["job", {}, " ".repeat(5 << 20)], 413, /limit of 4 MiB/],
    [["", { cookie: "x".repeat(70_000) }], 431, /limit of 64 KiB/],
  ];
  for (const [args, status, words] of refusals) {
    const answer = await ask(...args);
    assert.ok(answer.status === status && words.test(answer.text), `${args[0]}: ${answer.status} ${answer.text}`);
  }
  assert.match(await readText(connect(Number(port), "127.0.0.1").end("\u0000\r\n\r\n")), /^HTTP\/1.1 400/);
});

test("it listens on 127.0.0.1 alone, and a port in use names the flag", () => {
  const { port } = new URL(lab.address);
  const sockets = execFileSync("ss", ["-Hltn", `sport = :${port}`], { encoding: "utf8" });
  assert.deepEqual(sockets.trim().split("\n").map((line) => line.split(/\s+/)[3]), [`127.0.0.1:${port}`]);
  const { status, stderr } = spawnSync(binary, ["lab", "--no-open", "--port", port], { encoding: "utf8" });
  assert.ok(status === 2 && /in use.*--port/.test(stderr), stderr);
});

test("with no config it offers every lesson, and each runs from the binary alone", () =>
  withPage(lessons.address, async (page) => {
    const names = readdirSync(join(root, "configs")).filter((name) => name.endsWith(".ron"));
    for (const name of names) {
      const card = page.getByRole("link").filter({ hasText: `configs/${name}` });
      const question = await card.locator("span").innerText();
      assert.ok(readFileSync(join(root, "configs", name), "utf8").startsWith(`// ${question}`), name);
      await card.click();
      await page.getByRole("heading", { name: question }).waitFor();
      // Gibibytes take a debug build too long, so for those it is enough that they open.
      if (readFileSync(join(root, "configs", name), "utf8").includes("mode: Fast")) {
        await page.locator("#home").click();
        continue;
      }
      await page.locator('#bench:not([data-state="running"])').waitFor();
      // A lesson may name a recording that its reader has to make.
      const isWhole = spawnSync(binary, ["check", `configs/${name}`], { cwd: root }).status === 0;
      assert.equal(await page.locator("#bench").getAttribute("data-state"), isWhole ? "done" : "failed", await page.locator("#finding").innerText());
      await page.locator("#home").click();
    }
    await page.getByRole("link").filter({ hasText: "round-robin" }).click();
    await edit(page, CONFIG.replace("../beside/jobs.ron", join(scratch, "beside/jobs.ron")));
    assert.match(await page.locator("#finding").innerText(), /only the built-in examples/);
  }));

test("nothing on disk has been written", () => assert.deepEqual(listing(), untouched));
