/** Files on their way in. They go one at a time, and carry on while the coach looks at other pages. */

import { ApiError, get, messageOf, upload } from "../api/client.js";

const ASK_EVERY_MS = 700;

/** Tells of its progress by `change` events. */
export class Upload extends EventTarget {
  /** @type {"waiting" | "sending" | Api.Import["state"]} */
  state = "waiting";
  progress = 0;
  /** @type {Pick<Api.Import, "runs" | "warnings" | "error">} */
  report = { runs: [], warnings: [], error: null };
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
    this.report = { runs: [], warnings: [], error: messageOf(error) };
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
