/** One file's progress, and what became of each session in it. */

import { links } from "../shell/links.js";
import { badge } from "../ui/badges.js";
import { button } from "../ui/buttons.js";
import { openFormDialog } from "../ui/dialogs.js";
import { h, slot } from "../ui/dom.js";
import { capitalised, duration, pluralize } from "../ui/format.js";
import { fileOptionFields } from "./options.js";
import { spreadsheetButtons } from "./spreadsheets.js";

/** @import { PageContext } from "../shell/context.js" */
/** @import { Upload } from "./queue.js" */

const PROGRESS_LABELS = {
  waiting: "Waiting",
  sending: "Sending",
  queued: "In the queue",
  running: "Looking for runs",
};

/** @type {Record<string, string>} */
const OUTCOMES = { stored: "stored", replaced: "replaced an earlier copy", duplicate: "already stored" };

/** @param {PageContext} context @param {Upload} upload @param {AbortSignal} signal */
export function uploadRow(context, upload, signal) {
  const { element, show } = slot(h("li", "stack tight"));
  const progress = h("progress", { "aria-label": `Progress of ${upload.file.name}` });
  const update = () => {
    const { state, report } = upload;
    progress.value = upload.progress;
    show([state, report.sessions], () => [
      h("div", "spread", h("strong", "user-text", upload.file.name), stateBadge(upload)),
      state === "done" && [
        importResults(context, report),
        report.runs.length > 0 && h("div", "actions", resendButton(upload, "Correct the details")),
      ],
      state === "failed" && failure(context, upload),
      state in PROGRESS_LABELS && progress,
    ]);
  };
  for (const event of ["change", "refreshed"]) upload.addEventListener(event, update, { signal });
  update();
  return element;
}

/** @param {Upload} upload */
function stateBadge({ state, report }) {
  if (state === "failed") return badge("alert", "alert", "Refused");
  if (state !== "done") return badge("info", "clock", PROGRESS_LABELS[state]);
  return report.runs.length
    ? badge("normal", "normal", pluralize(report.runs.length, "session"))
    : badge("excluded", "excluded", "No running found");
}

/** @param {PageContext} context @param {Upload["report"]} report */
export function importResults(context, { runs, sessions, warnings }) {
  const lines = runs.map((run) => {
    const now = sessions[run.session_id ?? ""];
    const { started_at, runner_id } = now ?? run;
    const calendar = context.calendarOf(runner_id);
    const when = `${started_at ? calendar.dayAndTime(started_at) : "Undated"} · ${duration(run.running_s)}`;
    const outcome = run.moved_from
      ? `moved from ${calendar.dayAndTime(run.moved_from)}`
      : OUTCOMES[run.outcome];
    const gone = run.session_id ? "Since deleted, or moved to another team" : capitalised(run.reason);
    const result = now ? `${context.nameOf(runner_id)}, ${outcome}` : gone;
    return h(
      "li",
      {},
      now ? h("a", { href: links.session(now.id) }, when) : when,
      h("span", "muted", ` · ${result}`),
    );
  });
  return h(
    "ul",
    "import-results",
    lines,
    warnings.map((warning) => h("li", "warning", capitalised(warning))),
  );
}

/** @param {Upload} upload @param {string} label @param {string} [why] It was refused. */
function resendButton(upload, label, why) {
  const askForDetails = () =>
    openFormDialog({
      title: "Tell us about this file",
      intro: why ?? "It is sent again, and its runs are corrected. None is stored twice.",
      fields: fileOptionFields(upload.options),
      submit: "Try again",
      save: async (values) => ({ ...upload.options, ...values }),
      after: (options) => upload.send(options),
    });
  return button(label, askForDetails, { variant: why ? "small" : "small quiet" });
}

/** @param {PageContext} context @param {Upload} upload */
function failure(context, upload) {
  const { file, report, options } = upload;
  const why = capitalised(report.error ?? "");
  const remedies = () => {
    if (!("id" in report)) return button("Try again", () => upload.send(options), { variant: "small" });
    // Details that were given once can be corrected, whatever they led to.
    if (report.needs_options || "start" in options)
      return resendButton(upload, "Add details and try again", why);
    return context.team && report.may_be_spreadsheet && spreadsheetButtons(context, context.team, file);
  };

  return [h("p", "muted user-text", why), h("div", "actions", remedies())];
}
