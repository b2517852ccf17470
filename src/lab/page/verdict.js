// The verdict, its advice as buttons, and the main numbers.

import { make } from "../../report/player/dom.js";
import { byId } from "./api.js";

/** @import { Run, Verdict } from "./api.js" */

export const PIN_NAMES = ["A", "B", "C"];

/** @type {Record<string, string[]>} */
const BOTTLENECKS = {
  cpu: ["good", "Healthy"],
  cpu_overhead: ["poor", "Overhead"],
  memory: ["poor", "Short of memory"],
  disk: ["poor", "Disk-bound"],
  writeback: ["poor", "Writeback"],
  load_control: ["poor", "Held back"],
  workload: ["calm", "Room to spare"],
};

/** A trouble that is not the bottleneck, by the metric that the advice improves. @type {[RegExp, string][]} */
const TROUBLES = [
  [/^oom_kills$/, "Out of memory"],
  [/^fault_latency_max_ns$/, "Freezes"],
  [/^classes\..*\.major_faults$/, "Pushed out"],
  [/^classes\./, "One class suffers"],
];

/** Its mood and its name. @param {Verdict} verdict */
function headline({ thrashed_from_ns: thrashed, starved, bottleneck, improves }) {
  if (thrashed !== null) return ["bad", "Thrashing"];
  const trouble = TROUBLES.find(([metric]) => metric.test(improves ?? ""))?.[1] ?? (starved > 0 ? "Starvation" : "");
  return trouble ? ["poor", trouble] : (BOTTLENECKS[bottleneck] ?? ["calm", "Done"]);
}

/** @param {string} mood @param {string} name @param {string} text */
function say(mood, name, text) {
  byId("verdict").dataset.mood = mood;
  byId("finding").replaceChildren(make("strong", {}, name), " ", text);
}

/** @param {Run} run @param {(set: string) => void} apply */
export function showVerdict({ result: { verdict, warnings } }, apply) {
  const [mood, name] = headline(verdict);
  say(mood, name, verdict.finding);
  byId("finding").append(...warnings.map((warning) => make("small", {}, ` ${warning}`)));
  const hadFocus = byId("advice").contains(document.activeElement);
  const aim = verdict.advice?.split(", try ")[0];
  const buttons = verdict.try.map((set) => make("button", { click: () => apply(set) }, set));
  byId("advice").replaceChildren(...(aim ? [make("span", {}, `${aim}, try`), ...buttons] : []));
  // The button that was pressed has gone, and the keyboard must not lose its place.
  if (hadFocus) Object.assign(byId("finding"), { tabIndex: -1 }).focus();
}

/** @param {string} error */
export function showFailure(error) {
  say("bad", "No result", error);
  byId("advice").replaceChildren();
}

export function showWaiting() {
  say("calm", "Running…", "");
  for (const id of ["advice", "numbers"]) byId(id).replaceChildren();
}

/** @param {Run} run @param {Run[]} pins */
export function showNumbers({ setup, result }, pins) {
  const tiles = setup.metrics.slice(0, 4).map(({ key, label, unit, measure }) => {
    const { value = 0, text = "–" } = result.values[key] ?? {};
    const [, number, suffix] = /^(\S+) ?(.*)$/.exec(text) ?? [];
    const others = pins.map((pin, at) => make("span", { class: `pin-${at}` }, `${PIN_NAMES[at]} ${pin.result.values[key]?.text ?? "–"}`));
    const bar = make("dd", { class: measure === "Share" ? "bar" : "bar none" });
    bar.style.setProperty("--share", `${100 * (value ?? 0)}%`);
    return make(
      "div",
      { "data-metric": key },
      make("dt", { title: label }, label.replace("99th percentile", "p99")),
      make("dd", { class: number.length > 5 ? "number long" : "number", "data-value": String(value) }, number, make("small", {}, ` ${suffix}${unit}`.trimEnd())),
      bar,
      make("dd", { class: "pinned" }, ...others),
    );
  });
  byId("numbers").replaceChildren(...tiles);
}
