/** A runner's pain reports and injuries. */

import { patch, post } from "../api/client.js";
import { badge, painLevel } from "../ui/badges.js";
import { button } from "../ui/buttons.js";
import { deleteButton } from "../ui/deleting.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { capitalised } from "../ui/format.js";
import { checkbox, input } from "../ui/forms.js";
import { card, twoLines } from "../ui/layout.js";
import { table } from "../ui/table.js";
import { PLACES } from "./places.js";

/** @import { Visit } from "../shell/visit.js" */

/** @param {Visit} visit @param {Api.Runner} runner @param {import("./page.js").Season} season */
export function healthCard(visit, runner, { pain, injuries }) {
  const calendar = visit.calendarOf(runner.id);
  const entries = [
    ...injuries.map((each) => ({
      ...each,
      what: "this injury",
      path: `/injuries/${each.id}`,
      mark: badge("alert", "injury", "Injury"),
      detail: each.diagnosis,
    })),
    ...pain.toReversed().map((each) => ({
      ...each,
      what: "this pain report",
      path: `/pain-reports/${each.id}`,
      mark: painLevel(each.level),
      detail: each.sought_treatment && "Sought treatment",
    })),
  ].sort((a, b) => b.date.localeCompare(a.date));
  // Those that need correcting come first, since the table shows only its first rows.
  entries.sort((a, b) => Number(!a.date_warning) - Number(!b.date_warning));
  const actions = [
    visit.me.role !== "viewer" && button("Record pain", () => recordPain(visit, runner), { look: "small" }),
    visit.canEdit && button("Record injury", () => recordInjury(visit, runner), { look: "small" }),
  ];
  return card(
    { title: "Pain and injuries", actions },
    entries.length
      ? table(
          "Pain and injuries",
          entries,
          [
            { label: "Where", cell: ({ location, detail }) => twoLines(capitalised(location), detail) },
            { label: "Report", cell: ({ mark }) => mark },
            {
              label: "Date",
              cell: ({ date, date_warning }) =>
                twoLines(calendar.day(date), date_warning && badge("watch", "watch", "Cannot be right")),
            },
            visit.canEdit && {
              label: "Actions",
              kind: "actions",
              cell: (entry) => [
                button("Re-date", () => correctDate(visit, entry), {
                  look: "small quiet",
                  about: entry.what,
                }),
                deleteButton({
                  what: entry.what,
                  path: entry.path,
                  consequence: "It leaves the timeline and the reports for good.",
                  after: visit.refresh,
                }),
              ],
            },
          ],
          { firstRows: 5, stacked: true },
        )
      : h("p", "muted", "Nothing has been reported."),
  );
}

/** @param {Visit} visit @param {Api.Entry & {what: string, path: string}} entry */
function correctDate(visit, entry) {
  ask({
    title: `Correct the date of ${entry.what}`,
    intro: entry.date_warning ?? undefined,
    fields: input("Date", "date", { type: "date", required: true, value: entry.date }),
    submit: "Save",
    /** @returns {Promise<Api.Entry>} */
    save: ({ date }) => patch(entry.path, { date }),
    saved: ({ date, date_warning }) =>
      date_warning ?? (date === entry.date && !entry.date_warning ? "Nothing was changed." : "Date saved."),
    after: visit.refresh,
  });
}

/** @param {Visit} visit @param {Api.Runner} runner */
function whenAndWhere(visit, runner) {
  const today = visit.calendarOf(runner.id).isoDate();
  return [
    input("Where", "location", { required: true, maxlength: 128 }, [...PLACES, "nowhere"]),
    input("Date", "date", { type: "date", required: true, value: today, max: today }),
  ];
}

/** @param {Visit} visit @param {Api.Runner} runner */
function recordPain(visit, runner) {
  ask({
    title: `Record pain for ${runner.name}`,
    fields: [
      whenAndWhere(visit, runner),
      input("Level", "level", {
        type: "number",
        required: true,
        min: 0,
        max: 10,
        hint: "From 0 to 10 (the worst imaginable). A 0 clears that place; a 0 for “nowhere” clears them all.",
      }),
      checkbox("Sought treatment", "treated"),
    ],
    submit: "Save",
    save: ({ date, location, level, treated }) =>
      post(`/runners/${runner.id}/pain-reports`, {
        date,
        location,
        level: Number(level),
        sought_treatment: Boolean(treated),
      }),
    saved: ({ date_warning }) => date_warning ?? "Pain recorded.",
    after: visit.refresh,
  });
}

/** @param {Visit} visit @param {Api.Runner} runner */
function recordInjury(visit, runner) {
  ask({
    title: `Record an injury for ${runner.name}`,
    fields: [whenAndWhere(visit, runner), input("Diagnosis (optional)", "diagnosis", { maxlength: 128 })],
    submit: "Save",
    save: ({ date, location, diagnosis }) =>
      post(`/runners/${runner.id}/injuries`, { date, location, diagnosis: diagnosis || undefined }),
    saved: ({ date_warning }) => date_warning ?? "Injury recorded.",
    after: visit.refresh,
  });
}
