/** A runner's pain reports and injuries. */

import { patch, post, remove } from "../api/client.js";
import { badge, painLevel } from "../ui/badges.js";
import { button } from "../ui/buttons.js";
import { deleteButton, openFormDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { capitalised } from "../ui/format.js";
import { checkbox, input } from "../ui/forms.js";
import { card, twoLines } from "../ui/layout.js";
import { table } from "../ui/table.js";
import { PAIN_LOCATIONS } from "./pain-locations.js";

/** @import { PageContext } from "../shell/context.js" */
/** @import { Season } from "./page.js" */

/** @typedef {Pick<Api.Pain | Api.Injury, "date" | "date_warning">} Dated */

/** @param {PageContext} context @param {Api.Runner} runner @param {Season} season */
export function healthCard(context, runner, { pain, injuries }) {
  const calendar = context.calendarOf(runner.id);
  const entries = [
    ...injuries.map((each) => ({
      ...each,
      what: "this injury",
      redate: (/** @type {string} */ date) =>
        patch("/injuries/{injury_id}", { injury_id: each.id }, { date }),
      remove: () => remove("/injuries/{injury_id}", { injury_id: each.id }),
      mark: badge("alert", "injury", "Injury"),
      detail: each.diagnosis,
    })),
    ...pain.toReversed().map((each) => ({
      ...each,
      what: "this pain report",
      redate: (/** @type {string} */ date) =>
        patch("/pain-reports/{report_id}", { report_id: each.id }, { date }),
      remove: () => remove("/pain-reports/{report_id}", { report_id: each.id }),
      mark: painLevel(each.level),
      detail: each.sought_treatment && "Sought treatment",
    })),
  ].sort((a, b) => b.date.localeCompare(a.date));
  // Those that need correcting come first, since the table shows only its first rows.
  entries.sort((a, b) => Number(!a.date_warning) - Number(!b.date_warning));
  const actions = [
    context.me.role !== "viewer" &&
      button("Record pain", () => recordPain(context, runner), { variant: "small" }),
    context.canEdit && button("Record injury", () => recordInjury(context, runner), { variant: "small" }),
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
            context.canEdit && {
              label: "Actions",
              kind: "actions",
              cell: (entry) => [
                button("Re-date", () => correctDate(context, entry), {
                  variant: "small quiet",
                  about: entry.what,
                }),
                deleteButton({
                  what: entry.what,
                  onConfirm: entry.remove,
                  consequence: "It leaves the timeline and the reports for good.",
                  after: context.refresh,
                }),
              ],
            },
          ],
          { firstRows: 5, stacked: true },
        )
      : h("p", "muted", "Nothing has been reported."),
  );
}

/**
 * @param {PageContext} context
 * @param {Dated & {what: string, redate: (date: string) => Promise<Dated>}} entry
 */
function correctDate(context, entry) {
  openFormDialog({
    title: `Correct the date of ${entry.what}`,
    intro: entry.date_warning ?? undefined,
    fields: input("Date", "date", { type: "date", required: true, value: entry.date }),
    submit: "Save",
    save: ({ date }) => entry.redate(date),
    saved: ({ date, date_warning }) =>
      date_warning ?? (date === entry.date && !entry.date_warning ? "Nothing was changed." : "Date saved."),
    after: context.refresh,
  });
}

/** @param {PageContext} context @param {Api.Runner} runner */
function whenAndWhere(context, runner) {
  const today = context.calendarOf(runner.id).isoDate();
  return [
    input("Where", "location", { required: true, maxlength: 128 }, [...PAIN_LOCATIONS, "nowhere"]),
    input("Date", "date", { type: "date", required: true, value: today, max: today }),
  ];
}

/** @param {PageContext} context @param {Api.Runner} runner */
function recordPain(context, runner) {
  openFormDialog({
    title: `Record pain for ${runner.name}`,
    fields: [
      whenAndWhere(context, runner),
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
      post(
        "/runners/{runner_id}/pain-reports",
        { runner_id: runner.id },
        {
          date,
          location,
          level: Number(level),
          sought_treatment: Boolean(treated),
        },
      ),
    saved: ({ date_warning }) => date_warning ?? "Pain recorded.",
    after: context.refresh,
  });
}

/** @param {PageContext} context @param {Api.Runner} runner */
function recordInjury(context, runner) {
  openFormDialog({
    title: `Record an injury for ${runner.name}`,
    fields: [whenAndWhere(context, runner), input("Diagnosis (optional)", "diagnosis", { maxlength: 128 })],
    submit: "Save",
    save: ({ date, location, diagnosis }) =>
      post(
        "/runners/{runner_id}/injuries",
        { runner_id: runner.id },
        { date, location, diagnosis: diagnosis || undefined },
      ),
    saved: ({ date_warning }) => date_warning ?? "Injury recorded.",
    after: context.refresh,
  });
}
