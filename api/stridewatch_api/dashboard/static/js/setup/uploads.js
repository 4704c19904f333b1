/** Files on their way in. They go one at a time, and carry on while the coach looks at other pages. */

import { ApiError, get, messageOf, upload } from "../api/client.js";

const ASK_EVERY_MS = 700;

/** Tells of its progress by `change` events, and of later news by `caught-up`. */
export class Upload extends EventTarget {
  /** @type {"waiting" | "sending" | Api.Import["state"]} */
  state = "waiting";
  progress = 0;
  /** @type {Pick<Api.Import, "runs" | "sessions" | "warnings" | "error"> & {id?: string}} */
  report = { runs: [], sessions: {}, warnings: [], error: null };
  /** @type {import("../ui/forms.js").Values} */
  options = {};

  /** @param {File} file @param {string} address */
  constructor(file, address) {
    super();
    this.file = file;
    this.address = address;
  }

  /** @param {import("../ui/forms.js").Values} options */
  send(options) {
    this.options = options;
    this.#moveTo("waiting", 0);
    turn = turn.then(async () => {
      try {
        this.#follow(
          await upload(this.address, this.file, options, (share) => this.#moveTo("sending", share)),
        );
      } catch (error) {
        this.#fail(error);
      }
    });
  }

  /** Its runs may since have been moved, given away or deleted. @param {Api.Import[]} jobs */
  catchUp(jobs) {
    const job = jobs.find(({ id }) => id === this.report.id);
    if (this.state !== "done" || !job) return;
    this.report = job;
    this.dispatchEvent(new Event("caught-up"));
  }

  /** @param {Api.Import} job */
  async #follow(job) {
    this.report = job;
    this.#moveTo(job.state, job.progress);
    if (job.state === "done" || job.state === "failed") return;
    await new Promise((resolve) => setTimeout(resolve, ASK_EVERY_MS));
    try {
      this.#follow(await get(`/imports/${job.id}`));
    } catch (error) {
      // A job outlives a restart of the server.
      if (error instanceof ApiError && (error.status === 0 || error.status >= 502)) this.#follow(job);
      else this.#fail(error);
    }
  }

  /** @param {unknown} error */
  #fail(error) {
    this.report = { runs: [], sessions: {}, warnings: [], error: messageOf(error) };
    this.#moveTo("failed", 0);
  }

  /** @param {Upload["state"]} state @param {number} progress */
  #moveTo(state, progress) {
    this.state = state;
    this.progress = progress;
    this.dispatchEvent(new Event("change"));
  }
}

/** Those of this tab, newest first. @type {Upload[]} */
export const uploads = [];
let turn = Promise.resolve();

addEventListener("beforeunload", (event) => {
  if (uploads.some(({ state }) => state === "waiting" || state === "sending")) event.preventDefault();
});
