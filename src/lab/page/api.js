// Asking the server. src/lab/job.rs answers.

/** @import { Clip } from "../../report/player/clip.js" */

/**
 * @typedef {{name: string, question: string | null, notes: string[], text: string}} Lesson
 * @typedef {{lessons: Lesson[], opened: Lesson | null, error: string | null, max_body: number, too_large: string}} Shelf
 * @typedef {{lesson: string | null, text: string, sets: string[]}} Job
 * @typedef {"Count" | "Number" | "Share" | "Nanoseconds" | "Bytes"} Measure
 * @typedef {{label: string, x: number | null, is_on_curve: boolean, sets: string[]}} Stop
 * @typedef {{path: string, label: string, measure: Measure | null, unit: string, is_logarithmic: boolean,
 *   stops: Stop[], at: number | null, before: string[], is_varied: boolean, refusal: string | null}} Control
 * @typedef {{key: string, label: string, measure: Measure, unit: string}} Metric
 * @typedef {{controls: Control[], metrics: Metric[], text: string, whole: string}} Setup
 * @typedef {Record<string, {value: number | null, text: string} | undefined>} Values
 * @typedef {{thrashed_from_ns: number | null, starved: number, bottleneck: string, finding: string,
 *   advice: string | null, try: string[], improves: string | null}} Verdict
 * @typedef {{values: Values, verdict: Verdict, latencies: number[][], warnings: string[], warmup_ns: number, end_ns: number}} Result
 * @typedef {{job: Job, setup: Setup, result: Result, label: string}} Run
 * @typedef {{error?: string, setup?: Setup, result?: Result, clip?: Clip, report?: string,
 *   point?: {at: number, values: Values | null, error: string | null}}} Part
 */

const GONE = "The lab’s server does not answer. Start thrashlab lab again, and open the address that it prints.";

/** @type {Shelf} */
export const shelf = await (await fetch("shelf")).json();

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** One job at a time. A newer one withdraws the older, which the server then kills. */
export class Channel {
  #withdrawal = new AbortController();

  cancel() {
    this.#withdrawal.abort();
  }

  /**
   * Gives each part of the answer to `take` as it comes. Resolves to whether it ran to its end.
   * @param {Job} job @param {unknown} task @param {(part: Part) => void} take
   */
  async ask(job, task, take) {
    this.cancel();
    const { signal } = (this.#withdrawal = new AbortController());
    for await (const part of parts(new Blob([JSON.stringify({ ...job, task })]), signal)) {
      if (!signal.aborted) take(part);
    }
    return !signal.aborted;
  }

  /** For an answer of one part, which is empty if the job is withdrawn. @param {Job} job @param {unknown} task */
  async askOnce(job, task) {
    /** @type {Part} */
    let answer = {};
    return (await this.ask(job, task, (part) => (answer = part))) ? answer : {};
  }
}

/** @param {Blob} body @param {AbortSignal} signal @returns {AsyncGenerator<Part>} */
async function* parts(body, signal) {
  if (body.size > shelf.max_body) return yield { error: shelf.too_large };
  try {
    const response = await fetch("job", { method: "POST", body: await body.text(), signal });
    if (!response.ok || !response.body) return yield { error: await response.text() };
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let read = await reader.read(); !read.done; read = await reader.read()) {
      const lines = (rest + read.value).split("\n");
      rest = lines.pop() ?? "";
      yield* lines.map((line) => JSON.parse(line));
    }
  } catch {
    yield { error: GONE };
  }
}
