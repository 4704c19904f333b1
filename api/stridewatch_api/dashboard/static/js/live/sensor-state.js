/** What is known of one sensor. It keeps a fixed number of frames, however long the page stays open. */

import { mean, nonNull } from "../charts/arithmetic.js";
import { columnOf, entropyMeasure, seriesMeasures, signalEntryOf } from "../ui/measures.js";

const STALE_AFTER_MS = 5000;
const LATE_S = 1.5;
const CLOCK_WENT_BACK_S = 30;
const RECENT_FRAMES = 180;
const MIN_RECENT_FRAMES = 30;

/** A series with a column for each measure that the live pages show. */
function emptySeries() {
  const columns = Object.fromEntries(seriesMeasures().map(({ id }) => [id, []]));
  return /** @type {Api.Columns} */ ({ t: [], activity: [], control_entropy: [], ...columns });
}

/** @param {Api.Columns} series */
const columnNames = (series) => /** @type {(keyof Api.Columns)[]} */ (Object.keys(series));

/**
 * @typedef {Omit<Api.LiveRun, "sensor" | "series" | "silent_s" | "usual"> & {usual?: Api.LiveRun["usual"]}} LiveRun
 */

/** @returns {LiveRun} */
function emptyRun() {
  return {
    runner_id: null,
    running_since_s: null,
    notices: [],
    test: null,
  };
}

export class SensorState {
  series = emptySeries();
  run = emptyRun();
  /** @type {Api.Sensor | undefined} */
  device;
  /** Rises with every change, so that a view can tell when it has nothing to draw. */
  version = 0;
  /**
   * When the last frame came, by the browser's clock, because a sensor's own times can run ahead of it or
   * behind.
   */
  #receivedAtMs = 0;
  #testSetAtMs = 0;
  #measures = seriesMeasures();
  #maxFrames;

  /** @param {string} sensor @param {number} maxFrames */
  constructor(sensor, maxFrames) {
    this.sensor = sensor;
    this.#maxFrames = maxFrames;
  }

  /** @param {Api.Frame} frame */
  addFrame(frame) {
    this.#receivedAtMs = Date.now();
    this.setRunner(frame.runner_id);
    if (frame.t < this.nowS - CLOCK_WENT_BACK_S) this.series = emptySeries();
    if (frame.t <= this.nowS) return;
    this.#append(this.series.t, frame.t);
    this.#append(this.series.activity, frame.activity);
    for (const measure of this.#measures)
      this.#append(columnOf(this.series, measure), signalEntryOf(frame, measure));
    this.version++;
  }

  /**
   * Adds a value, and drops the oldest from a full column.
   * @template Value
   * @param {Value[]} column @param {Value} value
   */
  #append(column, value) {
    // A full column moves along in place. With push and shift, its storage would keep being reallocated.
    if (column.length < this.#maxFrames) column.push(value);
    else column.copyWithin(0, 1)[column.length - 1] = value;
  }

  /**
   * Sets the sensor's runner. A change clears the numbers, which must not show under the next one's name.
   * @param {string | null} runnerId
   */
  setRunner(runnerId) {
    if (this.run.runner_id && this.run.runner_id !== runnerId) {
      this.series = emptySeries();
      this.run = emptyRun();
      this.version++;
    }
    this.run.runner_id = runnerId;
  }

  /**
   * @param {LiveRun} run
   * @param {number} requestedAtMs An answer may be older than a test that was just started or stopped.
   */
  setRun(run, requestedAtMs) {
    this.setRunner(run.runner_id);
    this.run = requestedAtMs > this.#testSetAtMs ? run : { ...run, test: this.run.test };
    this.version++;
  }

  /** @param {Api.Test} test */
  setTest(test) {
    this.run.test = test.state === "running" ? test : null;
    this.#testSetAtMs = Date.now();
    this.version++;
  }

  /**
   * Takes the server's record of the run, and keeps the frames that have come since.
   * @param {Api.Series} past @param {number} silentS
   */
  backfill(past, silentS) {
    const lastS = past.t.at(-1);
    if (lastS === undefined) return;
    const older = this.series.t.findLastIndex((t) => t <= lastS) + 1;
    const joined = columnNames(this.series).map((name) => [
      name,
      [...past[name], ...this.series[name].slice(older)].slice(-this.#maxFrames),
    ]);
    this.series = Object.fromEntries(joined);
    this.#receivedAtMs = Math.max(this.#receivedAtMs, Date.now() - 1000 * silentS);
    this.version++;
  }

  /** The time of the newest frame. */
  get nowS() {
    return this.series.t.at(-1) ?? -Infinity;
  }

  /** The sensor's present time. It goes on through a gap in the frames, as the runner and the belt do. */
  get clockS() {
    return this.series.t.length && this.silentS > LATE_S ? this.nowS + this.silentS : this.nowS;
  }

  get silentS() {
    return this.#receivedAtMs ? (Date.now() - this.#receivedAtMs) / 1000 : Infinity;
  }

  get isStale() {
    return 1000 * this.silentS > STALE_AFTER_MS;
  }

  get activity() {
    return this.series.activity.at(-1);
  }

  /**
   * The newest value. Entropy is null while the runner stands, when it measures only the sensor's noise.
   * @param {Api.Measure} measure
   */
  latest(measure) {
    const isMoving = this.activity === "running" || this.activity === "walking";
    return measure === entropyMeasure() && !isMoving ? null : (columnOf(this.series, measure).at(-1) ?? null);
  }

  /**
   * The mean of the running in the last three minutes. A single window wanders too much to be judged.
   * @param {Api.Measure} measure
   */
  recent(measure) {
    const activities = this.series.activity.slice(-RECENT_FRAMES);
    const values = nonNull(
      columnOf(this.series, measure)
        .slice(-RECENT_FRAMES)
        .filter((_, at) => activities[at] === "running"),
    );
    return values.length < MIN_RECENT_FRAMES ? null : mean(values);
  }
}
