// An open config: what has been changed in it, the run that answers, and all that shows that run.

import { make, write } from "../../report/player/dom.js";
import { Player } from "../../report/player/player.js";
import { Channel, byId, shelf } from "./api.js";
import { Controls, showChanges, showRefusal } from "./controls.js";
import { Curve } from "./curve.js";
import { showDownloads } from "./downloads.js";
import { Editor } from "./editor.js";
import { drawHistogram } from "./histogram.js";
import { withSets, without } from "./settings.js";
import { PIN_NAMES, showFailure, showNumbers, showVerdict, showWaiting } from "./verdict.js";

/** @import { Job, Lesson, Run, Setup } from "./api.js" */

export class Bench {
  /** @type {Lesson | undefined} */
  lesson;
  player = new Player(byId("player"));
  controls = new Controls((sets, path) => this.#change(sets, path));
  editor = new Editor(
    (text) => this.#start({ ...this.#job, text, sets: [] }, "editor"),
    () => this.#revert(),
  );
  #curve = new Curve((sets, path) => this.#change(sets, path));
  #histogram = /** @type {Element} */ (byId("histogram").querySelector(".plot"));
  #channels = { run: new Channel(), clip: new Channel(), detail: new Channel() };
  /** The latest that was asked for. @type {Job} */
  #job = { lesson: null, text: "", sets: [] };
  /** The latest that the config's rules allowed. @type {Job | undefined} */
  #accepted;
  /** The origins of the changes since then. @type {Set<string>} */
  #pending = new Set();
  /** @type {Run | undefined} */
  #run;
  /** @type {Run[]} */
  #pins = [];
  #hasPlayback = false;

  constructor() {
    new ResizeObserver(() => this.#run && drawHistogram(this.#histogram, this.#run, this.#pins)).observe(this.#histogram);
  }

  close() {
    for (const channel of Object.values(this.#channels)) channel.cancel();
    this.#curve.clear();
    this.player.pause();
    [this.lesson, this.#accepted, this.#run, this.#pins, this.#hasPlayback] = [undefined, undefined, undefined, [], false];
  }

  /** @param {Lesson} lesson */
  open(lesson) {
    this.close();
    this.lesson = lesson;
    this.controls.show([]);
    this.editor.toggle(false, false);
    for (const part of [this.#histogram, byId("pins")]) part.replaceChildren();
    byId("playback").classList.add("empty");
    showWaiting();
    this.#revert();
  }

  pin() {
    if (!this.#run || this.#pins.includes(this.#run)) return;
    this.#pins = [...this.#pins, this.#run].slice(-PIN_NAMES.length);
    this.#compare();
  }

  download() {
    if (this.lesson && this.#run) showDownloads(this.lesson, this.#run, this.#pins, this.#curve);
  }

  #revert() {
    if (!this.lesson) return;
    const { name, text } = this.lesson;
    this.editor.load(name, text);
    void this.#start({ lesson: this.lesson === shelf.opened ? null : name, text, sets: [] }, "editor");
  }

  /** @param {string[]} sets @param {string} path */
  #change(sets, path) {
    // A control's stops were worked out for the accepted job, and not for its own moves since.
    const job = this.#accepted && this.#pending.size === 1 && this.#pending.has(path) && path !== "" ? this.#accepted : this.#job;
    void this.#start({ ...job, sets: withSets(job.sets, sets) }, path);
  }

  /** `origin` is the editor, or else the path of a control, if it was one. @param {Job} job @param {string} origin */
  async #start(job, origin, refusal = "") {
    this.#job = job;
    this.#pending.add(origin);
    for (const channel of Object.values(this.#channels)) channel.cancel();
    // A move along the curve leaves the curve as it is.
    if (origin !== this.#curve.path) this.#curve.cancel();
    showRefusal(refusal);
    showChanges(job.sets, (path) => void this.#start({ ...this.#job, sets: without(this.#job.sets, path) }, path));
    byId("bench").dataset.state = "running";
    /** @type {Setup | undefined} */
    let setup;
    await this.#channels.run.ask(job, "run", (part) => {
      if (part.setup) this.#accept(job, (setup = part.setup), origin);
      else if (part.result && setup) this.#show({ job, setup, result: part.result, label: this.#label(job) });
      else if (!setup && origin !== "editor" && this.#accepted && this.#accepted !== job) void this.#start(this.#accepted, "", part.error);
      else this.#fail(part.error ?? "", setup !== undefined);
    });
  }

  /** @param {Job} job */
  #label({ text, sets }) {
    return [...(text === this.lesson?.text ? [] : ["edited"]), ...sets].join(", ") || "as written";
  }

  /** @param {Job} job @param {Setup} setup @param {string} origin */
  #accept(job, setup, origin) {
    this.#accepted = job;
    this.#pending.clear();
    byId("controls").inert = false;
    this.controls.show(setup.controls);
    if (origin === "editor") this.editor.mark("");
    else this.editor.load(this.lesson?.name ?? "", setup.text);
  }

  /** @param {string} error @param {boolean} wasValid */
  #fail(error, wasValid) {
    byId("bench").dataset.state = "failed";
    this.player.pause();
    // The editor shows the rest of a mistake.
    showFailure(wasValid ? error : error.split("\n")[0]);
    if (wasValid) return;
    // Until the text is put right, no change to it can be run.
    byId("controls").inert = true;
    this.editor.toggle(true, false);
    this.editor.mark(error);
  }

  /** @param {Run} run */
  #show(run) {
    this.#run = run;
    byId("bench").dataset.state = "done";
    showVerdict(run, (set) => this.#change([set], ""));
    this.#compare();
    void this.#loadPlayback(run);
  }

  #compare() {
    if (!this.#run) return;
    showNumbers(this.#run, this.#pins);
    /** @param {Run} pin */
    const unpin = (pin) => {
      this.#pins = this.#pins.filter((other) => other !== pin);
      this.#compare();
      byId("pin").focus();
    };
    const chips = this.#pins.map((pin, at) =>
      make("button", { class: `chip pin-${at}`, title: "Unpin", "aria-label": `Unpin ${pin.label}`, click: () => unpin(pin) }, make("strong", {}, PIN_NAMES[at]), ` ${pin.label}`),
    );
    byId("pins").replaceChildren(...chips);
    drawHistogram(this.#histogram, this.#run, this.#pins);
    this.#curve.show([this.#run, ...this.#pins]);
  }

  /** @param {Run} run */
  async #loadPlayback({ job, result }) {
    const card = byId("playback");
    card.ariaBusy = "true";
    write(byId("playback-note"), card.classList.contains("empty") ? "Preparing the playback…" : "");
    const { clip, error } = await this.#channels.clip.askOnce(job, { clip: { from_ns: 0, to_ns: result.end_ns } });
    if (!clip && !error) return;
    card.ariaBusy = "false";
    card.classList.toggle("empty", !clip);
    write(byId("playback-note"), error ?? "");
    if (!clip) return;
    /** @type {(from: number, to: number) => Promise<typeof clip | undefined>} */
    const supplier = async (from, to) => {
      // The run that is being played may no longer be the one that is wanted.
      if (job !== this.#job) return undefined;
      return (await this.#channels.detail.askOnce(job, { clip: { from_ns: from, to_ns: to } })).clip;
    };
    // An exercise is followed from its start. In a long run there would be nothing to see there.
    const start = result.warmup_ns || (clip.instants < 500 ? 0 : Math.round(clip.to_ns / 3));
    this.player.load(clip, { supplier, time: this.#hasPlayback ? undefined : start });
    this.#hasPlayback = true;
  }
}
