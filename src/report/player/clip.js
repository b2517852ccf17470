// Winds a clip to any time. src/playback/clip.rs writes the list of numbers that is read here.

/**
 * @typedef {{slot: number, name: string, colour: number[], others: number}} Member
 * @typedef {{from_ns: number, to_ns: number, grain_ns: number, instants: number, frames: number,
 *   stride: number, cpus: number, watermarks: number[] | null, processes: Member[], acts: string[],
 *   start: number[], steps: number[][]}} Clip
 */

/** Places in the list. From `processes` on come each one's state, each band's frames, and the cells. */
export const AT = { free: 0, dirty: 1, reading: 2, writing: 3, pager: 4, woke: 5, census: 6, act: 11, processes: 16 };
export const DIRTY = 1;
export const IN_TRANSIT = 2;
export const PAGE_SHIFT = 9;
const SHARED = [142, 151, 166];

/** The band of a cell's owner, or -1 if it is free. @param {number} cell */
export function band(cell) {
  return ((cell % (1 << PAGE_SHIFT)) >> 2) - 1;
}

/** How many of the ascending `times` are at or before `time`. @param {number[]} times @param {number} time */
export function reached(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class Reel {
  /** How many steps have been played. */
  played = 0;
  /** @type {Map<number, {times: number[], values: number[]}>} */
  #histories = new Map();

  /** @param {Clip} clip */
  constructor(clip) {
    this.clip = clip;
    this.list = [...clip.start];
    this.firstBand = AT.processes + clip.processes.length;
    this.firstCell = this.firstBand + clip.processes.length + 1;
    /** By band: each process, and then shared pages. */
    this.colours = [...clip.processes.map(({ colour }) => colour), SHARED].map((colour) => `rgb(${colour.join(" ")})`);
    let time = clip.from_ns;
    this.times = clip.steps.map(([gap]) => (time += gap));
    const list = [...clip.start];
    /** For each step, the step that undoes it. */
    this.undoings = clip.steps.map((step) => {
      const undoing = [...step];
      for (let at = 1; at < step.length; at += 2) [undoing[at + 1], list[step[at]]] = [list[step[at]], step[at + 1]];
      return undoing;
    });
  }

  /** @param {number} time */
  covers(time) {
    return time >= this.clip.from_ns && time <= this.clip.to_ns;
  }

  /** @param {number} time */
  seek(time) {
    const goal = reached(this.times, time);
    while (this.played !== goal) {
      const step = this.played < goal ? this.clip.steps[this.played++] : this.undoings[--this.played];
      for (let at = 1; at < step.length; at += 2) this.list[step[at]] = step[at + 1];
    }
  }

  /** Every value that one place of the list takes, and from when. @param {number} place */
  history(place) {
    const known = this.#histories.get(place);
    if (known) return known;
    const history = { times: [this.clip.from_ns], values: [this.clip.start[place]] };
    this.clip.steps.forEach((step, index) => {
      for (let at = 1; at < step.length; at += 2) {
        if (step[at] !== place) continue;
        history.times.push(this.times[index]);
        history.values.push(step[at + 1]);
      }
    });
    this.#histories.set(place, history);
    return history;
  }

  /** A process's lane, and what orders it there: its CPU, or else its arrival. @param {number} index */
  process(index) {
    const value = this.list[AT.processes + index];
    return { lane: value % 8, order: Math.floor(value / 8) };
  }

  /** The latest step's event. Each number is -1 where it has none. */
  act() {
    const [kind, slot, page, frame, earlier] = this.list.slice(AT.act, AT.processes).map((value) => value - 1);
    return { kind: this.clip.acts[kind] ?? "", slot, page, frame, earlier };
  }
}
