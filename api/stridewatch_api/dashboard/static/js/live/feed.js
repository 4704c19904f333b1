/** Keeps each live sensor's state up to date, and reconnects whenever the server is lost. */

import { get, list, url } from "../api/client.js";
import { SensorState } from "./sensor-state.js";

/** @import { PageContext } from "../shell/context.js" */

const RETRY_MS = 2000;
const TILES = { keptS: 300, pollMs: 5000 };
const ONE_SENSOR = { keptS: 2 * 3600, pollMs: 2000 };
const DEAD_STREAM_MS = 20_000;
const FORGET_AFTER_S = 30 * 60;

export class Feed {
  /** @type {Map<string, SensorState>} */
  sensors = new Map();
  isLost = false;
  /** @type {EventSource | undefined} */
  #stream;
  #lastEventAtMs = 0;
  #needsBackfill = false;
  #isPolling = false;
  #context;
  #sensor;
  #settings;

  /** @param {PageContext} context @param {string} [sensor] That one alone, with its whole run. */
  constructor(context, sensor) {
    this.#context = context;
    this.#sensor = sensor;
    this.#settings = sensor ? ONE_SENSOR : TILES;
  }

  async start() {
    const { signal, every } = this.#context;
    await this.#load(true);
    this.#connect();
    every(this.#settings.pollMs, () => this.poll());
    every(RETRY_MS, () => this.#stream || this.#connect());
    // A browser allows only six connections to a server, so a tab that is out of sight gives its own up.
    document.addEventListener(
      "visibilitychange",
      () => (document.hidden ? this.#disconnect() : this.#connect()),
      { signal },
    );
    signal.addEventListener("abort", () => this.#disconnect());
  }

  /** @param {string} sensor */
  of(sensor) {
    const state = this.sensors.get(sensor) ?? new SensorState(sensor, this.#settings.keptS);
    this.sensors.set(sensor, state);
    return state;
  }

  /** Fetches what the frames do not carry: link, battery, usual range, notices and test. */
  async poll() {
    if (this.#isPolling || document.hidden) return;
    const withFrames = this.#needsBackfill;
    this.#needsBackfill = false;
    this.#isPolling = true;
    try {
      await this.#load(withFrames);
    } catch {
      this.#needsBackfill ||= withFrames;
    }
    this.#isPolling = false;
  }

  #connect() {
    this.#disconnect();
    if (this.#context.signal.aborted || document.hidden) return;
    const stream = new EventSource(url("/live", { sensor: this.#sensor, notices: true }));
    this.#stream = stream;
    this.#lastEventAtMs = Date.now();
    stream.onopen = () => {
      this.isLost = false;
      this.#needsBackfill = true;
      this.poll();
    };
    stream.onmessage = ({ data }) => {
      /** @type {Api.Frame} */
      const frame = JSON.parse(data);
      this.#lastEventAtMs = Date.now();
      this.of(frame.sensor).addFrame(frame);
    };
    stream.addEventListener("notice", () => this.poll());
    // The browser's own retrying gives up for good at a proxy's error page.
    stream.onerror = () => {
      this.isLost = true;
      this.#disconnect();
    };
  }

  #disconnect() {
    this.#stream?.close();
    this.#stream = undefined;
  }

  /** @param {boolean} withFrames */
  async #load(withFrames) {
    const requestedAtMs = Date.now();
    const [devices, runs] = await this.#fetch(withFrames ? this.#settings.keptS : 0);
    for (const { sensor, series, silent_s, ...run } of runs) {
      const state = this.of(sensor);
      const isNewRun = run.running_since_s !== state.run.running_since_s;
      this.#needsBackfill ||= isNewRun && !withFrames && Boolean(this.#sensor);
      state.setRun(run, requestedAtMs);
      state.backfill(series, silent_s ?? Infinity);
    }
    for (const device of devices) {
      if (!device.online && !this.sensors.has(device.id)) continue;
      const state = this.of(device.id);
      state.device = device;
      state.setRunner(device.runner_id);
    }
    for (const { sensor, device, silentS } of this.sensors.values()) {
      if (!this.#sensor && !device?.online && silentS > FORGET_AFTER_S) this.sensors.delete(sensor);
    }
    // A connection can die with no error, as when a laptop sleeps.
    const isSilent = Date.now() - this.#lastEventAtMs > DEAD_STREAM_MS;
    if (this.#stream && isSilent && devices.some(({ online }) => online)) this.#connect();
  }

  /** @param {number} seconds @returns {Promise<[Api.Sensor[], Api.LiveRun[]]>} */
  async #fetch(seconds) {
    if (!this.#sensor) return Promise.all([list("/sensors"), list("/live/runs", { seconds })]);
    const sensor = this.#sensor;
    const [device, run] = await Promise.all([
      get("/sensors/{sensor}", { sensor }),
      get("/sensors/{sensor}/run", { sensor, seconds }),
    ]);
    return [[device], [run]];
  }
}
