// The list of lessons, and a lesson's notes.

import { make } from "../../report/player/dom.js";
import { byId, shelf } from "./api.js";

/** @import { Lesson } from "./api.js" */

/** What follows the # in its address. @param {Lesson} lesson */
export function addressOf(lesson) {
  return lesson === shelf.opened ? "" : `/${encodeURIComponent(lesson.name.replace(/^configs\/|\.ron$/g, ""))}`;
}

export function showLessons() {
  const cards = [...(shelf.opened ? [shelf.opened] : []), ...shelf.lessons].map((lesson) => {
    const name = lesson === shelf.opened ? `${lesson.name} (yours)` : lesson.name;
    return make("a", { class: "card", href: `#${addressOf(lesson)}` }, make("span", {}, lesson.question ?? lesson.name), make("code", {}, name));
  });
  byId("lessons").replaceChildren(...(shelf.error ? [make("p", { class: "card", role: "alert" }, shelf.error)] : []), ...cards);
}

/** @param {Lesson} lesson */
export function showNotes({ question, name, notes }) {
  /** @param {string} note */
  const paragraph = (note) => (/^\s{2}/.test(note) ? make("pre", {}, note.replace(/^ {4}/gm, "")) : make("p", {}, note));
  byId("notes-text").replaceChildren(make("h2", {}, question ?? name), ...notes.map(paragraph));
  /** @type {HTMLDialogElement} */ (byId("notes")).showModal();
}
