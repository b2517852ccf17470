// Numbers and events, as a person would say them.

/** @import { Reel } from "./clip.js" */

/** @type {[number, string][]} */
const TIME_UNITS = [[1e9, "s"], [1e6, "ms"], [1e3, "µs"], [1, "ns"]];

/** @param {number} number */
export function count(number) {
  return number.toLocaleString("en", { maximumFractionDigits: 0 });
}

/** @param {number} nanoseconds */
export function timeUnit(nanoseconds) {
  return TIME_UNITS.find(([size]) => nanoseconds >= size) ?? TIME_UNITS[3];
}

/** @param {number} nanoseconds */
export function duration(nanoseconds) {
  const [size, unit] = timeUnit(nanoseconds);
  return `${(nanoseconds / size).toLocaleString("en", { maximumSignificantDigits: 3 })} ${unit}`;
}

/** 1, 2, 5, 10, 20 and so on, within a range. @param {number} low @param {number} high */
export function roundNumbers(low, high) {
  const all = [];
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) {
    all.push(...[1, 2, 5].map((times) => Number(`${times}e${power}`)));
  }
  return all.filter((number) => number >= low && number <= high);
}

/** What the latest step of a reel did. @param {Reel} reel */
export function narrate(reel) {
  const { kind, slot, page, frame, earlier } = reel.act();
  /** @param {number} of */
  const name = (of) => reel.clip.processes.find((process) => process.slot === of)?.name ?? `process ${of}`;
  const who = slot < 0 ? "a shared region" : name(slot);
  const what = page < 0 ? "a page" : `page ${page}`;
  const whose = earlier < 0 ? "" : earlier === slot ? ", its own" : `, which was ${name(earlier)}’s`;
  const takes = frame < 0 ? "" : ` and takes frame ${frame}${whose}`;
  /** @type {Record<string, string>} */
  const sentences = {
    write_done: `${what} of ${who} has been written to the disk`,
    dispatch: `${who} gets a CPU`,
    preempt: `${who} has used its quantum`,
    ready: `${who} is ready to run`,
    sleep: `${who} goes to sleep`,
    pager_sleep: "the pager goes back to sleep",
    evict: `${who} loses ${what}, in frame ${frame}`,
    pager_wake: "the pager wakes, to free frames",
    start: `${who} starts`,
    map: `${who} maps ${what}, which it shares`,
    rescue: `${who} faults on ${what} and finds it still in memory`,
    zero_fill: `${who} first touches ${what}${takes}`,
    copy_on_write: `${who} copies ${what}${takes}`,
    major_fault: `${who} faults on ${what}${takes}`,
    resume: `load control resumes ${who}`,
    suspend: `load control suspends ${who}`,
    exit: `${who} ends`,
    oom_kill: `${who} is killed, for want of memory`,
  };
  return sentences[kind] ?? "";
}
