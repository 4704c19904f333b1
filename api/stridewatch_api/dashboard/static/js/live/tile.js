/** One sensor at a glance. */

import { paddedRange, pathThrough, scale } from "../charts/arithmetic.js";
import { plotData, smooth } from "../charts/series.js";
import { links } from "../shell/links.js";
import { badge } from "../ui/badges.js";
import { h, setText, slot, svg } from "../ui/dom.js";
import { percent, speed } from "../ui/format.js";
import { entropyMeasure, seriesMeasures } from "../ui/measures.js";
import { activity, health, reading, source, verdict } from "./readings.js";

/** @import { PageContext } from "../shell/context.js" */
/** @import { SensorState } from "./sensor-state.js" */

/** @param {PageContext} context @param {SensorState} state */
export function tile(context, state) {
  const parts = {
    name: name(context, state.sensor),
    sensor: subtitle(),
    activity: activity(),
    entropy: reading(entropyMeasure()),
    eventBadges: eventBadges(),
    verdict: verdict(entropyMeasure()),
    trace: trace(),
    health: health(),
    source: source(),
  };
  const secondary = seriesMeasures()
    .filter((measure) => measure !== entropyMeasure())
    .map((measure) => reading(measure));
  const element = h(
    "article",
    "card tile",
    h("div", "card-head", h("div", {}, parts.name.element, parts.sensor.element), parts.activity.element),
    h(
      "div",
      "spread",
      h("dl", {}, parts.entropy.element),
      h("div", "tile-badges", parts.eventBadges.element, parts.verdict.element),
    ),
    parts.trace.element,
    h(
      "dl",
      "secondary",
      secondary.map((part) => part.element),
    ),
    h("div", "card-foot", parts.health.element, parts.source.element),
  );
  return withUpdate(element, state, [...Object.values(parts), ...secondary]);
}

/**
 * A one-line tile, for the Team page.
 * @param {PageContext} context @param {SensorState} state @param {boolean} showsSource
 */
export function slimTile(context, state, showsSource) {
  const parts = {
    name: name(context, state.sensor),
    activity: activity(),
    source: source(),
    trace: trace(),
    entropy: reading(entropyMeasure()),
  };
  const element = h(
    "div",
    "card tile slim",
    h("div", {}, parts.name.element, parts.activity.element, showsSource && parts.source.element),
    parts.trace.element,
    h("dl", {}, parts.entropy.element),
  );
  return withUpdate(element, state, Object.values(parts));
}

/**
 * @param {HTMLElement} element @param {SensorState} state
 * @param {{update: (state: SensorState) => void}[]} parts
 */
function withUpdate(element, state, parts) {
  const update = () => {
    element.classList.toggle("stale", state.isStale);
    for (const part of parts) part.update(state);
  };
  return { element, update };
}

/** @param {PageContext} context @param {string} sensor */
function name(context, sensor) {
  const link = h("a", { href: links.sensor(sensor) });
  return {
    element: h("h2", {}, link),
    update: (/** @type {SensorState} */ { run }) =>
      setText(link, context.runner(run.runner_id) ? context.nameOf(run.runner_id) : sensor),
  };
}

function subtitle() {
  const element = h("p", "hint");
  return {
    element,
    update: (/** @type {SensorState} */ { sensor, run }) =>
      setText(element, run.runner_id ? sensor : "No runner"),
  };
}

function eventBadges() {
  const { element, show } = slot(h("span", "badges"));
  return {
    element,
    /** @param {SensorState} state */
    update({ run: { notices, test } }) {
      const notice = notices.at(-1);
      const stageKmh = test?.stages.at(-1)?.speed_kmh;
      show([notice?.t, test?.id, stageKmh], () => [
        notice && badge("watch", notice.direction, `Drift of ${percent(Math.abs(notice.change))}`),
        test && badge("info", "building", stageKmh == null ? "Test" : `Stage at ${speed(stageKmh)}`),
      ]);
    },
  };
}

const WIDTH = 300;
const HEIGHT = 64;
const MAX_SPAN_S = 300;
const MIN_SPAN_S = 60;
const EVERY_NTH_FRAME = 3;

/** The last five minutes of entropy over the usual range, cheap enough to draw for many sensors at once. */
function trace() {
  const band = svg("rect", { class: "band", width: WIDTH, height: 0 });
  const line = svg("path", { class: "line" });
  let drawnVersion = -1;
  return {
    element: svg(
      "svg",
      {
        class: "trace",
        viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
        preserveAspectRatio: "none",
        "aria-hidden": "true",
      },
      band,
      line,
    ),
    /** @param {SensorState} state */
    update(state) {
      if (drawnVersion !== state.version) drawTrace(state, band, line);
      drawnVersion = state.version;
    },
  };
}

/** @param {SensorState} state @param {SVGElement} band @param {SVGElement} line */
function drawTrace({ series, nowS, run }, band, line) {
  const { x: seconds, column } = plotData(series, nowS, run.test ? ["running", "walking"] : ["running"]);
  const entropy = smooth(column(entropyMeasure()));
  const usual = run.test ? null : run.usual?.control_entropy;
  const shownS = Math.min(Math.max(-(seconds[0] ?? 0), MIN_SPAN_S), MAX_SPAN_S);
  const x = scale([-shownS, 0], [0, WIDTH]);
  const y = scale(
    paddedRange([...entropy, usual?.low ?? null, usual?.high ?? null], entropyMeasure().min_span ?? 0),
    [HEIGHT, 0],
  );
  const points = entropy.map((value, at) => (value == null ? null : [x(seconds[at]), y(value)]));
  line.setAttribute(
    "d",
    pathThrough(points.filter((point, at) => !point || (points.length - 1 - at) % EVERY_NTH_FRAME === 0)),
  );
  band.setAttribute("y", String(usual ? y(usual.high) : 0));
  band.setAttribute("height", String(usual ? y(usual.low) - y(usual.high) : 0));
}
