// The histogram of fault latency, under the outlines of the pinned ones.

import { make, shape } from "../../report/player/dom.js";
import { duration } from "../../report/player/words.js";
import { drawAxes } from "./plot.js";

/** @import { Run } from "./api.js" */

/** @param {Element} host @param {Run} run @param {Run[]} pins */
export function drawHistogram(host, run, pins) {
  const bins = [run, ...pins].flatMap(({ result }) => result.latencies);
  if (bins.length === 0) return host.replaceChildren(make("p", { class: "nothing" }, "No fault read the disk in the measured time."));
  // Whole decades, so that the axis stays put while a slider moves.
  const low = 10 ** Math.floor(Math.log10(Math.min(...bins.map(([from]) => from))) - 0.05);
  const high = 10 ** Math.ceil(Math.log10(Math.max(...bins.map(([, to]) => to))) + 0.05);
  const { svg, x, y, bottom } = drawAxes(
    host,
    "The share of major faults, by their latency",
    { low, high, isLog: true, measure: "Nanoseconds" },
    { low: 0, high: Math.max(...bins.map(([, , share]) => share)), isLog: false, measure: "Share" },
  );
  for (const [from, to, share] of run.result.latencies) {
    // The rarest latencies are the ones that matter, so each leaves a mark.
    const height = Math.max(bottom - y(share), 2);
    const words = shape("title", {}, `${duration(from)} to ${duration(to)}: ${Number((share * 100).toPrecision(2))} %`);
    svg.append(shape("rect", { class: "bin", x: x(from) + 0.5, width: Math.max(x(to) - x(from) - 1, 1), y: bottom - height, height }, words));
  }
  pins.forEach(({ result: { latencies } }, pin) => {
    const steps = latencies.map(([from, to, share], at) => {
      const start = latencies[at - 1]?.[1] === from ? "" : `M${x(from)} ${bottom}`;
      return `${start}V${Math.min(y(share), bottom - 2)}H${x(to)}${latencies[at + 1]?.[0] === to ? "" : `V${bottom}`}`;
    });
    svg.append(shape("path", { class: `outline pin-${pin}`, d: steps.join("") }));
  });
}
