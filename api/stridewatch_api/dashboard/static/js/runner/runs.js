/** A runner's runs, newest first, each with its sessions. Any two sessions can be ticked and compared. */

import { links } from "../shell/links.js";
import { kindBadge, sourceBadge, statusBadge } from "../ui/badges.js";
import { button } from "../ui/buttons.js";
import { h } from "../ui/dom.js";
import { describeSensor, duration, pluralize } from "../ui/format.js";
import { TERMS } from "../ui/glossary.js";
import { card } from "../ui/layout.js";
import { entryOf, formatMeasure, getMeasure, headlineMeasures } from "../ui/measures.js";
import { table } from "../ui/table.js";

/** @import { PageContext } from "../shell/context.js" */

/**
 * @typedef {{run: Api.Run, session?: Api.Session}} Row
 *   A run of one session takes one row. A run of several has a row with no session, and then a row for each.
 */

/** @param {PageContext} context @param {Api.Runner} runner @param {Api.Run[]} runs */
export function runsCard(context, runner, runs) {
  const calendar = context.calendarOf(runner.id);
  const sessions = runs.flatMap((run) => run.sessions);
  const isMixed = new Set(sessions.map(({ setup }) => setup.source)).size > 1;
  /** @type {Set<Api.Session>} */
  const ticked = new Set();
  const compare = button(
    "Compare two",
    () => {
      const [first, second] = sessions.filter((session) => ticked.has(session));
      location.assign(links.compare(first.id, second.id));
    },
    { variant: "small", icon: "compare" },
  );
  compare.disabled = true;

  /** @param {Row} row */
  const heading = ({ run, session }) => {
    const when = calendar.dayAndTime(run.started_at);
    if (!session) return [when, h("span", "hint", ` · ${pluralize(run.sessions.length, "session")}`)];
    const sensor = run.sessions.length > 1 && describeSensor(session);
    const onchange = () => {
      if (!ticked.delete(session)) ticked.add(session);
      compare.disabled = ticked.size !== 2;
    };
    return h(
      "span",
      "check",
      h("input", {
        type: "checkbox",
        "aria-label": `Compare ${when}${sensor ? `, ${sensor}` : ""}`,
        onchange,
      }),
      h("a", { href: links.session(session.id) }, sensor || when),
    );
  };
  /** @param {Row} row */
  const badges = ({ run, session }) => {
    if (!session) return kindBadge({ ...run, test_id: null }) || statusBadge(run.status);
    return h(
      "span",
      "badges",
      kindBadge(session) || statusBadge(session.status),
      isMixed && sourceBadge(session.setup.source),
    );
  };
  const load = getMeasure("load_g");
  /** @type {Row[]} */
  const rows = runs
    .toReversed()
    .map((run) => (run.sessions.length === 1 ? { run, session: run.sessions[0] } : { run }));
  const counts = `${pluralize(runs.length, "run")}, ${pluralize(sessions.length, "session")}. `;
  return card(
    {
      title: "Runs",
      note: sessions.length > 1 && [
        sessions.length > runs.length && counts,
        "Tick two to see them side by side.",
      ],
      actions: sessions.length > 1 && compare,
    },
    table(
      "Runs",
      rows,
      [
        { label: "Date", cell: heading },
        { term: TERMS.status, cell: badges },
        {
          label: "Running",
          kind: "number",
          cell: ({ run, session }) => duration((session ?? run).running_s),
        },
        ...headlineMeasures().map((measure) => ({
          term: measure,
          kind: /** @type {const} */ ("number"),
          cell: (/** @type {Row} */ { session }) =>
            session && formatMeasure(measure, entryOf(session, measure)),
        })),
        {
          term: load,
          kind: "number",
          cell: ({ run, session }) => formatMeasure(load, (session ?? run).load_g),
        },
      ],
      {
        firstRows: 10,
        subRows: ({ run, session }) => (session ? [] : run.sessions.map((each) => ({ run, session: each }))),
      },
    ),
  );
}
