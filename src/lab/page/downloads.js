// What can be taken away: the command, the config, the figures and a whole report.

import { make, shape, write } from "../../report/player/dom.js";
import { Channel, byId } from "./api.js";
import { commandLine, pathOf, without } from "./settings.js";
import { PIN_NAMES } from "./verdict.js";

/** @import { Lesson, Run } from "./api.js" */
/** @import { Curve } from "./curve.js" */

const STYLES = ["fill", "fill-opacity", "stroke", "stroke-width", "stroke-dasharray", "stroke-linejoin", "opacity", "paint-order", "font-size", "font-weight"];
const reports = new Channel();

/** @param {string} name @param {BlobPart} content */
function save(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A chart as it is on the screen, under its headings, in a file that needs no style sheet. @param {Element} chart @param {string[]} headings */
function standalone(chart, headings) {
  const copy = /** @type {Element} */ (chart.cloneNode(true));
  const originals = chart.querySelectorAll("*");
  copy.querySelectorAll("*").forEach((part, at) => {
    const style = getComputedStyle(originals[at]);
    for (const name of STYLES) part.setAttribute(name, style.getPropertyValue(name));
  });
  const { fontSize, fontFamily, color } = getComputedStyle(chart);
  const line = parseFloat(fontSize) * 1.5;
  const [width, height] = [Number(chart.getAttribute("width")), Number(chart.getAttribute("height")) + Math.ceil(line * (headings.length + 0.5))];
  const svg = shape(
    "svg",
    { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": fontFamily, "font-size": fontSize },
    shape("rect", { width, height, fill: getComputedStyle(byId("curve")).backgroundColor }),
    ...headings.map((text, at) => shape("text", { x: line / 3, y: line * (at + 0.9), fill: color, "font-weight": at === 0 ? 700 : 400 }, text)),
    shape("g", { transform: `translate(0 ${line * (headings.length + 0.3)})` }, ...copy.children),
  );
  return new XMLSerializer().serializeToString(svg);
}

/** @param {string} svg @returns {Promise<Blob>} */
async function rasterised(svg) {
  const image = make("img", { src: `data:image/svg+xml;charset=utf-8,${encodeURIComponent(svg)}` });
  await image.decode();
  const canvas = make("canvas", { width: image.width * 3, height: image.height * 3 });
  canvas.getContext("2d")?.drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((done) => canvas.toBlob((blob) => done(blob ?? new Blob())));
}

/** @param {string} label @param {(event: {target: Element}) => unknown} click */
function button(label, click) {
  return make("button", { click }, label);
}

/** @param {string} id @param {string} line */
function command(id, line) {
  const copy = button("Copy", async ({ target }) => {
    getSelection()?.selectAllChildren(byId(id));
    // If the browser refuses, it is selected, for the user to copy.
    write(target, await navigator.clipboard.writeText(line).then(() => "Copied", () => "Selected"));
  });
  return make("div", { class: "command" }, make("pre", { id }, line), copy);
}

/** @param {Lesson} lesson @param {Run} run @param {Run[]} pins @param {Curve} curve */
export function showDownloads(lesson, { job, setup, label }, pins, curve) {
  const stem = `${lesson.name.replace(/^.*[\\/]|\.ron$/g, "")}-lab`;
  const isEdited = job.text !== lesson.text;
  /** The downloaded config has the settings in it. @type {(verb: string, sets: string[]) => string[]} */
  const start = (verb, sets) => ["thrashlab", verb, ...(isEdited ? [`${stem}.ron`] : [lesson.name, ...sets.flatMap((set) => ["--set", set])])];
  const lines = [commandLine(start("run", job.sets))];
  const stops = setup.controls.find(({ path }) => path === curve.path)?.stops.filter(({ is_on_curve }) => is_on_curve) ?? [];
  if (stops.length > 0 && stops.every(({ sets }) => String(sets.map(pathOf)) === curve.path)) {
    const values = stops.map(({ sets }) => sets[0].slice(curve.path.length + 1));
    const flags = ["--vary", `${curve.path}=${values.join(",")}`, "--reps", "1", "--skip-invalid", "--metric", curve.metric];
    lines.push(commandLine([...start("sweep", without(job.sets, curve.path)), ...flags]));
  }
  const needs = isEdited ? `You have edited the config, so first download it, as ${stem}.ron.` : job.lesson ? "First run thrashlab init, which writes the lessons’ files." : "";

  /** @type {(id: string, name: string, title: string) => HTMLElement[]} */
  const figure = (id, name, title) => {
    const chart = byId(id).querySelector("svg");
    if (!chart) return [];
    const svg = () => standalone(chart, [title, label, ...pins.map((pin, at) => `${PIN_NAMES[at]}: ${pin.label}`)]);
    return [button(`${name}, SVG`, () => save(`${stem}-${id}.svg`, svg())), button(`${name}, PNG`, async () => save(`${stem}-${id}.png`, await rasterised(svg())))];
  };
  const status = make("p", { role: "status" }, "The report is one page with every figure of this run, each as SVG, PNG and CSV.");
  const report = async () => {
    write(status, "Running it again, for the report…");
    const { report: page, error } = await reports.askOnce(job, "report");
    if (page) save(`${stem}.html`, page);
    if (page || error) write(status, error ?? `The report is in your downloads, as ${stem}.html.`);
  };
  byId("downloads-list").replaceChildren(
    make("h2", {}, "The command that gives these numbers"),
    make("p", {}, needs),
    command("command", lines[0]),
    ...(lines[1] ? [make("p", {}, "And the curve:"), command("curve-command", lines[1])] : []),
    make("h2", {}, "Files"),
    make("div", { class: "buttons" }, button("The config", () => save(`${stem}.ron`, setup.whole)), button("The commands", () => save(`${stem}.sh`, `${lines.join("\n")}\n`)), button("The report", report)),
    make("div", { class: "buttons" }, ...figure("curve", "Curve", curve.title), ...figure("histogram", "Histogram", "Share of major faults, by latency")),
    status,
  );
  /** @type {HTMLDialogElement} */ (byId("downloads")).showModal();
}
