// The player's buttons, speeds and scrubber.

import { make, shape, write } from "./dom.js";
import { count, roundNumbers, timeUnit } from "./words.js";

/** @import { Clip } from "./clip.js" */

const ICONS = { back: "M5 5h3v14H5zM19 5v14L9 12z", play: "M7 4v16l14-8z", pause: "M6 4h4v16H6zM14 4h4v16h-4z", forward: "M16 5h3v14h-3zM5 5v14l10-7z" };
const SCRUBBER_STEPS = 1000;
/** About as many steps in a second as the eye can follow. */
const PACE = 50;

/** @param {string} path */
function icon(path) {
  return shape("svg", { viewBox: "0 0 24 24", "aria-hidden": "true" }, shape("path", { d: path, fill: "currentColor" }));
}

export class Transport {
  backdrop = make("canvas", { "aria-hidden": "true" });
  #scrubber = make("input", { type: "range", max: SCRUBBER_STEPS, "aria-label": "Time" });
  #speeds = make("select", { "aria-label": "Speed" });
  #clock = make("output", { class: "clock", "aria-live": "off" });
  #play = make("button", { class: "play" });
  #span = [0, 1];
  #isSpeedChosen = false;

  /** @param {{toggle: () => void, step: (by: number) => void, seek: (time: number) => void, redraw: () => void}} player */
  constructor(player) {
    this.#play.addEventListener("click", () => player.toggle());
    this.#speeds.addEventListener("change", () => {
      this.#isSpeedChosen = true;
      player.redraw();
    });
    this.#scrubber.addEventListener("input", () => {
      const [from, to] = this.#span;
      player.seek(from + ((to - from) * this.#scrubber.valueAsNumber) / SCRUBBER_STEPS);
    });
    /** @type {(label: string, path: string, by: number) => HTMLElement} */
    const stepper = (label, path, by) => make("button", { "aria-label": label, title: label, click: () => player.step(by) }, icon(path));
    this.element = make(
      "div",
      { class: "transport" },
      stepper("Step back", ICONS.back, -1),
      this.#play,
      stepper("Step forward", ICONS.forward, 1),
      make("div", { class: "scrubber", title: "Who holds the frames, over time" }, this.backdrop, this.#scrubber),
      make("div", { class: "dials" }, this.#clock, this.#speeds),
    );
  }

  /** Simulated nanoseconds in a real second. */
  get speed() {
    return Number(this.#speeds.value) * 1e9;
  }

  /** @param {number} by */
  changeSpeed(by) {
    this.#speeds.selectedIndex = Math.min(Math.max(this.#speeds.selectedIndex + by, 0), this.#speeds.length - 1);
    this.#speeds.dispatchEvent(new Event("change"));
  }

  /** Offers the speeds that suit a clip. @param {Clip} clip @param {boolean} keepsSpeed */
  cast({ from_ns: from, to_ns: to, instants }, keepsSpeed) {
    this.#span = [from, to];
    this.#isSpeedChosen &&= keepsSpeed;
    const seconds = Math.max(to - from, 1) / 1e9;
    const usual = Math.min((PACE * seconds) / Math.max(instants, 1), seconds / 25);
    const wanted = this.#isSpeedChosen ? this.speed / 1e9 : usual;
    const speeds = roundNumbers(usual / 25, seconds / 4);
    /** @param {number} speed */
    const label = (speed) => (speed === 1 ? "real time" : speed > 1 ? `${count(speed)}× faster` : `${count(1 / speed)}× slower`);
    this.#speeds.replaceChildren(...speeds.map((speed) => make("option", { value: speed }, label(speed))));
    /** @param {number} speed */
    const away = (speed) => Math.abs(Math.log(speed / wanted));
    this.#speeds.value = String(speeds.reduce((best, speed) => (away(speed) < away(best) ? speed : best)));
  }

  /** @param {number} time @param {boolean} isPlaying */
  draw(time, isPlaying) {
    const [from, to] = this.#span;
    const [size, unit] = timeUnit(to);
    const places = Math.min(Math.max(Math.ceil(Math.log10((size * 100) / this.speed)), 0), 6);
    const text = `${(time / size).toFixed(places)} ${unit}`;
    write(this.#clock, text);
    this.#scrubber.valueAsNumber = Math.round(((time - from) / Math.max(to - from, 1)) * SCRUBBER_STEPS);
    this.#scrubber.ariaValueText = text;
    const label = isPlaying ? "Pause" : "Play";
    if (this.#play.ariaLabel === label) return;
    Object.assign(this.#play, { ariaLabel: label, title: label });
    this.#play.replaceChildren(icon(isPlaying ? ICONS.pause : ICONS.play));
  }
}
