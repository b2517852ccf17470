// Two strips against time: free frames under the watermarks, and who holds memory all along.

import { AT, reached } from "./clip.js";
import { make, prepare, write } from "./dom.js";
import { count, duration } from "./words.js";

/** @import { Reel } from "./clip.js" */

export class FreeFrames {
  #canvas = make("canvas", { role: "img", "aria-label": "Free frames against the watermarks" });
  #note = make("span", { class: "aside" });
  #pager = make("span", { class: "pager" });
  element = make(
    "div",
    { class: "free-frames" },
    make("div", { class: "heading" }, make("h3", {}, "Free frames"), this.#note, this.#pager),
    make("div", { class: "canvas" }, this.#canvas),
  );

  /** Shows the `span` that ends at `time`. @param {Reel} reel @param {number} time @param {number} span */
  draw(reel, time, span) {
    const { pen, width, height, em, theme } = prepare(this.#canvas);
    const marks = reel.clip.watermarks ?? [];
    const from = Math.max(time - span, reel.clip.from_ns);
    /** Each value of a place in that span, as its start, its end and itself. @param {number} place */
    const stretches = (place) => {
      const { times, values } = reel.history(place);
      const first = Math.max(reached(times, from) - 1, 0);
      const shown = values.slice(first, reached(times, time));
      return shown.map((value, at) => [Math.max(times[first + at], from), Math.min(times[first + at + 1] ?? time, time), value]);
    };
    const [free, pager] = [stretches(AT.free), stretches(AT.pager)];
    const top = free.reduce((most, [, , value]) => Math.max(most, value), Math.max(4, (marks[2] ?? 0) * 1.2));
    // Memory starts empty, which on a plain scale would press the watermarks into the floor.
    const warp = top > 3 * (marks[2] ?? Infinity) ? Math.sqrt : Number;
    const labels = marks.map((mark, at) => `${["min", "low", "high"][at]} ${count(mark)}`);
    const right = width - em * 0.7 - pen.measureText(labels[2] ?? count(reel.clip.frames)).width;
    /** @param {number} at */
    const x = (at) => right * (1 - (time - at) / span);
    /** @param {number} frames */
    const y = (frames) => height - em * 0.3 - (warp(frames) / warp(top)) * (height - em * 0.8);

    // A pager that takes no time wakes and sleeps within one step, so its wakings are counted too.
    const wakings = [...pager.filter(([, , isAwake]) => isAwake), ...stretches(AT.woke).slice(1).map(([start]) => [start, start])];
    pen.fillStyle = theme("warning");
    for (const [depth, globalAlpha] of [[height, 0.13], [em / 3, 1]]) {
      pen.beginPath();
      for (const [start, end] of wakings) pen.rect(x(start) - em / 8, 0, x(end) - x(start) + em / 4, depth);
      Object.assign(pen, { globalAlpha }).fill();
    }
    const isAwake = wakings.some(([, end]) => time - end < span / 40);
    write(this.#pager, marks.length === 0 ? "no pager" : isAwake ? "pager at work" : "pager asleep");
    this.#pager.classList.toggle("awake", isAwake);
    write(this.#note, `the last ${duration(span)}`);

    pen.beginPath();
    for (const [start, end, value] of free) for (const at of [start, end]) pen.lineTo(x(at), y(value));
    Object.assign(pen, { strokeStyle: theme("accent"), fillStyle: theme("accent"), lineWidth: em / 6, lineJoin: "round", globalAlpha: 1 });
    pen.stroke();
    for (const at of [time, from]) pen.lineTo(x(at), y(0));
    pen.globalAlpha = 0.16;
    pen.fill();

    Object.assign(pen, { strokeStyle: theme("faint"), fillStyle: theme("faint"), lineWidth: em / 14, textBaseline: "middle", globalAlpha: 1 });
    pen.setLineDash([em / 3, em / 3]);
    let floor = height + em * 0.5;
    (marks.length > 0 ? marks : [0, top]).forEach((mark, at, all) => {
      pen.beginPath();
      for (const end of [0, right]) pen.lineTo(end, y(mark));
      pen.stroke();
      // Each label stays above the last, and leaves room for those still to come.
      floor = Math.max(Math.min(y(mark), floor - em * 1.05), em * (0.55 + 1.05 * (all.length - 1 - at)));
      pen.fillText(labels[at] ?? count(mark), right + em * 0.5, floor);
    });
    pen.setLineDash([]);
  }
}

/** Each band's share of memory over the whole of a reel. @param {HTMLCanvasElement} canvas @param {Reel} reel */
export function drawOwners(canvas, reel) {
  const { pen, width, height } = prepare(canvas);
  if (width === 0) return;
  const { from_ns: from, to_ns: to, frames } = reel.clip;
  const columns = Array.from({ length: Math.ceil(width / 2) + 1 }, (_, at) => at * 2);
  const levels = columns.map(() => 0);
  const edges = reel.colours.map((_, band) => {
    const { times, values } = reel.history(reel.firstBand + band);
    return columns.map((x, at) => (levels[at] += values[reached(times, from + ((to - from) * x) / width) - 1] ?? 0));
  });
  // From the top down, each over the last, so that no seam shows.
  for (let band = edges.length - 1; band >= 0; band--) {
    pen.beginPath();
    pen.moveTo(0, height);
    columns.forEach((x, at) => pen.lineTo(x, height * (1 - edges[band][at] / frames)));
    pen.lineTo(width + 2, height);
    pen.fillStyle = reel.colours[band];
    pen.fill();
  }
}
