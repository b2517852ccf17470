// The report's controls: values under the pointer, series switches, zoom and downloads.

/**
 * @typedef {"Count" | "Number" | "Share" | "Nanoseconds" | `Memory(${number})`} Measure
 * @typedef {{label: string, measure: Measure}} Quantity
 * @typedef {Quantity & {names: string[], warp: "linear" | "root" | "log" | "tail", divisor: number,
 *   range: [number, number], pixels: [number, number]}} Axis
 * @typedef {{kind: "curves" | "bars" | "heat" | "spans" | "bands", x: Axis, y: Axis, value: Quantity,
 *   series: [string, number][], zoom: boolean}} Layout
 * @typedef {{figure: HTMLElement, svg: SVGSVGElement, tools: Element, layout: Layout,
 *   hidden: Set<number>}} Chart
 */

const tip = document.body.appendChild(document.createElement("div"));
tip.className = "tip";
tip.hidden = true;

/** @type {(parent: Element, tag: string, attributes: Record<string, string | number>) => Element} */
function add(parent, tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return parent.appendChild(element);
}

/** @type {(chart: Chart, label: string, action: () => void) => void} */
function button(chart, label, action) {
  const element = chart.tools.appendChild(document.createElement("button"));
  element.textContent = label;
  element.addEventListener("click", action);
}

/** A field of the CSV as a person would write it. @type {(text: string, measure: Measure, spread?: string) => string} */
function show(text, measure, spread) {
  const value = Number(text);
  if (Number.isNaN(value)) return text;
  /** @type {Record<string, [number, string][]>} */
  const units = {
    Count: [],
    Number: [],
    Share: [[0.01, " %"]],
    Nanoseconds: [[1e9, " s"], [1e6, " ms"], [1e3, " µs"], [1, " ns"]],
  };
  const bytesEach = Number(measure.slice("Memory(".length, -1));
  /** @type {[number, string][]} */
  const choices = units[measure] ?? [" TiB", " GiB", " MiB", " KiB", " B"].map((name, at) => [1024 ** (4 - at) / bytesEach, name]);
  const [divisor, unit] = choices.find(([size]) => value >= size) ?? choices.at(-1) ?? [1, ""];
  /** @type {(number: number, digits: number) => string} */
  const figures = (number, digits) =>
    number.toLocaleString("en", number >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });
  const interval = spread ? ` ± ${figures(Number(spread) / divisor, 2)}` : "";
  return figures(value / divisor, measure === "Share" && value > 0.999 ? 7 : 4) + interval + unit;
}

/** The rows of the figure's data, without the heading. @type {(chart: Chart) => string[][]} */
function readRows(chart) {
  const link = chart.tools.querySelector("a")?.getAttribute("href") ?? "";
  const lines = decodeURIComponent(link.slice(link.indexOf(",") + 1)).split("\n").slice(1, -1);
  return lines.map((line) =>
    [...`,${line}`.matchAll(/,(?:"((?:[^"]|"")*)"|([^,]*))/g)].map(([, quoted, bare]) =>
      (quoted?.replaceAll('""', '"') ?? bare).replace(/^'(?=\s*[=+@-])/, ""),
    ),
  );
}

/** @type {(axis: Axis, text: string) => number} */
function pixel({ names, warp, range, pixels }, text) {
  const value = names.length > 0 ? names.indexOf(text) : Number(text);
  const warped = { linear: value, root: Math.sqrt(value), log: Math.log10(value), tail: -Math.log10(1 - value) }[warp];
  return pixels[0] + ((warped - range[0]) / (range[1] - range[0])) * (pixels[1] - pixels[0]);
}

/** @type {(chart: Chart, event: MouseEvent) => DOMPoint} */
function pointer(chart, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(chart.svg.getScreenCTM()?.inverse());
}

/** @type {(rows: string[][], distance: (row: string[]) => number) => string[]} */
function nearest(rows, distance) {
  return rows.reduce((best, row) => (distance(row) < distance(best) ? row : best));
}

