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
const OUTCOMES = { stored: "stored", replaced: "replaced an earlier copy", duplicate: "already stored" };

/** @param {Visit} visit @param {Upload} upload @param {AbortSignal} signal */
export function uploadRow(visit, upload, signal) {
  const { element, show } = slot(h("li", "stack tight"));
  const progress = h("progress", { "aria-label": `Progress of ${upload.file.name}` });
  const update = () => {
    const { state, report } = upload;
    progress.value = upload.progress;
    show([state, report.sessions], () => [
      h("div", "spread", h("strong", "own-words", upload.file.name), stateBadge(upload)),
      state === "done" && [
        findings(visit, report),
        report.runs.length > 0 && h("div", "actions", resendButton(upload, "Correct the details")),
      ],
      state === "failed" && refusal(visit, upload),
      state in BUSY_WORDS && progress,
    ]);
  };
  for (const event of ["change", "caught-up"]) upload.addEventListener(event, update, { signal });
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
export function findings(visit, { runs, sessions, warnings }) {
  const lines = runs.map((run) => {
    const now = sessions[run.session_id ?? ""];
    const { started_at, runner_id } = now ?? run;
    const calendar = visit.calendarOf(runner_id);
    const when = `${started_at ? calendar.dayAndTime(started_at) : "Undated"} · ${duration(run.running_s)}`;
    const outcome = run.moved_from
      ? `moved from ${calendar.dayAndTime(run.moved_from)}`
      : OUTCOMES[run.outcome];
    const gone = run.session_id ? "Since deleted, or moved to another team" : capitalised(run.reason);
    const fate = now ? `${visit.nameOf(runner_id)}, ${outcome}` : gone;
    return h(
      "li",
      {},
      now ? h("a", { href: links.session(now.id) }, when) : when,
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

/** @param {Upload} upload @param {string} label @param {string} [why] It was refused. */
function resendButton(upload, label, why) {
  const askForDetails = () =>
    ask({
      title: "Tell us about this file",
      intro: why ?? "It is sent again, and its runs are corrected. None is stored twice.",
      fields: fileOptionFields(upload.options),
      submit: "Try again",
      save: async (values) => ({ ...upload.options, ...values }),
      after: (fuller) => upload.send(fuller),
    });
  return button(label, askForDetails, { look: why ? "small" : "small quiet" });
}

/** @param {Visit} visit @param {Upload} upload */
function refusal(visit, upload) {
  const { file, report, options } = upload;
  const why = whyRefused(report.error ?? "", file.name);
  const remedies = () => {
    if (!("id" in report)) return button("Try again", () => upload.send(options), { look: "small" });
    // Details that were given once can be corrected, whatever they led to.
    if (asksForOption(report.error ?? "") || "start" in options)
      return resendButton(upload, "Add details and try again", why);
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
