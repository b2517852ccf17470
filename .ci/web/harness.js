// What the browser's tests and benchmark share.
// THRASHLAB names the binary (default: the debug build) and CHROMIUM the browser (default: on PATH).

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

/** @import { Page } from "playwright-core" */

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const binary = resolve(root, process.env.THRASHLAB ?? "target/debug/thrashlab");

export function launch() {
  const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));
  assert.ok(executablePath, "install Chromium, or name it in CHROMIUM");
  return chromium.launch({
    executablePath,
    // Chromium will not start as root with its sandbox.
    chromiumSandbox: process.getuid?.() !== 0,
    args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"],
  });
}

/** Collects whatever a page logs or throws, and whatever it asks for that is not at `address`. @param {Page} page @param {string} address */
export function watch(page, address) {
  /** @type {string[]} */
  const faults = [];
  page.on("console", (message) => faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("request", (request) => [address, "data:", "blob:"].some((start) => request.url().startsWith(start)) || faults.push(request.url()));
  return faults;
}

/** @param {string} cwd @param {string[]} args */
export async function startLab(cwd, ...args) {
  const server = spawn(binary, ["lab", "--no-open", ...args], { cwd });
  const [address] = await Promise.race([once(createInterface(server.stdout), "line"), once(server, "exit")]);
  assert.match(String(address), /^http:\/\/127\.0\.0\.1:\d+\/[0-9a-f]{32}\/$/);
  return { server, address: String(address) };
}

/** Waits for the lab's run, curve and playback. @param {Page} page */
export async function settled(page) {
  await page.locator('#bench:not([data-state="running"])[data-state]').waitFor();
  const isQuiet = async () => {
    // The player asks for its detail as it draws.
    await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    return document.querySelector('#bench[data-state="done"] [aria-busy="true"]') === null;
  };
  do await page.locator('#bench[data-state="done"] [aria-busy="true"]').first().waitFor({ state: "detached" });
  while (!(await page.evaluate(isQuiet)));
}