/** What lies at a point: lines of text, and the places to ring. @type {(chart: Chart, rows: string[][], at: DOMPoint) => {lines: string[], rings: number[][]}} */
function lookUp({ layout: { kind, x, y, value, series }, hidden }, rows, at) {
  if (kind === "heat") {
    const row = nearest(rows, ([across, up]) => Math.abs(pixel(x, across) - at.x) + 4 * Math.abs(pixel(y, up) - at.y));
    const lines = [x, y, value].map(({ label, measure }, index) => `${label}: ${show(row[index], measure)}`);
    return { lines, rings: [[pixel(x, row[0]), pixel(y, row[1])]] };
  }
  if (kind === "spans") {
    const away = (/** @type {string[]} */ [, name, from, to]) =>
      Math.max(0, pixel(x, from) - at.x, at.x - pixel(x, to)) + 100 * Math.abs(pixel(y, name) - at.y);
    const [state, name, from, to] = nearest(rows, away);
    return { lines: [name, `${state} for ${show(String(Number(to) - Number(from)), x.measure)}`], rings: [] };
  }
  if (kind === "bands") {
    const time = nearest(rows, (row) => Math.abs(pixel(x, row[1]) - at.x))[1];
    let level = 0;
    const band = rows.find((row) => row[1] === time && pixel(y, String((level += Number(row[2])))) <= at.y);
    const words = band ? `${band[0]}: ${show(band[2], y.measure)}` : `All: ${show(String(level), y.measure)}`;
    return { lines: [`${x.label}: ${show(time, x.measure)}`, words], rings: [] };
  }
  const [along, place] = kind === "bars" ? [y, at.y] : [x, at.x];
  /** @type {(row: string[]) => number} */
  const distance = (row) => Math.abs(pixel(along, row[1]) - place);
  let start = 0;
  const found = series
    .map(([name, count]) => ({ name, row: nearest(rows.slice(start, (start += count)), distance) }))
    .filter((_, index) => !hidden.has(index));
  if (found.length === 0) return { lines: [], rings: [] };
  const key = nearest(found.map(({ row }) => row), distance)[1];
  const close = found.filter(({ row }) => Math.abs(pixel(along, row[1]) - pixel(along, key)) < 4);
  const values = close.map(({ name, row }) => `${name}: ${show(row[2], value.measure, row[3])}`);
  return {
    lines: [`${along.label}: ${show(key, along.measure)}`, ...values],
    rings: kind === "bars" ? [] : close.map(({ row }) => [pixel(x, row[1]), pixel(y, row[2])]),
  };
}

