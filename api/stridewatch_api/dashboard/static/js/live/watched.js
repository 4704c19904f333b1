/** What is known of one sensor. It keeps a fixed number of frames, however long the page stays open. */

import { known, mean } from "../charts/arithmetic.js";

const STALE_AFTER_MS = 5000;
const LATE_S = 1.5;
const CLOCK_WENT_BACK_S = 30;
const RECENT_FRAMES = 180;
const FEWEST_RECENT_FRAMES = 30;

/** @param {Api.Frame} frame @returns {Record<Api.Column, Api.Maybe>} */
function columnsOf({ control_entropy: entropy, rms_g: rms, cadence_spm, heart_rate_bpm, speed_kmh }) {
  return {
    control_entropy: entropy.resultant,
    control_entropy_vt: entropy.vt,
    control_entropy_ml: entropy.ml,
    control_entropy_ap: entropy.ap,
    rms_g: rms.resultant,
    rms_g_vt: rms.vt,
    rms_g_ml: rms.ml,
    rms_g_ap: rms.ap,
    cadence_spm,
    heart_rate_bpm,
    speed_kmh,
  };
}

/** @returns {Api.Series} */
function emptySeries() {
  return {
    t: [],
    activity: [],
    control_entropy: [],
    control_entropy_vt: [],
    control_entropy_ml: [],
    control_entropy_ap: [],
    rms_g: [],
    rms_g_vt: [],
    rms_g_ml: [],
    rms_g_ap: [],
    cadence_spm: [],
    heart_rate_bpm: [],
    speed_kmh: [],
  };
}

/** @typedef {Omit<Api.LiveRun, "sensor" | "series" | "silent_s">} Run */

/** @returns {Run} */
function emptyRun() {
  return {
    runner_id: null,
    running_since_s: null,
    notices: [],
    usual: { control_entropy: null, rms_g: null },
    test: null,
  };
}

const NAMES = /** @type {(keyof Api.Series)[]} */ (Object.keys(emptySeries()));

export class Watched {
  series = emptySeries();
  run = emptyRun();
  /** @type {Api.Sensor | undefined} */
  device;
  /** Rises with every change, so that a view can tell when it has nothing to draw. */
  version = 0;
  /** By the browser's clock, because a sensor's own times can run ahead of it or behind. */
  #heardAtMs = 0;
  #testSetAtMs = 0;
  #mostFrames;

  /** @param {string} sensor @param {number} mostFrames */
  constructor(sensor, mostFrames) {
    this.sensor = sensor;
    this.#mostFrames = mostFrames;
  }

  /** @param {Api.Frame} frame */
  addFrame(frame) {
    this.#heardAtMs = Date.now();
    this.handTo(frame.runner_id);
    if (frame.t < this.nowS - CLOCK_WENT_BACK_S) this.series = emptySeries();
    if (frame.t <= this.nowS) return;
    const row = { t: frame.t, activity: frame.activity, ...columnsOf(frame) };
    for (const name of NAMES) {
      /** @type {unknown[]} */
      const column = this.series[name];
      // A full column moves along in place. With push and shift, its storage would keep being reallocated.
      if (column.length < this.#mostFrames) column.push(row[name]);
      else column.copyWithin(0, 1)[column.length - 1] = row[name];
    }
    this.version++;
  }

  /** One runner's numbers must never show under the next one's name. @param {string | null} runnerId */
  handTo(runnerId) {
    if (this.run.runner_id && this.run.runner_id !== runnerId) {
      this.series = emptySeries();
      this.run = emptyRun();
      this.version++;
    }
    this.run.runner_id = runnerId;
  }

  /** @param {Run} run @param {number} askedAtMs An answer may be older than a test that was just started or stopped. */
  setRun(run, askedAtMs) {
    this.handTo(run.runner_id);
    this.run = askedAtMs > this.#testSetAtMs ? run : { ...run, test: this.run.test };
    this.version++;
  }

  /** @param {Api.Test} test */
  setTest(test) {
    this.run.test = test.state === "running" ? test : null;
    this.#testSetAtMs = Date.now();
    this.version++;
  }

  /** Takes the server's record of the run, and keeps the frames that have come since. @param {Api.Series} past @param {number} silentS */
  backfill(past, silentS) {
    const lastS = past.t.at(-1);
    if (lastS === undefined) return;
    const older = this.series.t.findLastIndex((t) => t <= lastS) + 1;
    const joined = NAMES.map((name) => [
      name,
      [...past[name], ...this.series[name].slice(older)].slice(-this.#mostFrames),
    ]);
    this.series = Object.fromEntries(joined);
    this.#heardAtMs = Math.max(this.#heardAtMs, Date.now() - 1000 * silentS);
    this.version++;
  }

  /** The time of the newest frame. */
  get nowS() {
    return this.series.t.at(-1) ?? -Infinity;
  }

  /** The same while frames come. In a gap it goes on, as the runner and the belt do. */
  get clockS() {
    return this.series.t.length && this.silentS > LATE_S ? this.nowS + this.silentS : this.nowS;
  }

  get silentS() {
    return this.#heardAtMs ? (Date.now() - this.#heardAtMs) / 1000 : Infinity;
  }

  get isStale() {
    return 1000 * this.silentS > STALE_AFTER_MS;
  }

  get activity() {
    return this.series.activity.at(-1);
  }

  /** Standing still has a high entropy of its own, from the sensor's noise, so it is not shown. @param {Api.Column} name */
  latest(name) {
    const isMoving = this.activity === "running" || this.activity === "walking";
    return name === "control_entropy" && !isMoving ? null : (this.series[name].at(-1) ?? null);
  }

  /**
   * The mean of the running in the last three minutes. A single window wanders too much to be judged.
   * @param {Api.Column} name
   */
  recent(name) {
    const activities = this.series.activity.slice(-RECENT_FRAMES);
    const values = known(
      this.series[name].slice(-RECENT_FRAMES).filter((_, at) => activities[at] === "running"),
    );
    return values.length < FEWEST_RECENT_FRAMES ? null : mean(values);
  }
}
