// Opens a report of each kind in headless Chromium and operates its controls.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { binary, launch, root, watch } from "./harness.js";

/** @import { BrowserContextOptions, Locator, Page } from "playwright-core" */

const scratch = mkdtempSync(join(tmpdir(), "thrashlab-"));
const HOSTILE = "=1+1<b>_&";

const config = join(root, "configs/thrashing.ron");
const short = ["--set", "duration=20s", "--set", "warmup=5s"];
const classes = `workload=(classes: [(name: "${HOSTILE}", pattern: Uniform(pages: 90)), (name: "</script><b>", pattern: Loop(pages: 70))])`;
const refs = ["--refs", "1 2 3 4 1 2 5 1 2 3 4 5"];
const commands = {
  run: ["run", config, ...short, "--set", classes],
  sweep: ["sweep", config, ...short, "--vary", "load_control=Off,WorkingSet", "--vary", "mpl=2,8,24"],
  tune: ["tune", config, ...short, "--param", "mpl=2..24", "--maximize", "throughput", "--budget", "40"],
  replay: ["replay", ...refs, "--policy", "fifo,clock", "--frames", "2..4", "--steps"],
  analyze: ["analyze", ...refs],
};
for (const [name, args] of Object.entries(commands)) execFileSync(binary, [...args, "--out", name], { cwd: scratch, stdio: "pipe" });
execFileSync(binary, ["report", "run", "sweep", "--out", "both"], { cwd: scratch, stdio: "pipe" });

const browser = await launch();
after(async () => {
  await browser.close();
  rmSync(scratch, { recursive: true });
});

/**
 * Fails if, while `use` runs, the page logs anything, throws, or asks for anything but itself.
 * @type {(name: string, options: BrowserContextOptions, use: (page: Page) => Promise<void>) => Promise<void>}
 */
async function withReport(name, options, use) {
  const address = pathToFileURL(join(scratch, name, "report.html")).href;
  const page = await browser.newPage(options);
  const faults = watch(page, address);
  await page.goto(address);
  await use(page);
  await page.close();
  assert.deepEqual(faults, []);
}

/** @type {(figure: Locator, label: string) => Promise<Buffer>} */
async function download(figure, label) {
  const [file] = await Promise.all([figure.page().waitForEvent("download"), figure.getByText(label, { exact: true }).click()]);
  return readFileSync(await file.path());
}

/** Moves the pointer to a share of the figure's width. @type {(figure: Locator, across: number) => Promise<void>} */
async function pointAt(figure, across) {
  await figure.scrollIntoViewIfNeeded();
  // Scrolling hides the values, and its event comes with the next frame.
  await figure.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
  const box = await figure.locator("svg").boundingBox();
  assert.ok(box);
  await figure.page().mouse.move(box.x + box.width * across, box.y + box.width * 0.14);
}

for (const name of [...Object.keys(commands), "both"]) {
  test(`${name}: each figure gives its values, and no text is clipped`, () =>
    withReport(name, {}, async (page) => {
      for (const figure of await page.locator(".main figure[data-layout]").all()) {
        await pointAt(figure, 0.7);
        assert.ok(await page.locator(".tip").isVisible(), `${await figure.getAttribute("id")} shows no values`);
        assert.doesNotMatch(await page.locator(".tip").innerText(), /NaN|undefined/);
      }
      const clipped = await page.evaluate(() => {
        dispatchEvent(new Event("beforeprint"));
        const outside = [...document.querySelectorAll("svg text")].filter((text) => {
          const [box, frame] = [text.getBoundingClientRect(), text.closest("svg")?.getBoundingClientRect()];
          return !frame || box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 1 || box.bottom > frame.bottom + 1;
        });
        return outside.map((text) => text.textContent);
      });
      assert.deepEqual(clipped, []);
    }));

  test(`${name}: it fits a phone, in the dark and without JavaScript`, () =>
    withReport(name, { viewport: { width: 360, height: 740 }, colorScheme: "dark", javaScriptEnabled: false }, async (page) => {
      assert.ok(await page.locator(".finding").first().isVisible());
      assert.ok(await page.locator("figure svg").first().isVisible());
      assert.equal(await page.locator("button").count(), 0);
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= 360));
    }));
}

test("a series can be switched off, by pointer and by keyboard", () =>
  withReport("sweep", {}, async (page) => {
    const figure = page.locator("#cpu-utilization");
    const [key, series] = [figure.getByRole("switch", { name: "WorkingSet" }), figure.locator('.series[data-series="1"]')];
    await pointAt(figure, 0.95);
    assert.match(await page.locator(".tip").innerText(), /level: 24\nOff: [\d.]+ ± [\d.]+ %\nWorkingSet: /);
    await key.click();
    assert.equal(await series.isVisible(), false);
    await pointAt(figure, 0.95);
    assert.doesNotMatch(await page.locator(".tip").innerText(), /WorkingSet/);
    await key.press("Space");
    assert.equal(await series.isVisible(), true);
  }));

test("dragging zooms every timeline, and a button undoes it", () =>
  withReport("run", {}, async (page) => {
    const ticks = async () => (await page.locator("#queues .ticks text").allTextContents()).map(Number);
    const figure = page.locator("#utilization");
    await pointAt(figure, 0.5);
    await page.mouse.down();
    await pointAt(figure, 0.7);
    await page.mouse.up();
    const zoomed = await ticks();
    assert.ok(zoomed.length > 1 && zoomed.every((second) => second > 7 && second < 15), String(zoomed));
    await figure.getByText("Whole run").click();
    assert.deepEqual(await ticks(), [0, 5, 10, 15, 20]);
  }));

test("a figure and its data download, and a class's name stays text", () =>
  withReport("run", {}, async (page) => {
    const figure = page.locator("#time-split");
    assert.ok(String(await download(figure, "CSV")).includes(`,'${HOSTILE},`));
    assert.match(String(await download(figure, "SVG")), /^<svg.*=1\+1&lt;b&gt;_&amp;/s);
    assert.equal((await download(figure, "PNG")).toString("latin1", 1, 4), "PNG");
    assert.equal(await page.locator("b").count(), 0);
    assert.ok(await page.getByRole("cell", { name: HOSTILE }).first().isVisible());
  }));

test("a run's page plays its window, and its two charts name what is under the pointer", () =>
  withReport("run", {}, async (page) => {
    await pointAt(page.locator("#gantt"), 0.7);
    assert.match(await page.locator(".tip").innerText(), /\n(running|ready|waiting for the disk) for [\d.]+ [µm]?s$/);
    await pointAt(page.locator("#frame-owners"), 0.7);
    assert.match(await page.locator(".tip").innerText(), /^Simulated time: [\d.]+ s\n.* \d+: \d+$/);

    const clock = page.locator(".clock");
    assert.equal(parseFloat(await clock.innerText()), 5);
    await page.getByRole("button", { name: "Play", exact: true }).click();
    await page.waitForFunction(() => parseFloat(document.querySelector(".clock")?.textContent ?? "") > 5.005);
    await page.getByRole("slider", { name: "Time" }).press("End");
    await page.getByRole("button", { name: "Play", exact: true }).waitFor();
    const totals = (await page.locator(".lane .total").allInnerTexts()).map(Number);
    assert.ok(totals.reduce((a, b) => a + b) === 20 && parseFloat(await clock.innerText()) > 6);
  }));
