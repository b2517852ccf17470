// The sliders and menus. The server says which there are, and what each of their stops sets.

import { make, write } from "../../report/player/dom.js";
import { byId } from "./api.js";
import { pathOf } from "./settings.js";

/** @import { Control } from "./api.js" */
/** @typedef {(sets: string[], path: string) => void} Change */

class Menu {
  #select = make("select");

  /** @param {Control} control @param {Change} change */
  constructor(control, change) {
    this.control = control;
    this.#select.addEventListener("change", () => change(this.control.stops[this.#select.selectedIndex].sets, control.path));
    this.element = make("label", { class: "control menu" }, make("span", {}, control.label), this.#select);
  }

  /** @param {Control} control */
  show(control) {
    this.control = control;
    const labels = control.stops.map(({ label }) => label);
    // An open list would close if it were made again.
    if (String(labels) !== String([...this.#select.options].map(({ text }) => text))) {
      this.#select.replaceChildren(...labels.map((label) => make("option", {}, label)));
    }
    Object.assign(this.#select, { selectedIndex: control.at ?? -1, disabled: control.refusal !== null, ariaLabel: control.label });
  }
}

class Slider {
  // From 1, so that where the stops are the whole numbers, its value is the setting's.
  #range = make("input", { type: "range", min: 1 });
  #box = make("input", { type: "text", autocomplete: "off", spellcheck: "false", placeholder: "not set" });
  #isHeld = false;

  /** @param {Control} control @param {Change} change */
  constructor(control, change) {
    this.control = control;
    const { path, label, unit } = control;
    this.#range.ariaLabel = label;
    this.#box.ariaLabel = `${label}, as a number`;
    this.#range.addEventListener("input", () => {
      this.#moveTo(this.#range.valueAsNumber - 1);
      change(this.control.stops[this.#range.valueAsNumber - 1].sets, path);
    });
    this.#range.addEventListener("pointerdown", () => (this.#isHeld = true));
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (this.#isHeld = false));
    this.#box.addEventListener("change", () => {
      const text = this.#box.value.trim();
      const stop = this.control.stops.find((known) => [known.label, String(known.x)].includes(text));
      change(stop?.sets ?? [...this.control.before, `${path}=${text.replace(/,(?=\d{3}\b)/g, "")}`], path);
    });
    const short = unit === "references" ? "refs" : unit;
    const head = make("div", {}, make("span", { title: path }, label), this.#box, make("small", {}, path.startsWith("pager.") ? "" : short));
    this.element = make("div", { class: "control slider" }, head, this.#range);
  }

  /** @param {number} by */
  nudge(by) {
    this.#range.stepUp(by);
    this.#range.dispatchEvent(new Event("input"));
  }

  /** @param {number | null} at */
  #moveTo(at) {
    const { stops, unit } = this.control;
    this.#range.valueAsNumber = (at ?? 0) + 1;
    this.#range.style.setProperty("--share", `${(100 * (at ?? 0)) / Math.max(stops.length - 1, 1)}%`);
    this.#box.value = at === null ? "" : stops[at].label;
    this.#range.ariaValueText = at === null ? "not set" : `${stops[at].label} ${stops[at].x === null ? "" : unit}`.trim();
    this.element.classList.toggle("unset", at === null || stops[at].x === null);
  }

  /** @param {Control} control */
  show(control) {
    // The stops must not shift under a hand that is moving along them.
    if (this.#isHeld && control.stops.length !== this.control.stops.length) {
      for (const stop of this.control.stops) stop.sets = control.stops.find(({ x }) => x === stop.x)?.sets ?? stop.sets;
      return;
    }
    this.control = control;
    this.#range.max = String(control.stops.length);
    this.#range.disabled = this.#box.disabled = control.refusal !== null;
    this.#moveTo(control.at);
  }
}

export class Controls {
  /** @type {Map<string, Menu | Slider>} */
  #all = new Map();
  #change;

  /** @param {Change} change */
  constructor(change) {
    this.#change = change;
  }

  /** Those that stay keep their elements, and so the focus. @param {Control[]} controls */
  show(controls) {
    if (String(controls.map(({ path }) => path)) !== String([...this.#all.keys()])) {
      /** @param {Control} control */
      const widget = (control) => new (control.measure ? Slider : Menu)(control, this.#change);
      this.#all = new Map(controls.map((control) => [control.path, widget(control)]));
      const focused = document.activeElement?.ariaLabel;
      byId("controls").replaceChildren(...[...this.#all.values()].map(({ element }) => element));
      for (const part of byId("controls").querySelectorAll("input, select")) {
        if (part instanceof HTMLElement && focused && part.ariaLabel === focused) part.focus();
      }
    }
    for (const control of controls) {
      const widget = this.#all.get(control.path);
      widget?.show(control);
      widget?.element.setAttribute("title", control.refusal?.replace(control.path, "This") ?? "");
      widget?.element.classList.toggle("varied", control.is_varied);
      widget?.element.classList.toggle("refused", control.refusal !== null);
    }
  }

  /** @param {string} path @param {number} by */
  nudge(path, by) {
    const widget = this.#all.get(path);
    if (widget instanceof Slider) widget.nudge(by);
  }
}

/** Lists what differs from the config's text. @param {string[]} sets @param {(path: string) => void} undo */
export function showChanges(sets, undo) {
  /** @param {string} set */
  const chip = (set) => make("button", { class: "chip", title: "Undo this", "aria-label": `Undo ${set}`, click: () => undo(pathOf(set)) }, set);
  byId("changes").replaceChildren(...sets.map(chip));
}

/** Says why a change was not made. @param {string} error */
export function showRefusal(error) {
  write(byId("refusal"), error.split("\n")[0]);
  if (error) byId("refusal").scrollIntoView({ block: "nearest" });
}
