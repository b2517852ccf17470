// Axes, for a chart that is drawn at the size that it is shown.

import { shape } from "../../report/player/dom.js";
import { duration, roundNumbers } from "../../report/player/words.js";

/** @import { Measure } from "./api.js" */
/** @typedef {{low: number, high: number, isLog: boolean, measure: Measure, title?: string, isTight?: boolean}} Range */

/** @param {number} value @param {Measure} measure */
function tickText(value, measure) {
  if (measure === "Share") return `${Number((value * 100).toPrecision(3))} %`;
  if (measure === "Bytes") {
    const power = Math.max(0, Math.min(4, Math.floor(Math.log2(value) / 10)));
    return `${value / 1024 ** power} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
  }
  if (measure === "Nanoseconds") return value === 0 ? "0" : duration(value);
  return value.toLocaleString("en", { notation: value >= 1e4 ? "compact" : "standard", maximumSignificantDigits: 4 }).replace("K", "k");
}

/** The ends of an axis, and at most about `most` ticks. @param {Range} range @param {number} most */
function fit({ low, high, isLog, isTight, measure }, most) {
  if (isLog) {
    const [from, to] = high > low * 1.5 ? [low, high] : [low / 2, high * 2];
    if (measure === "Bytes") {
      const doublings = Array.from({ length: 50 }, (_, power) => 2 ** power).filter((tick) => tick >= from && tick <= to);
      return { from, to, ticks: doublings.filter((_, at) => at % Math.ceil((1.5 * doublings.length) / most) === 0) };
    }
    const all = roundNumbers(from * 0.999, to * 1.001);
    const decades = all.filter((tick) => tick.toExponential().startsWith("1e"));
    return { from, to, ticks: all.length <= most ? all : decades.filter((_, at) => at % Math.ceil(decades.length / most) === 0) };
  }
  const top = high > low ? high : low + 1;
  const rough = (top - low) / most;
  const step = Math.max(roundNumbers(rough, rough * 3)[0], measure === "Count" && top >= 2 ? 1 : 0);
  const to = isTight ? top : Math.ceil(top / step - 1e-9) * step;
  const first = Math.ceil(low / step);
  return { from: low, to, ticks: Array.from({ length: Math.floor(to / step + 1e-9) - first + 1 }, (_, at) => (first + at) * step) };
}

/** Replaces what `host` holds with empty axes. @param {Element} host @param {string} label @param {Range} across @param {Range} up */
export function drawAxes(host, label, across, up) {
  const [width, height, em] = [Math.max(host.clientWidth, 200), Math.max(host.clientHeight, 100), parseFloat(getComputedStyle(host).fontSize)];
  const [top, bottom] = [em * (across.title ? 2.3 : 1), height - em * (across.title ? 3.1 : 1.7)];
  const vertical = fit(up, Math.min(Math.max((bottom - top) / em / 2.2, 2), 6));
  const widest = Math.max(...vertical.ticks.map((tick) => tickText(tick, up.measure).length), 3);
  const [left, right] = [em * (0.62 * widest + 0.9), width - em * 1.6];
  const horizontal = fit(across, Math.max((right - left) / em / (across.isLog ? 4 : 3), 2));
  /** @type {(range: Range, ends: {from: number, to: number}, start: number, end: number) => (value: number) => number} */
  const scale = ({ isLog }, { from, to }, start, end) => {
    const warp = isLog ? Math.log : Number;
    return (value) => start + ((end - start) * (warp(Math.max(value, from)) - warp(from))) / (warp(to) - warp(from));
  };
  const [x, y] = [scale(across, horizontal, left, right), scale(up, vertical, bottom, top)];
  const svg = shape("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  for (const tick of vertical.ticks) {
    svg.append(shape("path", { class: "grid", d: `M${left} ${y(tick)}H${right}` }));
    svg.append(shape("text", { class: "tick", x: left - em / 2, y: y(tick) + em / 3, "text-anchor": "end" }, tickText(tick, up.measure)));
  }
  for (const tick of horizontal.ticks) {
    svg.append(shape("path", { class: "axis", d: `M${x(tick)} ${bottom}v${em / 4}` }));
    svg.append(shape("text", { class: "tick", x: x(tick), y: bottom + em * 1.35, "text-anchor": "middle" }, tickText(tick, across.measure)));
  }
  svg.append(shape("path", { class: "axis", d: `M${left} ${bottom}H${right}` }));
  if (across.title) svg.append(shape("text", { class: "tick", x: (left + right) / 2, y: height - em * 0.35, "text-anchor": "middle" }, across.title));
  host.replaceChildren(svg);
  return { svg, x, y, left, right, top, bottom, em };
}
