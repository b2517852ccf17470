// Processes as counters that move between the CPUs, the queues, sleep and suspension.

import { AT } from "./clip.js";
import { make, write } from "./dom.js";
import { count } from "./words.js";

/** @import { Reel } from "./clip.js" */

const LANES = ["Running", "Ready queue", "Disk queue", "Asleep", "Suspended"];
const [RUNNING, WAITING] = [0, 2];

export class Lanes {
  #lanes = LANES.map((name) => {
    const [total, note, room] = ["total", "aside", "room"].map((part) => make("span", { class: part }));
    const element = make("div", { class: "lane", "data-lane": name }, make("div", { class: "heading" }, make("h3", {}, name), total, note), room);
    return { element, total, note, room };
  });
  /** @type {HTMLElement[]} */
  #counters = [];
  element = make("div", { class: "lanes" }, ...this.#lanes.map(({ element }) => element));

  /** @param {(band: number) => void} singleOut */
  constructor(singleOut) {
    this.element.addEventListener("pointerover", ({ target }) => singleOut(this.#counters.findIndex((counter) => counter === target)));
    this.element.addEventListener("pointerleave", () => singleOut(-1));
  }

  /** @param {Reel} reel */
  cast({ clip, colours }) {
    for (const counter of this.#counters) counter.remove();
    this.#counters = clip.processes.map(({ name, slot }, index) => {
      const label = name.endsWith(` ${slot}`) ? String(slot) : Array.from(name).slice(0, name.length > 2 ? 1 : 2).join("");
      const counter = make("span", { class: `counter${label.length > 2 ? " long" : ""}`, title: name, hidden: true }, label);
      counter.style.background = colours[index];
      return counter;
    });
    this.element.append(...this.#counters);
  }

  /** @param {Reel} reel @param {boolean} glides */
  draw(reel, glides) {
    const { list, clip } = reel;
    const rooms = this.#lanes.map(({ room }) => [room.offsetLeft, room.offsetTop, room.offsetWidth, room.offsetHeight]);
    const [, , width, height] = rooms[0];
    const largest = Math.max(Math.min(height * 0.9, width / 7), 1);
    this.element.style.setProperty("--pitch", `${largest}px`);
    this.element.classList.toggle("gliding", glides);
    const places = this.#counters.map((counter, index) => ({ counter, ...reel.process(index) }));
    places.sort((a, b) => a.order - b.order);
    for (const { counter, lane } of places) counter.hidden = lane >= LANES.length;

    this.#lanes.forEach(({ element, total, note }, lane) => {
      const here = places.filter((place) => place.lane === lane);
      const [left, top] = rooms[lane];
      // As large as fits, in any number of rows.
      const sizes = [1, 2, 3, 4].map((rows) => Math.min(largest, height / rows, width / Math.ceil(here.length / rows)));
      const pitch = Math.max(1, ...sizes);
      const columns = Math.max(1, Math.floor(width / pitch + 1e-6));
      const margin = (height - Math.ceil(here.length / columns) * pitch) / 2;
      here.forEach(({ counter }, at) => {
        counter.style.translate = `${left + (at % columns) * pitch}px ${top + margin + Math.floor(at / columns) * pitch}px`;
        counter.style.scale = String(pitch / largest);
      });
      const all = list[AT.census + lane];
      const notes = all > here.length ? [`${count(all - here.length)} not shown`] : [];
      if (lane === RUNNING && all < clip.cpus) notes.push(clip.cpus === 1 ? "the CPU is idle" : `${clip.cpus - all} of ${clip.cpus} CPUs idle`);
      if (lane === WAITING && list[AT.writing] > 0) notes.push(`and ${count(list[AT.writing])} to write`);
      write(total, count(all));
      write(note, notes.join(", "));
      element.classList.toggle("empty", all === 0);
    });
  }
}
