/** A runner's sessions, newest first. Any two can be ticked and compared. */

import { kindBadge } from "../session/kinds.js";
import { links } from "../shell/links.js";
import { sourceBadge, statusBadge } from "../ui/badges.js";
import { button } from "../ui/buttons.js";
import { h } from "../ui/dom.js";
import { duration } from "../ui/format.js";
import { card } from "../ui/layout.js";
import { figure, MAIN_MEASURES } from "../ui/measures.js";
import { table } from "../ui/table.js";

/** @param {import("../shell/visit.js").Visit} visit @param {Api.Runner} runner @param {Api.Session[]} sessions */
export function sessionsCard(visit, runner, sessions) {
  const calendar = visit.calendarOf(runner.id);
  const isMixed = new Set(sessions.map(({ setup }) => setup.source)).size > 1;
  /** @type {Set<Api.Session>} */
  const ticked = new Set();
  const compare = button(
    "Compare two",
    () => {
      const [first, second] = sessions.filter((session) => ticked.has(session));
      location.assign(links.compare(first.id, second.id));
    },
    { look: "small", icon: "compare" },
  );
  compare.disabled = true;

  /** @param {Api.Session} session */
  const tickAndLink = (session) => {
    const when = calendar.dayAndTime(session.started_at);
    const onchange = () => {
      if (!ticked.delete(session)) ticked.add(session);
      compare.disabled = ticked.size !== 2;
    };
    return h(
      "span",
      "check",
      h("input", { type: "checkbox", "aria-label": `Compare ${when}`, onchange }),
      h("a", { href: links.session(session.id) }, when),
    );
  };
  return card(
    {
      title: "Sessions",
      note: sessions.length > 1 && "Tick two to see them side by side.",
      actions: sessions.length > 1 && compare,
    },
    table(
      "Sessions",
      sessions.toReversed(),
      [
        { label: "Date", cell: tickAndLink },
        {
          measure: "status",
          cell: (session) =>
            h(
              "span",
              "badges",
              kindBadge(session) || statusBadge(session.status),
              isMixed && sourceBadge(session.setup.source),
            ),
        },
        { label: "Running", kind: "number", cell: ({ running_s }) => duration(running_s) },
        ...[...MAIN_MEASURES, /** @type {const} */ ("load_g")].map((measure) => ({
          measure,
          kind: /** @type {const} */ ("number"),
          cell: (/** @type {Api.Session} */ session) => figure(measure, session[measure]),
        })),
      ],
      { firstRows: 10 },
    ),
  );
}
