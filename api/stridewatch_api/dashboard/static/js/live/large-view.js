/** One sensor, large enough to read from the treadmill. */

import { post } from "../api/client.js";
import { LineChart } from "../charts/line-chart.js";
import { drawable, FAINT_AND_SMOOTH, runBackdrop, smooth } from "../charts/series.js";
import { giveSensor } from "../setup/giving.js";
import { links } from "../shell/links.js";
import { button, segmented } from "../ui/buttons.js";
import { h, setText, slot } from "../ui/dom.js";
import { backLink, callout, pageHeader } from "../ui/layout.js";
import { explained } from "../ui/popovers.js";
import { toast } from "../ui/toast.js";
import { fullScreenButton } from "./full-screen.js";
import { activity, connectionNotice, health, linkNotice, reading, source, verdict } from "./readings.js";
import { testControls } from "./test-controls.js";

/** @import { Visit } from "../shell/visit.js" */
/** @import { Watched } from "./watched.js" */

const SPANS_S = { recent: 300, whole: Infinity };
const SHORTEST_SHOWN_S = 60;

/** @param {Visit} visit @param {import("./feed.js").Feed} feed @param {string} sensor */
export function largeView(visit, feed, sensor) {
  const watched = feed.of(sensor);
  /** @type {keyof typeof SPANS_S} */
  let span = "whole";
  let drawnVersion = -1;
  const title = () => visit.runner(watched.run.runner_id)?.name ?? sensor;
  const state = [activity(), source()];
  const link = health();
  const panels = [panel(visit, "control_entropy"), panel(visit, "rms_g")];
  const lesser = /** @type {const} */ (["cadence_spm", "speed_kmh", "heart_rate_bpm"]).map((measure) =>
    reading(measure, explained(measure)),
  );
  const notice = slot(h("div", { class: "notices", role: "status" }));
  const connection = connectionNotice(feed);
  const trouble = linkNotice();
  const test = testControls(visit, watched);

  const header = pageHeader({
    above: backLink("All sensors", links.live),
    title: title(),
    badges: state.map(({ element }) => element),
    actions: [
      visit.canEdit && [
        watched.run.runner_id && test.starter,
        button("End session", () => endSession(sensor)),
        button(watched.run.runner_id ? "Hand over" : "Give to a runner", () => giveSensor(visit, { sensor })),
      ],
      fullScreenButton(),
    ],
  });
  const spanChooser = segmented("Span", { recent: "Last 5 min", whole: "Whole run" }, span, (chosen) => {
    span = chosen;
    drawnVersion = -1;
    update();
  });
  const board = h(
    "div",
    "board",
    panels.map(({ element }) => element),
    h(
      "div",
      "card board-foot",
      h(
        "dl",
        "lesser",
        lesser.map(({ element }) => element),
      ),
      h("div", "board-side", spanChooser, h("p", "hint", sensor), link.element),
    ),
  );

  function update() {
    setText(header.querySelector("h1") ?? header, title());
    for (const element of [header, board]) element.classList.toggle("stale", watched.isStale);
    for (const part of [...state, link, ...lesser, ...panels, connection, trouble, test])
      part.update(watched);
    const latest = watched.run.notices.at(-1);
    notice.show(latest?.t, () => latest && callout("watch", h("strong", {}, "Drift. "), latest.text));
    if (drawnVersion !== watched.version) for (const each of panels) each.draw(watched, SPANS_S[span]);
    drawnVersion = watched.version;
  }
  return {
    content: [header, connection.element, trouble.element, notice.element, test.element, board],
    update,
  };
}

/** A measure's number, beside its chart. @param {Visit} visit @param {keyof Api.Usual} measure */
function panel({ signal }, measure) {
  const judged = verdict(measure);
  const number = reading(measure, explained(measure), judged.element);
  const chart = new LineChart({ measure, lines: FAINT_AND_SMOOTH, signal });
  return {
    element: h("div", `card board-panel ${measure}`, h("dl", {}, number.element), chart.element),
    /** @param {Watched} watched */
    update(watched) {
      number.update(watched);
      judged.update(watched);
    },
    /** @param {Watched} watched @param {number} spanS */
    draw({ series, nowS, run }, spanS) {
      if (!series.t.length) return void chart.show({ x: [], ys: [[], []], xRange: [0, SHORTEST_SHOWN_S] });
      const originS = run.test?.start_s ?? run.running_since_s ?? series.t[0];
      const { x, column } = drawable(series, originS, run.test ? ["running", "walking"] : ["running"]);
      const values = column(measure);
      const elapsedS = nowS - originS;
      const { spans, moments } = runBackdrop(run.test, run.notices, originS);
      const present = spans.at(-1);
      if (present) present.to = Math.max(present.to, elapsedS);
      chart.show({
        x,
        ys: [values, smooth(values)],
        xRange: [Math.max(0, x[0], elapsedS - spanS), Math.max(elapsedS, SHORTEST_SHOWN_S)],
        // The usual range is that of easy runs, which says nothing about a test's speeds.
        band: run.test ? null : run.usual[measure],
        spans,
        moments,
        isWordless: measure !== "control_entropy",
      });
    },
  };
}

/** @param {string} sensor */
async function endSession(sensor) {
  const { session } = await post(`/sensors/${encodeURIComponent(sensor)}/end-session`);
  if (session) location.assign(links.session(session.id));
  else toast("Nothing to store yet. A session needs at least 30 seconds of running.", "alert");
}
