/** A treadmill test: entropy against speed, its turning point, and the runner's earlier tests. */

import { url } from "../api/client.js";
import { LineChart, signalLine } from "../charts/line-chart.js";
import { linkButton, segmentedControl } from "../ui/buttons.js";
import { fill, h } from "../ui/dom.js";
import { capitalised, MISSING, signed, speed, stopwatch } from "../ui/format.js";
import { TERMS } from "../ui/glossary.js";
import { card, stat } from "../ui/layout.js";
import { entropyMeasure, formatMeasure, SIGNALS, seriesMeasures, signalEntryOf } from "../ui/measures.js";
import { withHelp } from "../ui/popovers.js";
import { table } from "../ui/table.js";
import { chartTitle } from "./over-time.js";

/** @import { XAxis } from "../charts/line-chart.js" */
/** @import { PageContext } from "../shell/context.js" */

/** @type {XAxis} */
const SPEED = { format: speed, steps: [1, 2, 4, 10] };

/** @param {PageContext} context @param {Api.Test} test @param {Api.TestResult} result */
export function testCard(context, test, result) {
  const body = h("div", "stack");
  let drawn = new AbortController();
  /** @param {Api.Signal} axis */
  const draw = (axis) => {
    drawn.abort();
    drawn = new AbortController();
    const stages = result.stages.map((stage, at) => ({
      ...stage,
      earlier: test.comparison.find((each) => each.stage === at),
    }));
    const turning = result.turning_points[axis];
    const chart = speedChart(stages, axis, turning, AbortSignal.any([context.signal, drawn.signal]));
    fill(body, h("div", "test-summary", turningStats(turning), chart), stageTable(stages, axis));
  };
  draw("resultant");
  const actions = [
    segmentedControl("Axis", SIGNALS, "resultant", draw),
    linkButton("Stages as CSV", url("/tests/{test_id}", { test_id: test.id, format: "csv" }), {
      variant: "small",
      icon: "download",
      download: true,
    }),
  ];
  return card({ title: "Treadmill test", note: result.finding, actions }, body);
}

/** @typedef {Api.StageResult & {earlier?: Api.StageComparison}} Stage */

/** @param {Api.TurningPoint | undefined} turning */
function turningStats(turning) {
  const fallsFromKmh = turning?.falls_from_kmh;
  return h(
    "dl",
    "stats",
    stat(withHelp(TERMS.turningPoint), fallsFromKmh == null ? MISSING : speed(fallsFromKmh), {
      note: fallsFromKmh == null ? "No clear fall was seen" : "Entropy falls above this speed",
    }),
    stat("Peak entropy", formatMeasure(entropyMeasure(), turning?.peak_entropy), {
      note: turning && `at ${speed(turning.peak_speed_kmh)}`,
    }),
  );
}

/**
 * Draws entropy against speed. It takes the first stage at each speed, since a cool-down is run tired.
 * @param {Stage[]} stages @param {Api.Signal} axis @param {Api.TurningPoint | undefined} turning
 * @param {AbortSignal} signal
 */
function speedChart(stages, axis, turning, signal) {
  const measured = stages.filter((stage) => stage.speed_kmh != null && stage.control_entropy[axis] != null);
  const x = [...new Set(measured.map(({ speed_kmh }) => speed_kmh ?? 0))].sort((a, b) => a - b);
  if (!x.length) return h("p", "muted", "No stage had a known speed and lasted long enough to measure.");
  const firsts = x.map((speedKmh) => measured.find(({ speed_kmh }) => speed_kmh === speedKmh));
  /** @param {boolean} isRunning */
  const entropies = (isRunning) =>
    firsts.map((stage) =>
      stage && (stage.activity === "running") === isRunning ? stage.control_entropy[axis] : null,
    );
  const candidates = [
    { line: { label: "Walking", colour: "faint" }, y: entropies(false) },
    {
      line: { label: "Earlier tests", colour: "second", dash: [5, 4] },
      y: firsts.map(
        (stage) => (stage?.activity === "running" && stage.earlier?.control_entropy[axis]?.earlier) || null,
      ),
    },
    { line: signalLine("resultant", "Running"), y: entropies(true) },
  ].filter(({ y }) => y.some((value) => value != null));
  const lines = candidates.map(({ line }) => ({ ...line, hasPoints: true }));
  const markers =
    turning?.falls_from_kmh == null ? [] : [{ at: turning.falls_from_kmh, label: "Turning point" }];
  const chart = new LineChart({
    measure: entropyMeasure(),
    lines,
    signal,
    xAxis: SPEED,
    title: chartTitle(entropyMeasure()),
  });
  return chart.show({
    x,
    ys: candidates.map(({ y }) => y),
    markers,
    xRange: [x[0] - 0.8, x[x.length - 1] + 0.8],
  }).element;
}

/** @param {Stage[]} stages @param {Api.Signal} axis */
function stageTable(stages, axis) {
  const hasEarlier = stages.some(({ earlier }) => earlier);
  // A stage is named by its speed, so that needs no column.
  const measures = seriesMeasures().filter(
    (measure) =>
      measure.origin === "windows" ||
      (measure.id !== "speed_kmh" && stages.some((stage) => signalEntryOf(stage, measure) != null)),
  );
  /** @param {Api.Measure} measure @returns {import("../ui/table.js").Column<Stage>} */
  const column = (measure) => {
    const isCompared = hasEarlier && measure.origin === "windows";
    return {
      term: measure,
      kind: isCompared ? "with-change" : "number",
      cell(stage) {
        const earlier = signalEntryOf(stage.earlier, measure, axis);
        return [
          formatMeasure(measure, signalEntryOf(stage, measure, axis)),
          isCompared && h("span", "change", earlier && signed(earlier.change, measure.decimals)),
        ];
      },
    };
  };
  return h(
    "div",
    "stack tight",
    table("Stages", stages, [
      {
        label: "Stage",
        cell: ({ speed_kmh }, at) => (speed_kmh == null ? `Stage ${at + 1}` : speed(speed_kmh)),
      },
      { label: "Gait", cell: ({ activity }) => capitalised(activity ?? MISSING) },
      { label: "Lasted", kind: "number", cell: ({ start_s, end_s }) => stopwatch(end_s - start_s) },
      ...measures.map(column),
    ]),
    hasEarlier &&
      h("p", "hint", "The small figures are the change from this runner's earlier tests at the same speed."),
  );
}
