// How soon the lab answers a slider, from the input event until the page has been painted.
//
//     THRASHLAB=target/release/thrashlab node .ci/web/lab.bench.js [CONFIG]

import { launch, root, settled, startLab } from "./harness.js";

const { server, address } = await startLab(root, process.argv[2] ?? "configs/thrashing.ron");
const browser = await launch();
const page = await browser.newPage({ viewport: { width: 1920, height: 1080 } });
await page.goto(address);
await settled(page);

/** Runs in the page. Returns the milliseconds to the run, to three more points, and to the whole curve. @param {HTMLInputElement} slider @param {number} by */
async function move(slider, by) {
  const start = performance.now();
  /** @param {() => unknown} isSo */
  const when = async (isSo) => {
    do await new Promise(requestAnimationFrame);
    while (!isSo());
    await new Promise((done) => setTimeout(done));
    return performance.now() - start;
  };
  slider.stepUp(by);
  slider.dispatchEvent(new Event("input"));
  return [
    await when(() => document.querySelector('#bench[data-state="done"]')),
    await when(() => document.querySelectorAll("#curve .point").length > 3),
    await when(() => document.querySelector('#curve .plot[aria-busy="false"]')),
  ];
}

// A change of memory needs a new curve each time. A move along the curve needs none.
for (const [name, by, parts] of /** @type {const} */ ([["Memory", 1, 3], ["Processes (MPL)", -2, 1]])) {
  /** @type {number[][]} */
  const times = [];
  for (let turn = 0; turn < 9; turn++) {
    times.push(await page.getByRole("slider", { name, exact: true }).evaluate(move, by));
    await settled(page);
  }
  ["the run", "the first three points", "the whole curve"].slice(0, parts).forEach((part, at) => {
    const sorted = times.map((each) => Math.round(each[at])).toSorted((a, b) => a - b);
    console.log(`${name}, ${part}: median ${sorted[4]} ms, worst ${sorted[8]} ms, of 9 moves`);
  });
  await page.reload();
  await settled(page);
}
await browser.close();
server.kill();
