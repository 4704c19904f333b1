/** Every runner on one line, with those who need attention first. */

import { sparkline } from "../charts/sparkline.js";
import { attentionKind } from "../runner/attention.js";
import { links } from "../shell/links.js";
import { painLevel, statusBadge } from "../ui/badges.js";
import { fill, h } from "../ui/dom.js";
import { capitalised, duration, MISSING, percent, pluralize } from "../ui/format.js";
import { TERMS } from "../ui/glossary.js";
import { card, twoLines } from "../ui/layout.js";
import { table } from "../ui/table.js";

/** @import { PageContext } from "../shell/context.js" */

const MIN_RUNNERS_FOR_SEARCH = 8;

/** @param {PageContext} context @param {Api.RunnerStatus[]} runners */
export function rosterCard({ calendar, nameOf }, runners) {
  /** @param {Api.RunnerStatus[]} shown */
  const roster = (shown) =>
    table(
      "Runners",
      shown,
      [
        {
          label: "Runner",
          cell: ({ runner_id, attention }) =>
            twoLines(
              h("a", { href: links.runner(runner_id) }, nameOf(runner_id)),
              [...new Set(attention.map((reason) => attentionKind(reason).name))].join(" · "),
            ),
        },
        { term: TERMS.status, cell: ({ status }) => statusBadge(status) },
        { term: TERMS.trend, kind: "wide", cell: ({ trend }) => sparkline(trend, 180, 40) },
        {
          label: "Last run",
          cell: ({ last_session: last }) =>
            last
              ? twoLines(
                  h("a", { class: "plain", href: links.session(last.id) }, calendar.ago(last.started_at)),
                  duration(last.running_s),
                )
              : missingValue(),
        },
        {
          label: "Last 7 days",
          cell: ({ last_7_days: week }) =>
            week.minutes
              ? twoLines(duration(60 * week.minutes), pluralize(week.runs, "run"))
              : missingValue(),
        },
        {
          term: TERMS.pain,
          cell: ({ pain }) =>
            pain ? twoLines(painLevel(pain.level), capitalised(pain.location)) : missingValue(),
        },
        { term: TERMS.compliance, cell: ({ compliance }) => complianceBar(compliance) },
      ],
      { stacked: true },
    );

  const results = h("div", "roster", roster(runners));
  const search = h("input", { type: "search", placeholder: "Find a runner", "aria-label": "Find a runner" });
  search.addEventListener("input", () => {
    const found = runners.filter(({ name }) =>
      name.toLowerCase().includes(search.value.trim().toLowerCase()),
    );
    fill(results, found.length ? roster(found) : h("p", "muted", "No runner has that name."));
  });
  return card({ title: "All runners", actions: runners.length >= MIN_RUNNERS_FOR_SEARCH && search }, results);
}

/** @param {Api.RunnerStatus["compliance"]} compliance */
function complianceBar({ share, recorded_runs, expected_runs }) {
  if (share == null) return missingValue();
  const label = `${recorded_runs} of ${pluralize(expected_runs, "expected run")}`;
  return h(
    "span",
    { class: "compliance", title: label },
    h("progress", { value: Math.min(share, 1), "aria-label": label }),
    percent(share),
  );
}

const missingValue = () => h("span", "muted", MISSING);
