// The editor for the whole config. A text area lies over a coloured copy of its text, in which the
// mistakes are marked.

import { make, write } from "../../report/player/dom.js";
import { byId } from "./api.js";

/** @typedef {{message: string, whole: string, line: number, column: number, length: number}} Mistake */

/** Milliseconds without a keystroke before the text is run. */
const PAUSE = 250;
const TOKENS = /("(?:[^"\\]|\\.)*"|\/\/.*|\b[A-Za-z_]\w*(?=\s*:))/;

/** The line is 0 for a mistake that is not in the file `name`. @param {string} error @param {string} name @returns {Mistake[]} */
function mistakesIn(error, name) {
  return error.split("\n\nerror: ").filter(Boolean).map((whole) => {
    const [, file, line, column] = /^ --> (.*):(\d+):(\d+)$/m.exec(whole) ?? [];
    const length = /^[\s\d]*\|\s*(\^+)/m.exec(whole)?.[1].length ?? 1;
    return { message: whole.split("\n")[0], whole, line: file === name ? Number(line) : 0, column: Number(column), length };
  });
}

/** @param {string} text */
function coloured(text) {
  if (text.length > 2000) return [text];
  /** @param {string} token */
  const kind = (token) => (token.startsWith('"') ? "string" : token.startsWith("//") ? "comment" : "key");
  return text.split(TOKENS).map((token, at) => (at % 2 === 0 ? token : make("span", { class: kind(token) }, token)));
}

export class Editor {
  #area = make("textarea", { "aria-label": "The config's text", "aria-describedby": "mistakes", spellcheck: "false", autocapitalize: "off" });
  #copy = make("div", { class: "copy", "aria-hidden": "true" });
  #list = make("div", { id: "mistakes", role: "alert" });
  #name = make("h2");
  /** @type {Mistake[]} */
  #mistakes = [];
  #timer = 0;

  /** @param {(text: string) => void} edit @param {() => void} revert */
  constructor(edit, revert) {
    this.#area.addEventListener("input", () => {
      this.#mistakes = [];
      this.#paint();
      clearTimeout(this.#timer);
      this.#timer = window.setTimeout(() => edit(this.#area.value), PAUSE);
    });
    const title = make("div", { class: "title" }, this.#name, make("span", { class: "hint" }, "runs as you type; never saved"), make("button", { click: revert }, "Revert"));
    byId("editor").append(title, make("div", { class: "sheet" }, make("div", {}, this.#copy, this.#area)), this.#list);
  }

  /** @param {string} name @param {string} text */
  load(name, text) {
    clearTimeout(this.#timer);
    write(this.#name, name);
    if (this.#area.value !== text) this.#area.value = text;
    this.mark("");
  }

  /** @param {boolean} isOpen */
  toggle(isOpen = Boolean(byId("editor").hidden), takesFocus = true) {
    byId("editor").hidden = !isOpen;
    byId("edit").ariaPressed = String(isOpen);
    if (!takesFocus) return;
    if (isOpen && this.#area.selectionStart === this.#area.value.length) this.#area.setSelectionRange(0, 0);
    (isOpen ? this.#area : byId("edit")).focus();
  }

  /** Shows each mistake of an error in its place. @param {string} error */
  mark(error) {
    this.#mistakes = mistakesIn(error, this.#name.textContent ?? "");
    this.#area.ariaInvalid = String(this.#mistakes.length > 0);
    this.#paint();
    const entry = (/** @type {Mistake} */ mistake) => {
      const help = /= help: (.*)/.exec(mistake.whole)?.[1];
      if (mistake.line === 0) return make("pre", {}, mistake.whole);
      return make("button", { click: () => this.#goTo(mistake) }, make("strong", {}, `Line ${mistake.line}`), ` ${mistake.message}`, help ? make("small", {}, help) : "");
    };
    this.#list.replaceChildren(...this.#mistakes.map(entry));
    if (document.activeElement !== this.#area) this.#copy.querySelector(".wrong")?.scrollIntoView({ block: "nearest" });
  }

  /** @param {Mistake} mistake */
  #goTo({ line, column, length }) {
    const lines = this.#area.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0) + Array.from(lines[line - 1] ?? "").slice(0, column - 1).join("").length;
    this.#area.focus({ preventScroll: true });
    this.#area.setSelectionRange(start, start + length);
    this.#copy.children[line - 1]?.scrollIntoView({ block: "center" });
  }

  #paint() {
    const lines = document.createDocumentFragment();
    this.#area.value.split("\n").forEach((text, at) => {
      const mistake = this.#mistakes.find(({ line }) => line === at + 1);
      if (!mistake) return lines.append(make("div", {}, ...coloured(text)));
      const [letters, from] = [Array.from(text), mistake.column - 1];
      const [before, marked, after] = [[0, from], [from, from + mistake.length], [from + mistake.length]].map((ends) => letters.slice(...ends).join(""));
      lines.append(make("div", { class: "wrong" }, ...coloured(before), make("mark", {}, marked), ...coloured(after)));
    });
    this.#copy.replaceChildren(lines);
  }
}
