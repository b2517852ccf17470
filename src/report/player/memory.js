// Memory as a map of frames, coloured by owner.

import { AT, DIRTY, IN_TRANSIT, PAGE_SHIFT, band } from "./clip.js";
import { make, prepare, write } from "./dom.js";
import { count } from "./words.js";

/** @import { Reel } from "./clip.js" */

/** How long a frame that has changed hands stays ringed, in milliseconds. */
const GLOW = 600;

export class MemoryMap {
  #canvas = make("canvas", { role: "img", "aria-label": "The frames of memory, coloured by owner" });
  #size = make("span", { class: "aside" });
  #classes = make("span", { class: "classes" });
  #sorted = make("input", { type: "checkbox" });
  #counts = ["dirty", "transit", "free"].map((name) => make("span", { class: `mark ${name}` }));
  /** The owner that each cell had when it was last drawn. @type {number[]} */
  #owners = [];
  /** When each of the cells that have lately changed hands did so. @type {Map<number, number>} */
  #changed = new Map();
  /** The band whose frames alone are in full colour, or -1. */
  singledOut = -1;

  /** @param {() => void} redraw */
  constructor(redraw) {
    this.#sorted.addEventListener("change", redraw);
    this.element = make(
      "div",
      { class: "memory" },
      make("div", { class: "heading" }, make("h3", {}, "Memory"), this.#size, make("label", {}, this.#sorted, "by owner")),
      make("div", { class: "canvas" }, this.#canvas),
      make("p", { class: "marks" }, ...this.#counts, this.#classes),
    );
  }

  /** @param {Reel} reel */
  cast(reel) {
    const { clip, colours, firstCell } = reel;
    const hasShared = reel.history(firstCell - 1).values.some((frames) => frames > 0);
    write(this.#size, clip.stride > 1 ? `1 frame in ${count(clip.stride)} is shown` : `${count(clip.frames)} frames`);
    const names = clip.processes.map(({ name, slot }) => name.replace(new RegExp(` ${slot}$`), ""));
    const classes = [...new Set(names)].slice(0, 6).map((name) => [name, colours[names.indexOf(name)]]);
    const keys = [...(classes.length > 1 ? classes : []), ...(hasShared ? [["shared", colours[colours.length - 1]]] : [])];
    this.#classes.replaceChildren(
      ...keys.map(([name, colour]) => {
        const key = make("span", { class: "mark" }, name);
        key.style.setProperty("--colour", colour);
        return key;
      }),
    );
  }

  /** Returns whether a ring is still fading. @param {Reel} reel */
  draw({ clip, list, firstCell, colours }) {
    const totals = [list[AT.dirty], list[AT.reading] + list[AT.writing], list[AT.free]];
    ["dirty", "in transit", "free"].forEach((name, at) => write(this.#counts[at], `${count(totals[at])} ${name}`));
    const cells = list.slice(firstCell);
    const now = performance.now();
    this.#noteChanges(cells, now);

    const { pen, width, height, em, theme } = prepare(this.#canvas);
    const { columns, pitch } = grid(cells.length, width, height);
    const gap = Math.max(pitch[0] < 5 ? 0 : 1, Math.round(pitch[0] / 11));
    const order = cells.map((_, at) => at);
    if (this.#sorted.checked) order.sort((a, b) => Number(!cells[a]) - Number(!cells[b]) || band(cells[a]) - band(cells[b]) || a - b);
    const [ink, rule, paper] = ["ink", "rule", "paper"].map(theme);
    const isLarge = Math.min(...pitch) > 4.5 * em;
    /** @type {number[][]} */
    const rings = [];
    order.forEach((at, place) => {
      const [column, row, cell] = [place % columns, Math.floor(place / columns), cells[at]];
      const [x, y] = [Math.round(column * pitch[0]), Math.round(row * pitch[1])];
      const [w, h] = [Math.round((column + 1) * pitch[0]) - x - gap, Math.round((row + 1) * pitch[1]) - y - gap];
      const side = Math.min(w, h);
      pen.globalAlpha = this.singledOut < 0 || band(cell) === this.singledOut ? 1 : 0.15;
      box(pen, cell === 0 ? rule : cell & IN_TRANSIT ? ink : colours[band(cell)], x, y, w, h, 0);
      if (cell === 0) box(pen, paper, x, y, w, h, Math.max(1, side / 30));
      else if (cell & IN_TRANSIT) box(pen, colours[band(cell)], x, y, w, h, side * (isLarge ? 0.1 : 0.27));
      if (cell & DIRTY) {
        pen.fillStyle = "rgb(0 0 0 / 55%)";
        pen.beginPath();
        if (isLarge) pen.arc(x + w - side * 0.2, y + side * 0.2, side * 0.07, 0, 2 * Math.PI);
        else pen.arc(x + w / 2, y + h / 2, side * 0.16, 0, 2 * Math.PI);
        pen.fill();
      }
      if (isLarge) {
        Object.assign(pen, { fillStyle: cell === 0 ? ink : "#10141a", textAlign: "center", textBaseline: "middle" });
        const owner = cell === 0 ? "" : (clip.processes[band(cell)]?.name ?? "shared");
        const page = cell >> PAGE_SHIFT ? `page ${(cell >> PAGE_SHIFT) - 1}` : "";
        /** @type {[string, number, number][]} */
        const lines = [[`frame ${at}`, 0.22, 0.11], [owner, 0.48, 0.22], [page, 0.73, 0.17]];
        for (const [text, down, size] of lines) {
          pen.font = pen.font.replace(/[\d.]+px/, `${side * size}px`);
          pen.fillText(text, x + w / 2, y + h * down, w * 0.76);
        }
      }
      const since = this.#changed.get(at);
      if (since !== undefined && !isLarge) rings.push([x + w / 2, y + h / 2, side, (now - since) / GLOW]);
    });
    Object.assign(pen, { strokeStyle: ink, lineWidth: Math.max(1.5, em / 7) });
    for (const [x, y, side, age] of rings) {
      pen.globalAlpha = 1 - age;
      pen.beginPath();
      pen.arc(x, y, side * 0.7 + age * em, 0, 2 * Math.PI);
      pen.stroke();
    }
    pen.globalAlpha = 1;
    return this.#changed.size > 0;
  }

  /** @param {number[]} cells @param {number} now */
  #noteChanges(cells, now) {
    const owners = cells.map(band);
    const taken = owners.flatMap((owner, at) => (owner >= 0 && owner !== this.#owners[at] ? [at] : []));
    this.#owners = owners;
    for (const [at, since] of this.#changed) if (now - since >= GLOW) this.#changed.delete(at);
    // After a jump, or at speed, rings would hide the map.
    if (taken.length <= 3 && this.#changed.size < 24) for (const at of taken) this.#changed.set(at, now);
  }
}

/** Nearly square cells that fill the area, with as full a last row as may be. @type {(cells: number, width: number, height: number) => {columns: number, pitch: number[]}} */
function grid(cells, width, height) {
  const ideal = Math.sqrt((cells * width) / Math.max(height, 1));
  /** @param {number} columns */
  const flaw = (columns) => Math.abs(Math.log(columns / ideal)) + (cells % columns === 0 ? 0 : 0.2);
  const near = Array.from({ length: Math.ceil(ideal * 1.3) + 1 }, (_, at) => at + 1);
  const columns = near.reduce((best, other) => (flaw(other) < flaw(best) ? other : best));
  const [across, down] = [width / columns, height / Math.ceil(cells / columns)];
  return { columns, pitch: [Math.min(across, down * 1.5), Math.min(down, across * 1.5)] };
}

/** @type {(pen: CanvasRenderingContext2D, colour: string, x: number, y: number, width: number, height: number, inset: number) => void} */
function box(pen, colour, x, y, width, height, inset) {
  const margin = Math.round(inset);
  pen.fillStyle = colour;
  pen.fillRect(x + margin, y + margin, width - 2 * margin, height - 2 * margin);
}
