/** Who had a sensor, has it and will have it: one timeline, and the ways to correct it. */
import { get, list, patch, remove } from "../api/client.js";
import { links } from "../shell/links.js";
import { badge } from "../ui/badges.js";
import { button } from "../ui/buttons.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { capitalised, counted, MISSING } from "../ui/format.js";
import { input } from "../ui/forms.js";
import { backLink, card, pageHeader } from "../ui/layout.js";
import { table } from "../ui/table.js";
import { EXPLAIN, giveSensor, tellMoves } from "./giving.js";
import { wearingFields } from "./wearing.js";

/** @import { Visit } from "../shell/visit.js" */
/** @typedef {{since: string, until: string | null, held?: Api.Assignment}} Period One with no assignment is a gap. */

// Where a roster's row with no start date begins.
const FROM_THE_FIRST_MS = Date.UTC(2000, 0, 1, 12);

/** @param {Period} period */
export const isPlanned = ({ since }) => Date.parse(since) > Date.now();

/** @param {Period} period */
export const isPast = ({ until }) => until !== null && Date.parse(until) <= Date.now();

/** @param {Api.Assignment} held */
export const wearingInWords = ({ placement, surface }) =>
  capitalised([placement, surface].filter((part) => part !== "unknown").join(" · ")) || MISSING;

/** @param {Visit} visit @param {string} moment */
export function edgeInWords({ calendar }, moment) {
  if (Date.parse(moment) === FROM_THE_FIRST_MS) return "its first run";
  return calendar.isoMinute(moment).endsWith("T00:00") ? calendar.day(moment) : calendar.dayAndTime(moment);
}

/** @param {Visit} visit @param {string} sensor */
export async function holdersPage(visit, sensor) {
  /** @type {[Api.Sensor, Api.Assignment[], Api.Session[]]} */
  const [{ runner_id }, assignments, sessions] = await Promise.all([
    get(`/sensors/${encodeURIComponent(sensor)}`),
    list("/assignments", { sensor }),
    list("/sessions", { sensor }),
  ]);
  /** @param {Period} period */
  const runsIn = ({ since, until, held }) => {
    const during = sessions.filter(
      ({ started_at, date_warning }) =>
        !date_warning &&
        Date.parse(started_at) >= Date.parse(since) &&
        !(until && Date.parse(started_at) >= Date.parse(until)),
    );
    const others = during.filter((session) => session.runner_id !== (held?.runner_id ?? null)).length;
    return during.length
      ? counted(during.length, "run") + (others ? `, ${others} given to someone else` : "")
      : "";
  };
  const periods = withGaps(assignments, sessions).filter((period) => period.held || runsIn(period));
  return [
    pageHeader({
      above: backLink("Sensors", links.setup("sensors")),
      title: sensor,
      actions: button(runner_id ? "Hand over" : "Give to a runner", () => giveSensor(visit, { sensor }), {
        look: "primary",
      }),
    }),
    card(
      { title: "Who had it", note: "A run goes to whoever had the sensor when it began." },
      periods.length
        ? table(
            "Who had it",
            periods.toReversed(),
            [
              { label: "Runner", cell: (period) => holder(visit, period) },
              { label: "From", cell: ({ since }) => capitalised(edgeInWords(visit, since)) },
              { label: "Until", cell: ({ until }) => (until ? edgeInWords(visit, until) : MISSING) },
              { label: "Worn", cell: ({ held }) => (held ? wearingInWords(held) : MISSING) },
              { label: "Runs", cell: (period) => runsIn(period) || MISSING },
              {
                label: "Actions",
                kind: "actions",
                cell: ({ held }) => held && assignmentButtons(visit, held, "small quiet"),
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
  const periods = assignments.flatMap((held) => {
    const gap = freeSince ? [{ since: freeSince, until: held.since }] : [];
    freeSince = held.until;
    return [...gap, { since: held.since, until: held.until, held }];
  });
  return freeSince ? [...periods, { since: freeSince, until: null }] : periods;
}

/** @param {Visit} visit @param {Period} period */
function holder(visit, period) {
  if (!period.held) return h("span", "muted", "Nobody");
  const { runner_id } = period.held;
  const when = isPlanned(period)
    ? badge("info", "clock", "Planned")
    : !isPast(period) && badge("normal", "normal", "Now");
  return h("span", "badges", h("a", { href: links.runner(runner_id) }, visit.nameOf(runner_id)), when);
}

/** @param {Visit} visit @param {Api.Assignment} held @param {string} [look] */
export function assignmentButtons(visit, held, look) {
  const path = `/assignments/${held.id}`;
  const name = visit.nameOf(held.runner_id);
  const calendar = visit.calendarOf(held.runner_id);
  const [since, until] = [held.since, held.until].map((edge) => (edge ? calendar.isoMinute(edge) : ""));
  /** @param {{changes: Api.Moves}} answer */
  const after = ({ changes }) => tellMoves(visit, changes);
  const takeBack = () =>
    ask({
      title: `Take ${held.sensor} back from ${name}?`,
      intro: "A run under way ends now. Their stored runs stay theirs.",
      submit: "Take back",
      save: () => patch(path, { until: new Date().toISOString() }, EXPLAIN),
      after,
    });
  const correct = () =>
    ask({
      title: `Correct ${name}'s time with ${held.sensor}`,
      intro:
        "Its stored runs follow. To move a hand-over, change Since for the runner who took the sensor over.",
      fields: [
        wearingFields(held),
        input("Since", "since", { type: "datetime-local", required: true, value: since }),
        input("Until (optional)", "until", { type: "datetime-local", value: until }),
      ],
      submit: "Save",
      save: (values) =>
        patch(
          path,
          {
            placement: values.placement || "unknown",
            surface: values.surface,
            since: values.since === since ? undefined : values.since,
            until: values.until === until ? undefined : values.until || null,
          },
          EXPLAIN,
        ),
      after,
    });
  const undo = () =>
    ask({
      title: `Undo giving ${held.sensor} to ${name}?`,
      intro:
        "For a mistake. If they took the sensor over from someone, it and its runs go back. If not, the runs are kept with no runner.",
      submit: "Undo",
      isDestructive: true,
      save: () => remove(path, EXPLAIN),
      after: (changes) => tellMoves(visit, changes),
    });
  return [
    !isPlanned(held) && !isPast(held) && button("Take back", takeBack, { look, about: name }),
    button("Correct", correct, { look, about: name }),
    button("Undo", undo, { look: look ?? "dangerous", about: name }),
  ];
}
