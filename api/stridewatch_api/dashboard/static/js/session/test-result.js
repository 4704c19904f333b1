/** A treadmill test: entropy against speed, its turning point, and the runner's earlier tests. */

import { url } from "../api/client.js";
import { LineChart, signalLine } from "../charts/line-chart.js";
import { linkButton, segmented } from "../ui/buttons.js";
import { fill, h } from "../ui/dom.js";
import { capitalised, MISSING, signed, speed, stopwatch } from "../ui/format.js";
import { card, stat } from "../ui/layout.js";
import { figure, SIGNALS } from "../ui/measures.js";
import { explained } from "../ui/popovers.js";
import { table } from "../ui/table.js";
import { chartTitle } from "./over-time.js";

/** @type {import("../charts/line-chart.js").Abscissa} */
const SPEED = { format: speed, steps: [1, 2, 4, 10] };

/** @param {import("../shell/visit.js").Visit} visit @param {Api.Test} test @param {Api.TestResult} result */
export function testCard(visit, test, result) {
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
    const chart = speedChart(stages, axis, turning, AbortSignal.any([visit.signal, drawn.signal]));
    fill(body, h("div", "test-summary", turningStats(turning), chart), stageTable(stages, axis));
  };
  draw("resultant");
  const actions = [
    segmented("Axis", SIGNALS, "resultant", draw),
    linkButton("Stages as CSV", url(`/tests/${test.id}`, { format: "csv" }), {
      look: "small",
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
    stat(explained("turning"), fallsFromKmh == null ? MISSING : speed(fallsFromKmh), {
      note: fallsFromKmh == null ? "No clear fall was seen" : "Entropy falls above this speed",
    }),
    stat("Peak entropy", figure("control_entropy", turning?.peak_entropy), {
      note: turning && `at ${speed(turning.peak_speed_kmh)}`,
    }),
  );
}

/** The first stage at each speed, since a cool-down is run tired. @param {Stage[]} stages @param {Api.Signal} axis @param {Api.TurningPoint | undefined} turning @param {AbortSignal} signal */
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
  const moments =
    turning?.falls_from_kmh == null ? [] : [{ at: turning.falls_from_kmh, label: "Turning point" }];
  const chart = new LineChart({
    measure: "control_entropy",
    lines,
    signal,
    abscissa: SPEED,
    title: chartTitle("control_entropy"),
  });
  return chart.show({
    x,
    ys: candidates.map(({ y }) => y),
    moments,
    xRange: [x[0] - 0.8, x[x.length - 1] + 0.8],
  }).element;
}

/** @param {Stage[]} stages @param {Api.Signal} axis */
function stageTable(stages, axis) {
  const hasEarlier = stages.some(({ earlier }) => earlier);
  const kind = hasEarlier ? "with-change" : "number";
  /** @param {string} value @param {Api.Change | null | undefined} earlier @param {number} decimals */
  const withChange = (value, earlier, decimals) => [
    value,
    hasEarlier && h("span", "change", earlier && signed(earlier.change, decimals)),
  ];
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
      {
        measure: "control_entropy",
        kind,
        cell: (stage) =>
          withChange(
            figure("control_entropy", stage.control_entropy[axis]),
            stage.earlier?.control_entropy[axis],
            2,
          ),
      },
      {
        measure: "rms_g",
        kind,
        cell: (stage) => withChange(figure("rms_g", stage.rms_g[axis]), stage.earlier?.rms_g[axis], 2),
      },
      {
        measure: "cadence_spm",
        kind,
        cell: (stage) => withChange(figure("cadence_spm", stage.cadence_spm), stage.earlier?.cadence_spm, 0),
      },
      stages.some(({ heart_rate_bpm }) => heart_rate_bpm != null) && {
        measure: "heart_rate_bpm",
        kind: "number",
        cell: (stage) => figure("heart_rate_bpm", stage.heart_rate_bpm),
      },
    ]),
    hasEarlier &&
      h("p", "hint", "The small figures are the change from this runner's earlier tests at the same speed."),
  );
}
