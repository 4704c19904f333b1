/** Who had a sensor, has it and will have it: one timeline, and the ways to correct it. */

import { get, list, patch, remove } from "../api/client.js";
import { asSurface, assignSensor, placementFields, showMovedSessions } from "../roster/assign-sensor.js";
import { links } from "../shell/links.js";
import { badge } from "../ui/badges.js";
import { button } from "../ui/buttons.js";
import { openFormDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { capitalised, MISSING, pluralize } from "../ui/format.js";
import { input } from "../ui/forms.js";
import { backLink, card, pageHeader } from "../ui/layout.js";
import { table } from "../ui/table.js";

/** @import { PageContext } from "../shell/context.js" */

/**
 * @typedef {{since: string, until: string | null, assignment?: Api.Assignment}} Period One with no assignment is a gap.
 */

// Where a roster's row with no start date begins.
const OPEN_START_MS = Date.UTC(2000, 0, 1, 12);

/** @param {Period} period */
export const isPlanned = ({ since }) => Date.parse(since) > Date.now();

/** @param {Period} period */
export const isPast = ({ until }) => until !== null && Date.parse(until) <= Date.now();

/** @param {Api.Assignment} assignment */
export const describePlacement = ({ placement, surface }) =>
  capitalised([placement, surface].filter((part) => part !== "unknown").join(" · ")) || MISSING;

/** @param {PageContext} context @param {string} moment */
export function describeBoundary({ calendar }, moment) {
  if (Date.parse(moment) === OPEN_START_MS) return "its first run";
  return calendar.isoMinute(moment).endsWith("T00:00") ? calendar.day(moment) : calendar.dayAndTime(moment);
}

/** @param {PageContext} context @param {string} sensor */
export async function assignmentsPage(context, sensor) {
  const [{ runner_id }, assignments, sessions] = await Promise.all([
    get("/sensors/{sensor}", { sensor }),
    list("/assignments", { sensor }),
    list("/sessions", { sensor }),
  ]);
  /** @param {Period} period */
  const describeSessionsIn = ({ since, until, assignment }) => {
    const during = sessions.filter(
      ({ started_at, date_warning }) =>
        !date_warning &&
        Date.parse(started_at) >= Date.parse(since) &&
        !(until && Date.parse(started_at) >= Date.parse(until)),
    );
    const others = during.filter((session) => session.runner_id !== (assignment?.runner_id ?? null)).length;
    return during.length
      ? pluralize(during.length, "session") + (others ? `, ${others} given to someone else` : "")
      : "";
  };
  const periods = withGaps(assignments, sessions).filter(
    (period) => period.assignment || describeSessionsIn(period),
  );
  return [
    pageHeader({
      above: backLink("Sensors", links.setup("sensors")),
      title: sensor,
      actions: button(runner_id ? "Hand over" : "Give to a runner", () => assignSensor(context, { sensor }), {
        variant: "primary",
      }),
    }),
    card(
      { title: "Who had it", note: "A run goes to whoever had the sensor when it began." },
      periods.length
        ? table(
            "Who had it",
            periods.toReversed(),
            [
              { label: "Runner", cell: (period) => holder(context, period) },
              { label: "From", cell: ({ since }) => capitalised(describeBoundary(context, since)) },
              { label: "Until", cell: ({ until }) => (until ? describeBoundary(context, until) : MISSING) },
              {
                label: "Worn",
                cell: ({ assignment }) => (assignment ? describePlacement(assignment) : MISSING),
              },
              { label: "Sessions", cell: (period) => describeSessionsIn(period) || MISSING },
              {
                label: "Actions",
                kind: "actions",
                cell: ({ assignment }) => assignment && assignmentButtons(context, assignment, "small quiet"),
              },
            ],
            { stacked: true },
          )
        : h("p", "muted", "No one has been given it."),
    ),
  ];
}

/** @param {Api.Assignment[]} assignments @param {Api.Session[]} sessions @returns {Period[]} */
function withGaps(assignments, sessions) {
  /** @type {string | null | undefined} */
  let freeSince = sessions.find(({ date_warning }) => !date_warning)?.started_at;
  const periods = assignments.flatMap((assignment) => {
    const gap = freeSince ? [{ since: freeSince, until: assignment.since }] : [];
    freeSince = assignment.until;
    return [...gap, { since: assignment.since, until: assignment.until, assignment }];
  });
  return freeSince ? [...periods, { since: freeSince, until: null }] : periods;
}

/** @param {PageContext} context @param {Period} period */
function holder(context, period) {
  if (!period.assignment) return h("span", "muted", "Nobody");
  const { runner_id } = period.assignment;
  const when = isPlanned(period)
    ? badge("info", "clock", "Planned")
    : !isPast(period) && badge("normal", "normal", "Now");
  return h("span", "badges", h("a", { href: links.runner(runner_id) }, context.nameOf(runner_id)), when);
}

/** @param {PageContext} context @param {Api.Assignment} assignment @param {string} [variant] */
export function assignmentButtons(context, assignment, variant) {
  const params = { assignment_id: assignment.id, explain: true };
  const name = context.nameOf(assignment.runner_id);
  const calendar = context.calendarOf(assignment.runner_id);
  const [since, until] = [assignment.since, assignment.until].map((edge) =>
    edge ? calendar.isoMinute(edge) : "",
  );
  /** @param {{changes: Api.Moves | null}} answer */
  const after = ({ changes }) => changes && showMovedSessions(context, changes);
  const takeBack = () =>
    openFormDialog({
      title: `Take ${assignment.sensor} back from ${name}?`,
      intro: "A run under way ends now. Their stored runs stay theirs.",
      submit: "Take back",
      save: () => patch("/assignments/{assignment_id}", params, { until: new Date().toISOString() }),
      after,
    });
  const correct = () =>
    openFormDialog({
      title: `Correct ${name}'s time with ${assignment.sensor}`,
      intro:
        "Its stored runs follow. To move a hand-over, change Since for the runner who took the sensor over.",
      fields: [
        placementFields(assignment),
        input("Since", "since", { type: "datetime-local", required: true, value: since }),
        input("Until (optional)", "until", { type: "datetime-local", value: until }),
      ],
      submit: "Save",
      save: (values) =>
        patch("/assignments/{assignment_id}", params, {
          placement: values.placement || "unknown",
          surface: asSurface(values.surface),
          since: values.since === since ? undefined : values.since,
          until: values.until === until ? undefined : values.until || null,
        }),
      after,
    });
  const undo = () =>
    openFormDialog({
      title: `Undo giving ${assignment.sensor} to ${name}?`,
      intro:
        "For a mistake. If they took the sensor over from someone, it and its runs go back. If not, the runs are kept with no runner.",
      submit: "Undo",
      isDestructive: true,
      save: () => remove("/assignments/{assignment_id}", params),
      after: (changes) => showMovedSessions(context, changes),
    });
  return [
    !isPlanned(assignment) && !isPast(assignment) && button("Take back", takeBack, { variant, about: name }),
    button("Correct", correct, { variant, about: name }),
    button("Undo", undo, { variant: variant ?? "dangerous", about: name }),
  ];
}
