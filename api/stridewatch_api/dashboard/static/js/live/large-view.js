/** One sensor, large enough to read from the treadmill. */

import { post } from "../api/client.js";
import { LineChart } from "../charts/line-chart.js";
import { FAINT_AND_SMOOTH, plotData, runBackdrop, smooth } from "../charts/series.js";
import { assignSensor } from "../roster/assign-sensor.js";
import { links } from "../shell/links.js";
import { button, fullScreenButton, segmentedControl } from "../ui/buttons.js";
import { h, setText, slot } from "../ui/dom.js";
import { backLink, callout, pageHeader } from "../ui/layout.js";
import { entropyMeasure, entryOf, seriesMeasures, windowMeasures } from "../ui/measures.js";
import { withHelp } from "../ui/popovers.js";
import { toast } from "../ui/toast.js";
import { activity, connectionNotice, health, linkNotice, reading, source, verdict } from "./readings.js";
import { testControls } from "./treadmill-test.js";

/** @import { PageContext } from "../shell/context.js" */
/** @import { Feed } from "./feed.js" */
/** @import { SensorState } from "./sensor-state.js" */

const SPANS_S = { recent: 300, whole: Infinity };
const PANEL_COUNT = 2;
const MIN_SPAN_S = 60;

/** @param {PageContext} context @param {Feed} feed @param {string} sensor */
export function largeView(context, feed, sensor) {
  const state = feed.of(sensor);
  /** @type {keyof typeof SPANS_S} */
  let span = "whole";
  let drawnVersion = -1;
  const title = () => context.runner(state.run.runner_id)?.name ?? sensor;
  const badges = [activity(), source()];
  const link = health();
  const charted = windowMeasures().slice(0, PANEL_COUNT);
  const panels = charted.map((measure) => panel(context, measure));
  const secondary = seriesMeasures()
    .filter((measure) => !charted.includes(measure))
    .map((measure) => reading(measure, withHelp(measure)));
  const notice = slot(h("div", { class: "notices", role: "status" }));
  const connection = connectionNotice(feed);
  const linkWarning = linkNotice();
  const test = testControls(context, state);

  const header = pageHeader({
    above: backLink("All sensors", links.live),
    title: title(),
    badges: badges.map(({ element }) => element),
    actions: [
      context.canEdit && [
        state.run.runner_id && test.startButton,
        button("End session", () => endSession(sensor)),
        button(state.run.runner_id ? "Hand over" : "Give to a runner", () =>
          assignSensor(context, { sensor }),
        ),
      ],
      fullScreenButton(),
    ],
  });
  const spanChooser = segmentedControl(
    "Span",
    { recent: "Last 5 min", whole: "Whole run" },
    span,
    (chosen) => {
      span = chosen;
      drawnVersion = -1;
      update();
    },
  );
  const board = h(
    "div",
    "board",
    panels.map(({ element }) => element),
    h(
      "div",
      "card board-foot",
      h(
        "dl",
        "secondary",
        secondary.map(({ element }) => element),
      ),
      h("div", "board-side", spanChooser, h("p", "hint", sensor), link.element),
    ),
  );

  function update() {
    setText(header.querySelector("h1") ?? header, title());
    for (const element of [header, board]) element.classList.toggle("stale", state.isStale);
    for (const part of [...badges, link, ...secondary, ...panels, connection, linkWarning, test])
      part.update(state);
    const latest = state.run.notices.at(-1);
    notice.show(latest?.t, () => latest && callout("watch", h("strong", {}, "Drift. "), latest.text));
    if (drawnVersion !== state.version) for (const each of panels) each.draw(state, SPANS_S[span]);
    drawnVersion = state.version;
  }
  return {
    content: [header, connection.element, linkWarning.element, notice.element, test.element, board],
    update,
  };
}

/** A measure's number, beside its chart. @param {PageContext} context @param {Api.Measure} measure */
function panel({ signal }, measure) {
  const comparison = verdict(measure);
  const number = reading(measure, withHelp(measure), comparison.element);
  const chart = new LineChart({ measure, lines: FAINT_AND_SMOOTH, signal });
  return {
    element: h("div", `card board-panel ${measure.id}`, h("dl", {}, number.element), chart.element),
    /** @param {SensorState} state */
    update(state) {
      number.update(state);
      comparison.update(state);
    },
    /** @param {SensorState} state @param {number} spanS */
    draw({ series, nowS, run }, spanS) {
      if (!series.t.length) return void chart.show({ x: [], ys: [[], []], xRange: [0, MIN_SPAN_S] });
      const originS = run.test?.start_s ?? run.running_since_s ?? series.t[0];
      const { x, column } = plotData(series, originS, run.test ? ["running", "walking"] : ["running"]);
      const values = column(measure);
      const elapsedS = nowS - originS;
      const { spans, markers } = runBackdrop(run.test, run.notices, originS);
      const currentStage = spans.at(-1);
      if (currentStage) currentStage.to = Math.max(currentStage.to, elapsedS);
      chart.show({
        x,
        ys: [values, smooth(values)],
        xRange: [Math.max(0, x[0], elapsedS - spanS), Math.max(elapsedS, MIN_SPAN_S)],
        // The usual range is that of easy runs, which says nothing about a test's speeds.
        band: run.test ? null : entryOf(run.usual, measure),
        spans,
        markers,
        hidesLabels: measure !== entropyMeasure(),
      });
    },
  };
}

/** @param {string} sensor */
async function endSession(sensor) {
  const { session } = await post("/sensors/{sensor}/end-session", { sensor });
  if (session) location.assign(links.session(session.id));
  else toast("Nothing to store yet. A session needs at least 30 seconds of running.", "alert");
}
