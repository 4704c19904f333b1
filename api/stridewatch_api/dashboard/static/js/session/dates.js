/** Sessions whose date is wrong, and correcting it. */

import { list, patch } from "../api/client.js";
import { links } from "../shell/links.js";
import { button } from "../ui/buttons.js";
import { openFormDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { duration, pluralize } from "../ui/format.js";
import { checkbox, input } from "../ui/forms.js";
import { card, twoLines } from "../ui/layout.js";
import { showOutcome } from "../ui/outcome.js";
import { table } from "../ui/table.js";

/** @import { PageContext } from "../shell/context.js" */

/** @param {PageContext} context @param {Api.Session[]} sessions */
export function misdatedSessionsCard(context, sessions) {
  const misdated = sessions.filter(({ date_warning }) => date_warning);
  const title = "Sessions whose date cannot be right";
  return (
    misdated.length > 0 &&
    card(
      {
        title,
        note: "The sensor's clock was ahead, or never set. They count for nothing until they have a date.",
      },
      table(
        title,
        misdated,
        [
          {
            label: "Dated",
            cell: ({ id, runner_id, started_at }) =>
              h("a", { href: links.session(id) }, context.calendarOf(runner_id).dayAndTime(started_at)),
          },
          { label: "Runner", cell: ({ runner_id, sensor }) => twoLines(context.nameOf(runner_id), sensor) },
          { label: "Running", cell: ({ running_s }) => duration(running_s) },
          context.canEdit && {
            label: "Actions",
            kind: "actions",
            cell: (session) =>
              button("Correct the date", () => correctDate(context, session), { variant: "small" }),
          },
        ],
        { stacked: true, firstRows: 3 },
      ),
    )
  );
}

/** @param {PageContext} context @param {Api.Session} session */
export async function correctDate(context, session) {
  const calendar = context.calendarOf(session.runner_id);
  const shown = calendar.isoMinute(session.started_at);
  /** Counts the other sessions of the same wrong clock: misdated, or moved along with this one. */
  const countOthers = async () => {
    const sessions = await list("/sessions", { sensor: session.sensor, misdated: !session.clock_offset_s });
    return sessions.filter(
      ({ id, clock_offset_s }) => id !== session.id && clock_offset_s === session.clock_offset_s,
    ).length;
  };
  const others = await countOthers();
  openFormDialog({
    title: "When did this session begin?",
    intro: "It goes to whoever had the sensor then, unless it was uploaded by name or corrected by hand.",
    fields: [
      input("Start", "started_at", {
        type: "datetime-local",
        required: true,
        value: shown,
        hint: "In the team's time zone.",
      }),
      others > 0 &&
        checkbox(
          `Move this sensor's ${pluralize(others, session.clock_offset_s ? "other re-dated session" : "other misdated session")} by the same amount`,
          "same_clock",
        ),
    ],
    submit: "Save",
    save: ({ started_at, same_clock }) =>
      patch(
        "/sessions/{session_id}",
        { session_id: session.id },
        {
          started_at: started_at === shown ? session.started_at : started_at,
          same_clock: Boolean(same_clock),
        },
      ),
    async after(saved) {
      const movedCount = others - (await countOthers());
      const isChanged = saved.history.length > session.history.length;
      await context.refresh();
      showOutcome(
        [
          isChanged
            ? `The session now begins on ${calendar.dayAndTime(saved.started_at)}.`
            : "Nothing was changed.",
          saved.runner_id !== session.runner_id &&
            (saved.runner_id
              ? `It went to ${context.nameOf(saved.runner_id)}, who had the sensor then.`
              : "No one had the sensor then, so it is now under Set-up, Recordings, with no runner."),
          saved.date_warning,
          movedCount > 0 && `${pluralize(movedCount, "other session")} moved as far.`,
        ].filter((sentence) => typeof sentence === "string"),
      );
    },
  });
}
