// The thrashing curve. Each point is one run at the config's seed, so the present run lies on it.

import { make, shape } from "../../report/player/dom.js";
import { Channel, byId } from "./api.js";
import { drawAxes } from "./plot.js";
import { withSets } from "./settings.js";
import { PIN_NAMES } from "./verdict.js";

/** @import { Control, Run, Stop, Values } from "./api.js" */
/** @typedef {{x: number, y: number, text: string, thrashed: boolean, stop: Stop}} Point */

const MOST_REMEMBERED = 3000;

/** The ends first, and then ever finer, so that the shape shows early. @param {number} count */
function coarseToFine(count) {
  /** @param {number} at */
  const coarseness = (at) => (at === 0 || at === count - 1 ? Infinity : at & -at);
  return [...Array(count).keys()].toSorted((a, b) => coarseness(b) - coarseness(a) || a - b);
}

export class Curve {
  #host = /** @type {Element} */ (byId("curve").querySelector(".plot"));
  #metric = /** @type {HTMLSelectElement} */ (byId("metric"));
  #axis = /** @type {HTMLSelectElement} */ (byId("axis"));
  #channel = new Channel();
  /** By a config's text and then its settings. A point that cannot be run is null. @type {Map<string, Map<string, Values | null>>} */
  #known = new Map();
  /** The present run, and then the pinned ones. @type {Run[]} */
  #runs = [];
  /** The points that have been asked for. @type {Set<string>} */
  #coming = new Set();
  /** The last whole curve, which is shown faintly until the next is whole. @type {Point[]} */
  #earlier = [];
  #error = "";
  #change;

