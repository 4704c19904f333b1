/** One file's progress, and what became of each run in it. */

import { links } from "../shell/links.js";
import { badge } from "../ui/badges.js";
import { button } from "../ui/buttons.js";
import { ask } from "../ui/dialogs.js";
import { h, slot } from "../ui/dom.js";
import { capitalised, counted, duration } from "../ui/format.js";
import { asksForOption, fileOptionFields, inFormsWords } from "./file-options.js";
import { sheetButtons } from "./sheets.js";

/** @import { Visit } from "../shell/visit.js" */
/** @import { Upload } from "./uploads.js" */

const BUSY_WORDS = {
  waiting: "Waiting",
  sending: "Sending",
  queued: "In the queue",
  running: "Looking for runs",
};

const SPREADSHEET = /\.(xlsx|csv|tsv)$/i;

/** @type {Record<string, string>} */
const OUTCOMES = { stored: "stored", replaced: "replaced a shorter copy", duplicate: "already stored" };

/** @param {Visit} visit @param {Upload} upload @param {AbortSignal} signal */
export function uploadRow(visit, upload, signal) {
  const { element, show } = slot(h("li", "stack tight"));
  const progress = h("progress", { "aria-label": `Progress of ${upload.file.name}` });
  const update = () => {
    const { state, report } = upload;
    progress.value = upload.progress;
    show(state, () => [
      h("div", "spread", h("strong", "own-words", upload.file.name), stateBadge(upload)),
      state === "done" && findings(visit, report),
      state === "failed" && refusal(visit, upload),
      state in BUSY_WORDS && progress,
    ]);
  };
  upload.addEventListener("change", update, { signal });
  update();
  return element;
}

/** @param {Upload} upload */
function stateBadge({ state, report }) {
  if (state === "failed") return badge("alert", "alert", "Refused");
  if (state !== "done") return badge("info", "clock", BUSY_WORDS[state]);
  return report.runs.length
    ? badge("normal", "normal", counted(report.runs.length, "run"))
    : badge("excluded", "excluded", "No running found");
}

/** @param {Visit} visit @param {Upload["report"]} report */
export function findings(visit, { runs, warnings }) {
  const lines = runs.map(({ started_at, running_s, session_id, runner_id, outcome, reason }) => {
    const run = `${started_at ? visit.calendarOf(runner_id).dayAndTime(started_at) : "Undated"} · ${duration(running_s)}`;
    const fate = session_id
      ? `${visit.nameOf(runner_id)}, ${OUTCOMES[outcome] ?? reason}`
      : capitalised(reason);
    return h(
      "li",
      {},
      session_id ? h("a", { href: links.session(session_id) }, run) : run,
      h("span", "muted", ` · ${fate}`),
    );
  });
  return h(
    "ul",
    "findings",
    lines,
    warnings.map((warning) => h("li", "warning", capitalised(inFormsWords(warning)))),
  );
}

/** @param {string} error @param {string} fileName */
export const whyRefused = (error, fileName) => capitalised(inFormsWords(error).replace(`${fileName}: `, ""));

/** @param {Visit} visit @param {Upload} upload */
function refusal(visit, upload) {
  const { file, report, options } = upload;
  const why = whyRefused(report.error ?? "", file.name);
  const addDetails = () =>
    ask({
      title: "Tell us about this file",
      intro: why,
      fields: fileOptionFields(options),
      submit: "Try again",
      save: async (values) => ({ ...options, ...values }),
      after: (fuller) => upload.send(fuller),
    });
  const remedies = () => {
    if (!("id" in report)) return button("Try again", () => upload.send(options), { look: "small" });
    // Details that were given once can be corrected, whatever they led to.
    if (asksForOption(report.error ?? "") || "start" in options)
      return button("Add details and try again", addDetails, { look: "small" });
    return visit.team && SPREADSHEET.test(file.name) && sheetButtons(visit, visit.team, file);
  };
  const isWorkbook = "id" in report && /\.xlsx$/i.test(file.name);
  return [
    h(
      "p",
      "muted own-words",
      isWorkbook ? "A workbook is not read as a recording. Is it one of these?" : why,
    ),
    h("div", "actions", remedies()),
  ];
}
