/** Two sessions side by side, each timed from its own start. */

import uPlot from "../../vendor/uplot/uPlot.esm.js";
import { nonNull } from "../charts/arithmetic.js";
import { LineChart } from "../charts/line-chart.js";
import { plotData, smooth } from "../charts/series.js";
import { links } from "../shell/links.js";
import { kindBadge, sourceBadge, statusBadge } from "../ui/badges.js";
import { h } from "../ui/dom.js";
import { describeSetup, duration } from "../ui/format.js";
import { backLink, callout, card, pageHeader } from "../ui/layout.js";
import {
  AXES,
  axisMeasures,
  entryOf,
  formatMeasure,
  listedMeasures,
  SIGNALS,
  windowMeasures,
} from "../ui/measures.js";
import { withHelp } from "../ui/popovers.js";
import { table } from "../ui/table.js";
import { relativeChange } from "./details.js";
import { chartTitle } from "./over-time.js";
import { loadSession } from "./page.js";

/** @import { PageContext } from "../shell/context.js" */

const LINES = [
  { label: "A", colour: "second", dash: [7, 4] },
  { label: "B", colour: "resultant" },
];

/** @param {PageContext} context @param {string} firstId @param {string} secondId */
export async function comparePage(context, firstId, secondId) {
  const pair = await Promise.all([firstId, secondId].map(loadSession));
  const [[a], [b]] = pair;
  const isAlike = JSON.stringify(a.setup) === JSON.stringify(b.setup);
  const plots = pair.map(([session, series]) =>
    plotData(series, Date.parse(session.started_at) / 1000, ["running", "walking"]),
  );
  const measured = windowMeasures().filter((measure) =>
    plots.some(({ column }) => nonNull(column(measure)).length),
  );
  const charts = measured.map((measure) => {
    const [x, ...ys] = uPlot.join(
      plots.map((each) => [each.x.map(Math.round), smooth(each.column(measure))]),
    );
    const chart = new LineChart({
      measure,
      lines: LINES,
      signal: context.signal,
      group: "compare",
      title: chartTitle(measure),
    });
    return chart.show({ x: [...x], ys: /** @type {(number | null)[][]} */ (ys) }).element;
  });
  return [
    pageHeader({
      above: a.runner_id && backLink(context.nameOf(a.runner_id), links.runner(a.runner_id)),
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
      [a, b].map((session, at) => heading(context, session, LINES[at].label)),
    ),
    charts.length > 0 &&
      card(
        { title: "Over time", note: "30-second averages, from the start of each run." },
        h("div", "charts", charts),
      ),
    card({ title: "Whole run" }, comparison(a, b)),
  ];
}

/** @param {PageContext} context @param {Api.Session} session @param {string} letter */
function heading(context, session, letter) {
  const when = context.calendarOf(session.runner_id).dayAndTime(session.started_at);
  return card({
    title: [
      h("span", `letter letter-${letter}`, letter),
      " ",
      h("a", { href: links.session(session.id) }, when),
    ],
    note: `${context.nameOf(session.runner_id)} · ${duration(session.running_s)} · ${describeSetup(session.setup)}`,
    actions: [kindBadge(session) || statusBadge(session.status), sourceBadge(session.setup.source)],
  });
}

/** @param {Api.Session} a @param {Api.Session} b */
function comparison(a, b) {
  const overall = listedMeasures().map((measure) => ({
    measure,
    label: measure.label,
    values: [entryOf(a, measure), entryOf(b, measure)],
  }));
  const byAxis = axisMeasures().flatMap((measure) =>
    AXES.map((axis) => ({
      measure,
      label: `${measure.label}, ${SIGNALS[axis].toLowerCase()}`,
      values: [a, b].map(({ axes }) => entryOf(axes[axis], measure)),
    })),
  );
  return table(
    "Whole run",
    [...overall, ...byAxis].filter(({ values }) => values.some((value) => value != null)),
    [
      {
        label: "Measure",
        cell: ({ measure, label }) => [withHelp(measure, label), " ", h("span", "hint", measure.unit)],
      },
      { label: "A", kind: "number", cell: ({ measure, values }) => formatMeasure(measure, values[0]) },
      { label: "B", kind: "number", cell: ({ measure, values }) => formatMeasure(measure, values[1]) },
      { label: "A to B", kind: "number", cell: ({ values }) => relativeChange(values[0], values[1]) },
    ],
  );
}
