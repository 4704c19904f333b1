/** The upload queue. Files go one at a time, and carry on while the coach looks at other pages. */

import { ApiError, get, messageOf, uploadFile } from "../api/client.js";

/** @import { Values } from "../ui/forms.js" */

const POLL_MS = 700;

/**
 * @typedef {{runner_id: string} | {team_id: string}} UploadTarget A named runner, or whoever in a team had the sensor.
 */

/**
 * One file's upload and import. It fires `change` as it progresses, and `refreshed` when its report is read
 * again.
 */
export class Upload extends EventTarget {
  /** @type {"waiting" | "sending" | Api.Import["state"]} */
  state = "waiting";
  progress = 0;
  /** @type {Pick<Api.Import, "runs" | "sessions" | "warnings" | "error"> & Partial<Api.Import>} */
  report = { runs: [], sessions: {}, warnings: [], error: null };
  /** @type {Values} */
  options = {};

  /** @param {File} file @param {UploadTarget} target */
  constructor(file, target) {
    super();
    this.file = file;
    this.target = target;
  }

  /** @param {Values} options */
  send(options) {
    this.options = options;
    this.#setState("waiting", 0);
    queueTail = queueTail.then(async () => {
      try {
        this.#follow(await this.#post());
      } catch (error) {
        this.#fail(error);
      }
    });
  }

  /**
   * Takes its report from a fresh list of jobs. Its sessions may since have been moved, given away or
   * deleted.
   * @param {Api.Import[]} jobs
   */
  refreshFrom(jobs) {
    const job = jobs.find(({ id }) => id === this.report.id);
    if (this.state !== "done" || !job) return;
    this.report = job;
    this.dispatchEvent(new Event("refreshed"));
  }

  #post() {
    const { target, file, options } = this;
    /** @param {number} share */
    const onProgress = (share) => this.#setState("sending", share);
    return "runner_id" in target
      ? uploadFile("/runners/{runner_id}/recordings", target, file, options, onProgress)
      : uploadFile("/recordings", target, file, options, onProgress);
  }

  /** Polls a job until it ends. @param {Api.Import} job */
  async #follow(job) {
    this.report = job;
    this.#setState(job.state, job.progress);
    if (job.state === "done" || job.state === "failed") return;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    try {
      this.#follow(await get("/imports/{import_id}", { import_id: job.id }));
    } catch (error) {
      // A job outlives a restart of the server.
      if (error instanceof ApiError && (error.status === 0 || error.status >= 502)) this.#follow(job);
      else this.#fail(error);
    }
  }

  /** @param {unknown} error */
  #fail(error) {
    this.report = { runs: [], sessions: {}, warnings: [], error: messageOf(error) };
    this.#setState("failed", 0);
  }

  /** @param {Upload["state"]} state @param {number} progress */
  #setState(state, progress) {
    this.state = state;
    this.progress = progress;
    this.dispatchEvent(new Event("change"));
  }
}

/** This tab's uploads, newest first. @type {Upload[]} */
export const uploads = [];
let queueTail = Promise.resolve();

addEventListener("beforeunload", (event) => {
  if (uploads.some(({ state }) => state === "waiting" || state === "sending")) event.preventDefault();
});
