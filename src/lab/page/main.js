// The page: which config is open, the buttons at its top, and the keys.

import { write } from "../../report/player/dom.js";
import { byId, shelf } from "./api.js";
import { Bench } from "./bench.js";
import { addressOf, showLessons, showNotes } from "./lessons.js";

const bench = new Bench();

function route() {
  const lesson = [...(shelf.opened ? [shelf.opened] : []), ...shelf.lessons].find((known) => addressOf(known) === location.hash.slice(1));
  byId("lessons").hidden = lesson !== undefined;
  byId("bench").hidden = lesson === undefined;
  const title = lesson ? (lesson.question ?? lesson.name) : "Choose a question";
  write(byId("question"), title);
  document.title = `${title} · thrashlab`;
  enlarge(undefined);
  if (lesson) bench.open(lesson);
  else bench.close();
}

/** @param {Element | undefined} card */
function enlarge(card) {
  byId("bench").dataset.enlarged = card?.id ?? "";
  for (const button of document.querySelectorAll(".enlarge")) button.ariaPressed = String(card?.contains(button) ?? false);
}

const darkness = matchMedia("(prefers-color-scheme: dark)");

/** @param {boolean} isDark */
function setTheme(isDark) {
  document.documentElement.dataset.theme = isDark ? "dark" : "light";
  bench.player.restyle();
}

const switchTheme = () => setTheme(document.documentElement.dataset.theme !== "dark");
const notes = () => bench.lesson && showNotes(bench.lesson);
const edit = () => {
  enlarge(undefined);
  bench.editor.toggle();
};

/** @type {Record<string, (() => unknown) | undefined>} */
const KEYS = {
  " ": () => bench.player.toggle(),
  ",": () => bench.player.step(-1),
  ".": () => bench.player.step(1),
  "[": () => bench.player.changeSpeed(-1),
  "]": () => bench.player.changeSpeed(1),
  "-": () => bench.controls.nudge("mpl", -1),
  "+": () => bench.controls.nudge("mpl", 1),
  "=": () => bench.controls.nudge("mpl", 1),
  "?": notes,
  d: () => bench.download(),
  e: edit,
  p: () => bench.pin(),
  t: switchTheme,
};

addEventListener("keydown", (event) => {
  if (!bench.lesson || event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
  if (event.key === "Escape") return byId("editor").hidden ? enlarge(undefined) : bench.editor.toggle(false);
  const action = KEYS[event.key.toLowerCase()];
  const ownsKey = `textarea, select, input[type=text]${event.key === " " ? ", button, input[type=checkbox]" : ""}`;
  if (!action || (event.target instanceof Element && event.target.matches(ownsKey))) return;
  event.preventDefault();
  action();
});
for (const [id, action] of Object.entries({ "show-notes": notes, edit, pin: KEYS.p, "show-downloads": KEYS.d, theme: switchTheme })) {
  byId(id).addEventListener("click", () => action?.());
}
for (const button of document.querySelectorAll(".enlarge")) {
  button.addEventListener("click", () => enlarge(button.ariaPressed === "true" ? undefined : (button.closest(".card") ?? undefined)));
}
darkness.addEventListener("change", () => setTheme(darkness.matches));
addEventListener("hashchange", route);
setTheme(darkness.matches);
showLessons();
route();