/** @param {Chart} chart */
function enableHover(chart) {
  const marks = add(chart.svg, "g", { fill: "none", stroke: "currentColor", "pointer-events": "none" });
  /** @type {string[][] | undefined} */
  let rows;
  const clear = () => {
    marks.replaceChildren();
    tip.hidden = true;
  };
  /** @type {(at: number, axis: Axis) => boolean} */
  const within = (at, { pixels }) => at >= Math.min(...pixels) - 6 && at <= Math.max(...pixels) + 6;
  /** @param {PointerEvent} event */
  const update = (event) => {
    clear();
    const at = pointer(chart, event);
    if (!within(at.x, chart.layout.x) || !within(at.y, chart.layout.y)) return;
    const { lines, rings } = lookUp(chart, (rows ??= readRows(chart)), at);
    for (const [cx, cy] of rings) if (Number.isFinite(cx + cy)) add(marks, "circle", { cx, cy, r: 5 });
    tip.textContent = lines.join("\n");
    tip.hidden = lines.length === 0;
    tip.style.left = `${Math.max(4, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
    tip.style.top = `${Math.max(4, event.clientY - tip.offsetHeight - 14)}px`;
  };
  chart.svg.addEventListener("pointermove", update);
  chart.svg.addEventListener("pointerdown", update);
  // A finger leaves as it lifts, and its values must stay to be read.
  chart.svg.addEventListener("pointerleave", (event) => event.pointerType === "touch" || clear());
  addEventListener("scroll", clear, { passive: true });
}

/** @param {Chart} chart */
function enableSwitches({ svg, layout, hidden }) {
  svg.querySelectorAll(".key").forEach((key, index) => {
    const toggle = () => {
      const off = !hidden.delete(index);
      if (off) hidden.add(index);
      key.setAttribute("aria-checked", String(!off));
      for (const part of svg.querySelectorAll(`[data-series="${index}"]`)) part.classList.toggle("off", off);
    };
    const attributes = { role: "switch", tabindex: "0", "aria-checked": "true", "aria-label": layout.series[index][0] };
    for (const [name, value] of Object.entries(attributes)) key.setAttribute(name, value);
    key.addEventListener("click", toggle);
    key.addEventListener("keydown", (event) => {
      if (event instanceof KeyboardEvent && [" ", "Enter"].includes(event.key)) {
        event.preventDefault();
        toggle();
      }
    });
  });
}

/** Shows the times `from` to `to`, of the `whole` that was drawn. @type {(chart: Chart, whole: [number, number], from: number, to: number) => void} */
function showSpan({ figure, svg, layout: { x, y } }, whole, from, to) {
  x.range = [from, to];
  const factor = (whole[1] - whole[0]) / (to - from);
  const shift = pixel(x, String(whole[0])) - x.pixels[0] * factor;
  svg.querySelector(".stretch")?.setAttribute("transform", `translate(${shift}) scale(${factor} 1)`);
  figure.classList.toggle("zoomed", factor > 1);
  const ticks = svg.querySelector(".ticks");
  if (!ticks) return;
  ticks.replaceChildren();
  const power = 10 ** Math.floor(Math.log10((to - from) / 7));
  const step = power * ([1, 2, 5].find((times) => times * power >= (to - from) / 7) ?? 10);
  const bottom = Math.max(...y.pixels);
  for (let tick = Math.ceil(from / step); tick * step <= to; tick++) {
    const at = pixel(x, String(tick * step));
    add(ticks, "path", { d: `M${at} ${bottom}v4`, stroke: "currentColor" });
    const label = add(ticks, "text", { x: at, y: bottom + 18, "font-size": 12, "text-anchor": "middle", fill: "currentColor" });
    label.textContent = String(Number(((tick * step) / x.divisor).toPrecision(10)));
  }
}

/** A page's timelines zoom together, so that their events stay in line. @param {Chart[]} charts */
function enableZoom(charts) {
  const wholes = charts.map(({ layout }) => layout.x.range);
  /** @type {(from: number, to: number) => void} */
  const zoom = (from, to) =>
    charts.forEach((chart, index) => {
      const [start, end] = wholes[index];
      const [low, high] = [Math.max(from, start), Math.min(to, end)];
      if (high - low > (end - start) / 1000) showSpan(chart, wholes[index], low, high);
    });
  for (const chart of charts) {
    const { x, y } = chart.layout;
    /** @type {(at: number) => number} */
    const time = (at) => x.range[0] + ((at - x.pixels[0]) / (x.pixels[1] - x.pixels[0])) * (x.range[1] - x.range[0]);
    const [top, height] = [Math.min(...y.pixels), Math.abs(y.pixels[1] - y.pixels[0])];
    const selection = add(chart.svg, "rect", { y: top, height, width: 0, fill: "currentColor", "fill-opacity": 0.15 });
    /** @type {number | undefined} */
    let start;
    const cancel = () => {
      start = undefined;
      selection.setAttribute("width", "0");
    };
    chart.figure.classList.add("zoomable");
    chart.svg.addEventListener("pointerdown", (event) => (start = pointer(chart, event).x));
    chart.svg.addEventListener("pointermove", (event) => {
      if (start === undefined) return;
      const now = pointer(chart, event).x;
      selection.setAttribute("x", String(Math.min(start, now)));
      selection.setAttribute("width", String(Math.abs(now - start)));
    });
    addEventListener("pointerup", (event) => {
      const end = pointer(chart, event).x;
      if (start !== undefined && Math.abs(end - start) > 6) zoom(time(Math.min(start, end)), time(Math.max(start, end)));
      cancel();
    });
    chart.svg.addEventListener("pointercancel", cancel);
    button(chart, "Zoom in", () => {
      const quarter = (x.range[1] - x.range[0]) / 4;
      zoom(x.range[0] + quarter, x.range[1] - quarter);
    });
    button(chart, "Whole run", () => zoom(-Infinity, Infinity));
    chart.tools.lastElementChild?.setAttribute("title", "Drag across the figure to zoom");
  }
}

/** Saves the figure as it now stands, in its colours for paper. @param {Chart} chart */
function enableDownloads(chart) {
  /** @type {(address: string, extension: string) => void} */
  const save = (address, extension) =>
    Object.assign(document.createElement("a"), { href: address, download: `${chart.figure.id}.${extension}` }).click();
  const picture = () => {
    const copy = /** @type {Element} */ (chart.svg.cloneNode(true));
    for (const part of copy.querySelectorAll(chart.figure.matches(".zoomed") ? ".off, .unzoomed" : ".off")) part.remove();
    for (const path of copy.querySelectorAll(".stretch path")) path.setAttribute("vector-effect", "non-scaling-stroke");
    return `data:image/svg+xml;charset=utf-8,${encodeURIComponent(new XMLSerializer().serializeToString(copy))}`;
  };
  button(chart, "SVG", () => save(picture(), "svg"));
  button(chart, "PNG", async () => {
    const image = Object.assign(new Image(), { src: picture() });
    await image.decode();
    const canvas = Object.assign(document.createElement("canvas"), { width: image.width * 3, height: image.height * 3 });
    canvas.getContext("2d")?.drawImage(image, 0, 0, canvas.width, canvas.height);
    save(canvas.toDataURL(), "png");
  });
}

/** @type {Chart[]} */
const charts = [...document.querySelectorAll("figure")].flatMap((figure) => {
  const [svg, tools, layout] = [figure.querySelector("svg"), figure.querySelector(".tools"), figure.dataset.layout];
  return svg && tools && layout ? [{ figure, svg, tools, layout: JSON.parse(layout), hidden: new Set() }] : [];
});
for (const chart of charts) {
  enableHover(chart);
  enableSwitches(chart);
  enableDownloads(chart);
}
enableZoom(charts.filter(({ layout }) => layout.zoom));
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((part) => (part.open = true)));