  /** @param {(sets: string[], path: string) => void} change */
  constructor(change) {
    this.#change = change;
    for (const menu of [this.#metric, this.#axis]) {
      menu.addEventListener("change", () => {
        this.#earlier = [];
        this.show(this.#runs);
      });
    }
    new ResizeObserver(() => this.#draw()).observe(this.#host);
  }

  /** The setting that it runs along. */
  get path() {
    return this.#axis.value;
  }

  get metric() {
    return this.#metric.value;
  }

  get title() {
    return `${this.#metric.selectedOptions[0]?.text} by ${this.#axis.selectedOptions[0]?.text}`;
  }

  cancel() {
    this.#channel.cancel();
    this.#coming.clear();
  }

  clear() {
    this.cancel();
    [this.#runs, this.#earlier] = [[], []];
    this.#known.clear();
    for (const part of [this.#host, this.#metric, this.#axis]) part.replaceChildren();
  }

  /** @param {Run[]} runs */
  show(runs) {
    this.#runs = runs;
    const { controls, metrics } = runs[0].setup;
    const sliders = controls.filter(({ measure, refusal }) => measure && !refusal);
    const varied = sliders.filter(({ is_varied }) => is_varied).toSorted((a, b) => Number(b.path === "mpl") - Number(a.path === "mpl") || b.stops.length - a.stops.length);
    offer(this.#axis, sliders.map(({ path, label }) => [path, label]), varied[0]?.path);
    offer(this.#metric, metrics.map(({ key, label }) => [key, label.replace("99th percentile", "p99")]));
    if (this.#missing().some(({ sets }) => !this.#coming.has(JSON.stringify(sets)))) void this.#fill();
    this.#draw();
  }

  /** @param {Run} run */
  #control(run) {
    return run.setup.controls.find(({ path }) => path === this.path);
  }

  /** @param {Run} run */
  #wanted(run) {
    if (!this.#known.has(run.job.text)) this.#known.set(run.job.text, new Map());
    const known = /** @type {Map<string, Values | null>} */ (this.#known.get(run.job.text));
    const stops = this.#control(run)?.stops.filter(({ is_on_curve }) => is_on_curve) ?? [];
    return coarseToFine(stops.length).map((at) => ({ run, known, stop: stops[at], sets: withSets(run.job.sets, stops[at].sets) }));
  }

  #missing() {
    return this.#runs.flatMap((run) => this.#wanted(run)).filter(({ known, sets }) => !known.has(JSON.stringify(sets)));
  }

  async #fill() {
    if ([...this.#known.values()].reduce((sum, known) => sum + known.size + 30, 0) > MOST_REMEMBERED) this.#known.clear();
    const missing = this.#missing();
    this.#coming = new Set(missing.map(({ sets }) => JSON.stringify(sets)));
    this.#error = "";
    for (const run of this.#runs) {
      const points = missing.filter((it) => it.run === run && !it.known.has(JSON.stringify(it.sets)));
      if (points.length === 0) continue;
      const isWhole = await this.#channel.ask(run.job, { curve: points.map(({ sets }) => sets) }, ({ point, error }) => {
        if (point) points[point.at].known.set(JSON.stringify(points[point.at].sets), point.values);
        this.#error ||= error ?? "";
        this.#draw();
      });
      if (!isWhole) return;
    }
  }

  /** @param {Values | null | undefined} values @param {Stop} stop @returns {Point[]} */
  #point(values, stop) {
    const { value: y, text = "" } = values?.[this.metric] ?? {};
    return typeof y === "number" ? [{ x: stop.x ?? NaN, y, text, thrashed: Boolean(values?.thrashed?.value), stop }] : [];
  }

  /** A run's own point, whose `x` is NaN if the setting is not in use, and its curve. @param {Run} run */
  #points(run) {
    const control = this.#control(run);
    const [own] = this.#point(run.result.values, control?.stops[control.at ?? -1] ?? { label: "", x: null, is_on_curve: false, sets: [] });
    const others = this.#wanted(run).flatMap(({ known, sets, stop }) => this.#point(known.get(JSON.stringify(sets)), stop));
    const line = [...others.filter(({ x }) => x !== own?.x), ...(own && !Number.isNaN(own.x) ? [own] : [])];
    return { own: /** @type {Point | undefined} */ (own), line: line.toSorted((a, b) => a.x - b.x) };
  }

  #draw() {
    const [run] = this.#runs;
    const [control, metric] = [run && this.#control(run), run?.setup.metrics.find(({ key }) => key === this.metric)];
    if (!control || !metric) return;
    const [now, ...pins] = this.#runs.map((each) => this.#points(each));
    const left = this.#error ? 0 : this.#missing().length;
    this.#host.ariaBusy = String(left > 0);
    if (left === 0) this.#earlier = now.line;

    const sliders = this.#runs.flatMap((each) => this.#control(each) ?? []);
    const xs = sliders.flatMap(({ stops, at }) => stops.flatMap(({ x, is_on_curve }, nth) => (x !== null && (is_on_curve || nth === at) ? [x] : [])));
    const ys = [...this.#earlier, ...[now, ...pins].flatMap(({ own, line }) => (own ? [own, ...line] : line))].map(({ y }) => y);
    const [least, most] = [Math.min(...ys), Math.max(0, ...ys)];
    const isWide = metric.measure === "Nanoseconds" && least > 0 && most > 30 * least;
    const plot = drawAxes(
      this.#host,
      this.title,
      { low: control.is_logarithmic ? Math.min(...xs.filter((x) => x > 0)) : 0, high: Math.max(...xs), isLog: control.is_logarithmic, isTight: true, measure: control.measure ?? "Count", title: axisTitle(control) },
      isWide ? { low: least / 2, high: most * 2, isLog: true, measure: metric.measure } : { low: 0, high: metric.measure === "Share" && (most > 0.25 || (left > 0 && this.#earlier.length === 0)) ? 1 : most, isLog: false, measure: metric.measure },
    );
    const { svg, x, y, em } = plot;
    /** @param {Point[]} points */
    const through = (points) => points.map((point, at) => `${at === 0 ? "M" : "L"}${x(point.x)} ${y(point.y)}`).join("");
    shadeThrashing(plot, now.line, left === 0);
    if (left > 0) svg.append(shape("path", { class: "line earlier", d: through(this.#earlier) }));
    pins.forEach(({ line }, at) => svg.append(shape("path", { class: `line pinned pin-${at}`, d: through(line) })));
    svg.append(shape("path", { class: "line", d: through(now.line) }));
    for (const point of now.line) {
      const place = { class: point.thrashed ? "point bad" : "point", cx: x(point.x), cy: y(point.y), r: em / 4 };
      svg.append(shape("circle", { ...place, click: () => this.#change(point.stop.sets, control.path) }, shape("title", {}, `${point.stop.label}: ${point.text}`)));
    }
    pins.forEach(({ own }, at) => {
      if (!own || Number.isNaN(own.x)) return;
      svg.append(shape("circle", { class: `marker pin-${at}`, cx: x(own.x), cy: y(own.y), r: em * 0.75 }));
      svg.append(shape("text", { class: "letter", x: x(own.x), y: y(own.y) + em / 3, "text-anchor": "middle" }, PIN_NAMES[at]));
    });
    if (now.own) markPresent(plot, now.own, now.line);
    const note = this.#error.split("\n")[0] || (left > 0 ? `${left} more to run` : "");
    if (note) this.#host.append(make("p", { class: this.#error ? "note failed" : "note" }, note));
  }
}

/** @typedef {ReturnType<typeof drawAxes>} Plot */

/** @param {Control} control */
function axisTitle({ path, label, unit }) {
  if (path === "mpl") return "Multiprogramming level (processes)";
  return unit ? `${label} (${unit})` : label;
}

/** Keeps the menu's choice if it is still there. @param {HTMLSelectElement} menu @param {string[][]} choices @param {string} [usual] */
function offer(menu, choices, usual) {
  if (String(choices) === String([...menu.options].map(({ value, text }) => [value, text]))) return;
  const chosen = [menu.value, usual].find((wanted) => choices.some(([value]) => value === wanted));
  menu.replaceChildren(...choices.map(([value, text]) => make("option", { value, selected: value === chosen }, text)));
}

/** Only on a whole curve does it reach halfway to the next point. @param {Plot} plot @param {Point[]} line @param {boolean} isWhole */
function shadeThrashing({ svg, x, top, bottom, em }, line, isWhole) {
  /** @type {(at: number, side: number) => number} */
  const edge = (at, side) => (x(line[at].x) + x((line[isWhole ? at + side : at] ?? line[at]).x)) / 2;
  let start = 0;
  line.forEach(({ thrashed }, at) => {
    if (!line[at - 1]?.thrashed) start = edge(at, -1);
    if (!thrashed || line[at + 1]?.thrashed) return;
    const width = edge(at, 1) - start;
    svg.prepend(shape("rect", { class: "thrashing", x: start, width, y: top, height: bottom - top }));
    if (width > 6 * em) svg.append(shape("text", { class: "bad", x: start + width / 2, y: (top + bottom) / 2 - em, "text-anchor": "middle" }, "thrashing"));
  });
}

/** @param {Plot} plot @param {Point} point @param {Point[]} line */
function markPresent({ svg, x, y, left, right, bottom, em }, point, line) {
  const [isOnCurve, cy] = [!Number.isNaN(point.x), y(point.y)];
  const [cx, mood] = [isOnCurve ? x(point.x) : right, point.thrashed ? " bad" : ""];
  svg.append(shape("path", { class: "guide", d: isOnCurve ? `M${cx} ${cy}V${bottom}` : `M${left} ${cy}H${right}` }));
  if (isOnCurve) svg.append(shape("circle", { id: "present", class: `present${mood}`, cx, cy, r: em * 0.55, "data-x": point.x }));
  const text = isOnCurve ? point.text : `not set: ${point.text}`;
  const half = text.length * em * 0.42;
  /** How much of the curve a label there would hide. @param {number[]} place */
  const hides = ([across, down]) =>
    line.slice(1).flatMap((to, at) => [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9].filter((share) => {
      const [onX, onY] = [x(line[at].x) * (1 - share) + x(to.x) * share, y(line[at].y) * (1 - share) + y(to.y) * share];
      return Math.abs(onX - across) < half + em / 3 && Math.abs(onY - down) < em;
    })).length;
  const places = [[0, -1.5], [1, -1.3], [-1, -1.3], [1.2, 0], [-1.2, 0], [1, 1.5], [-1, 1.5]]
    .map(([side, rise]) => [Math.min(Math.max(cx + side * (half + em / 2), left + half), right + em - half), cy + rise * em])
    .filter(([, down]) => down > em * 0.7 && down < bottom - em / 2);
  const [across, down] = places.toSorted((a, b) => hides(a) - hides(b))[0] ?? [cx, cy];
  svg.append(shape("text", { class: `value${mood}`, x: across, y: down + em * 0.4, "text-anchor": "middle" }, text));
}
