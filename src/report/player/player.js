// Plays a clip. Where its steps are too coarse for the speed, and finer ones can be had, it asks
// for those around the present time.

import { Reel, reached } from "./clip.js";
import { make, write } from "./dom.js";
import { Lanes } from "./lanes.js";
import { MemoryMap } from "./memory.js";
import { FreeFrames, drawOwners } from "./strips.js";
import { Transport } from "./transport.js";
import { duration, narrate } from "./words.js";

/** @import { Clip } from "./clip.js" */
/** @typedef {(from: number, to: number) => Promise<Clip | undefined>} Supplier */

/** In seconds of playing: the past that is shown, the future that is asked for, and when more is. */
const [BEHIND, AHEAD, NOTICE] = [10, 40, 8];

export class Player {
  time = 0;
  #isPlaying = false;
  /** @type {Reel | undefined} */
  #whole;
  /** With the speed that it was asked for. @type {{reel: Reel, speed: number} | undefined} */
  #detail;
  /** @type {Supplier | undefined} */
  #supplier;
  /** The detail that is on its way. @type {{from: number, to: number, speed: number} | undefined} */
  #asked;
  #frame = 0;
  #drawnAt = 0;
  #toldAt = 0;
  #memory = new MemoryMap(() => this.redraw());
  #lanes = new Lanes((band) => {
    this.#memory.singledOut = band;
    this.redraw();
  });
  #free = new FreeFrames();
  #transport = new Transport(this);
  #caption = make("p", { class: "caption" });

  /** @param {HTMLElement} root */
  constructor(root) {
    this.root = root;
    root.classList.add("player");
    root.append(this.#memory.element, this.#lanes.element, this.#free.element, this.#caption, this.#transport.element);
    new ResizeObserver(() => this.restyle()).observe(root);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.restyle());
  }

  /**
   * Without a `time` it keeps its place and its speed, for another run of the same system.
   * @param {Clip} clip @param {{time?: number, supplier?: Supplier}} options
   */
  load(clip, { time, supplier } = { time: clip.from_ns }) {
    this.#whole = new Reel(clip);
    [this.#supplier, this.#detail, this.#asked] = [supplier, undefined, undefined];
    this.#memory.cast(this.#whole);
    this.#lanes.cast(this.#whole);
    this.#transport.cast(clip, time === undefined);
    this.seek(time ?? this.time);
    this.restyle();
  }

  /** @param {number} time */
  seek(time) {
    const { from_ns: from = 0, to_ns: to = 0 } = this.#whole?.clip ?? {};
    this.time = Math.min(Math.max(time, from), to);
    this.redraw();
  }

  toggle() {
    this.#isPlaying = !this.#isPlaying;
    this.#drawnAt = performance.now();
    this.seek(this.#isPlaying && this.time === this.#whole?.clip.to_ns ? 0 : this.time);
  }

  pause() {
    if (this.#isPlaying) this.toggle();
  }

  /** @param {number} by 1 or -1 */
  step(by) {
    this.pause();
    const reel = this.#reel();
    if (!reel) return;
    const { times, clip } = reel;
    this.seek(by > 0 ? (times[reached(times, this.time)] ?? clip.to_ns) : (times[reached(times, this.time) - 2] ?? clip.from_ns));
  }

  /** @param {number} by 1 or -1 */
  changeSpeed(by) {
    this.#transport.changeSpeed(by);
  }

  /** After a change of size or of colours. */
  restyle() {
    if (this.#whole) drawOwners(this.#transport.backdrop, this.#whole);
    this.redraw();
  }

  redraw() {
    if (this.#frame === 0) this.#frame = requestAnimationFrame(() => this.#draw());
  }

  #needsDetail() {
    const { grain_ns: grain = 0, to_ns: end = 0 } = this.#whole?.clip ?? {};
    return this.#supplier !== undefined && grain > 0 && (BEHIND + AHEAD) * this.#transport.speed < end / 2;
  }

  /** The one to play now, unless that is still on its way. */
  #reel() {
    if (!this.#needsDetail()) return this.#whole;
    return this.#detail?.reel.covers(this.time) ? this.#detail.reel : undefined;
  }

  /** @param {number} end */
  async #askForDetail(end) {
    const [time, speed] = [this.time, this.#transport.speed];
    /** @param {{from: number, to: number, speed: number}} span */
    const serves = (span) => span.speed === speed && span.from <= Math.max(time - speed, 0) && span.to >= Math.min(time + NOTICE * speed, end);
    const { from_ns: from = 0, to_ns: to = 0 } = this.#detail?.reel.clip ?? {};
    const isComing = this.#asked?.speed === speed && this.#asked.from <= time && time <= this.#asked.to;
    if (isComing || serves({ from, to, speed: this.#detail?.speed ?? 0 })) return;
    const asked = { from: Math.max(Math.floor(time - BEHIND * speed), 0), to: Math.ceil(time + AHEAD * speed), speed };
    this.#asked = asked;
    const clip = await this.#supplier?.(asked.from, asked.to);
    if (this.#asked !== asked) return;
    this.#asked = undefined;
    // Without finer steps, the coarse ones will do.
    if (clip) this.#detail = { reel: new Reel({ ...clip, watermarks: this.#whole?.clip.watermarks ?? null }), speed };
    else this.#supplier = undefined;
    this.redraw();
  }

  #draw() {
    this.#frame = 0;
    if (!this.#whole) return;
    const [now, end, speed] = [performance.now(), this.#whole.clip.to_ns, this.#transport.speed];
    if (this.#isPlaying && this.#reel()) this.time = Math.min(this.time + (Math.min(now - this.#drawnAt, 250) / 1000) * speed, end);
    this.#isPlaying &&= this.time < end;
    this.#drawnAt = now;
    if (this.#needsDetail()) void this.#askForDetail(end);

    const reel = this.#reel() ?? this.#whole;
    reel.seek(this.time);
    this.root.ariaBusy = String(!this.#reel());
    const pace = (speed * this.#whole.clip.instants) / (end - this.#whole.clip.from_ns);
    this.#lanes.draw(reel, !this.#isPlaying || pace < 85);
    const isGlowing = this.#memory.draw(reel);
    this.#free.draw(reel, this.time, Math.min(BEHIND * speed, end));
    this.#transport.draw(this.time, this.#isPlaying);
    // Slowly enough to be read.
    if (!this.#isPlaying || now - this.#toldAt > (pace > 4 ? 1200 : 0)) {
      const grain = reel.clip.grain_ns > 0 ? `in a step of ${duration(reel.clip.grain_ns)}` : "";
      write(this.#caption, this.#reel() ? [narrate(reel), grain].filter(Boolean).join(", ") : "");
      this.#toldAt = now;
    }
    if (this.#isPlaying || isGlowing) this.redraw();
  }
}
