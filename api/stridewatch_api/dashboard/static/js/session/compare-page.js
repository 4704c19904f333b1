/** Two sessions side by side, each timed from its own start. */

import uPlot from "../../vendor/uplot/uPlot.esm.js";
import { LineChart } from "../charts/line-chart.js";
import { drawable, smooth } from "../charts/series.js";
import { links } from "../shell/links.js";
import { sourceBadge, statusBadge } from "../ui/badges.js";
import { h } from "../ui/dom.js";
import { duration, setupInWords } from "../ui/format.js";
import { backLink, callout, card, pageHeader } from "../ui/layout.js";
import { AXES, figure, MAIN_MEASURES, MEASURES, SIGNALS } from "../ui/measures.js";
import { explained } from "../ui/popovers.js";
import { table } from "../ui/table.js";
import { relativeChange, STRIDE_MEASURES } from "./details.js";
import { kindBadge } from "./kinds.js";
import { chartTitle } from "./over-time.js";
import { loadSession } from "./page.js";

const LINES = [
  { label: "A", colour: "second", dash: [7, 4] },
  { label: "B", colour: "resultant" },
];

/** @param {import("../shell/visit.js").Visit} visit @param {string} firstId @param {string} secondId */
export async function comparePage(visit, firstId, secondId) {
  const pair = await Promise.all([firstId, secondId].map(loadSession));
  const [[a], [b]] = pair;
  const isAlike = JSON.stringify(a.setup) === JSON.stringify(b.setup);
  const drawables = pair.map(([session, series]) =>
    drawable(series, Date.parse(session.started_at) / 1000, ["running", "walking"]),
  );
  const charts = MAIN_MEASURES.map((measure) => {
    const [x, ...ys] = uPlot.join(
      drawables.map((each) => [each.x.map(Math.round), smooth(each.column(measure))]),
    );
    const chart = new LineChart({
      measure,
      lines: LINES,
      signal: visit.signal,
      group: "compare",
      title: chartTitle(measure),
    });
    return chart.show({ x: [...x], ys: /** @type {Api.Maybe[][]} */ (ys) }).element;
  });
  return [
    pageHeader({
      above: a.runner_id && backLink(visit.nameOf(a.runner_id), links.runner(a.runner_id)),
      title: "Side by side",
    }),
    !isAlike &&
      callout(
        "watch",
        "These were recorded with different setups. Entropy depends on the sensor, its rate and its place on the body, so a difference here need not be a difference in the running.",
      ),
    h(
      "div",
      "card-grid",
      [a, b].map((session, at) => heading(visit, session, LINES[at].label)),
    ),
    drawables.some(({ x }) => x.length) &&
      card(
        { title: "Over time", note: "30-second averages, from the start of each run." },
        h("div", "charts", charts),
      ),
    card({ title: "Whole run" }, comparison(a, b)),
  ];
}

/** @param {import("../shell/visit.js").Visit} visit @param {Api.Session} session @param {string} letter */
function heading(visit, session, letter) {
  const when = visit.calendarOf(session.runner_id).dayAndTime(session.started_at);
  return card({
    title: [
      h("span", `letter letter-${letter}`, letter),
      " ",
      h("a", { href: links.session(session.id) }, when),
    ],
    note: `${visit.nameOf(session.runner_id)} · ${duration(session.running_s)} · ${setupInWords(session.setup)}`,
    actions: [kindBadge(session) || statusBadge(session.status), sourceBadge(session.setup.source)],
  });
}

/** @param {Api.Session} a @param {Api.Session} b */
function comparison(a, b) {
  const overall = [...MAIN_MEASURES, ...STRIDE_MEASURES].map((measure) => ({
    measure,
    label: MEASURES[measure].label,
    values: [a[measure], b[measure]],
  }));
  const byAxis = /** @type {const} */ (["control_entropy", "rms_g"]).flatMap((measure) =>
    AXES.map((axis) => ({
      measure,
      label: `${MEASURES[measure].label}, ${SIGNALS[axis].toLowerCase()}`,
      values: [a, b].map(({ axes }) => axes[axis]?.[measure] ?? null),
    })),
  );
  return table(
    "Whole run",
    [...overall, ...byAxis].filter(({ values }) => values.some((value) => value != null)),
    [
      {
        label: "Measure",
        cell: ({ measure, label }) => [
          explained(measure, label),
          " ",
          h("span", "hint", MEASURES[measure].unit),
        ],
      },
      { label: "A", kind: "number", cell: ({ measure, values }) => figure(measure, values[0]) },
      { label: "B", kind: "number", cell: ({ measure, values }) => figure(measure, values[1]) },
      { label: "A to B", kind: "number", cell: ({ values }) => relativeChange(values[0], values[1]) },
    ],
  );
}
