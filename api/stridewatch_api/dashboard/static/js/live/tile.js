/** One sensor at a glance. */

import { links } from "../shell/links.js";
import { badge } from "../ui/badges.js";
import { h, setText, slot } from "../ui/dom.js";
import { percent, speed } from "../ui/format.js";
import { activity, health, reading, source, verdict } from "./readings.js";
import { trace } from "./trace.js";

/** @import { Visit } from "../shell/visit.js" */
/** @import { Watched } from "./watched.js" */

/** @param {Visit} visit @param {Watched} watched */
export function tile(visit, watched) {
  const parts = {
    name: name(visit, watched.sensor),
    sensor: subtitle(),
    activity: activity(),
    entropy: reading("control_entropy", "Entropy"),
    news: news(),
    verdict: verdict("control_entropy"),
    trace: trace(),
    health: health(),
    source: source(),
  };
  const lesser = [
    reading("rms_g", "RMS"),
    reading("cadence_spm", "Cadence"),
    reading("speed_kmh", "Speed"),
    reading("heart_rate_bpm", "Heart"),
  ];
  const element = h(
    "article",
    "card tile",
    h("div", "card-head", h("div", {}, parts.name.element, parts.sensor.element), parts.activity.element),
    h(
      "div",
      "spread",
      h("dl", {}, parts.entropy.element),
      h("div", "tile-news", parts.news.element, parts.verdict.element),
    ),
    parts.trace.element,
    h(
      "dl",
      "lesser",
      lesser.map((part) => part.element),
    ),
    h("div", "card-foot", parts.health.element, parts.source.element),
  );
  return assembled(element, watched, [...Object.values(parts), ...lesser]);
}

/** For the Team page. @param {Visit} visit @param {Watched} watched @param {boolean} showsSource */
export function slimTile(visit, watched, showsSource) {
  const parts = {
    name: name(visit, watched.sensor),
    activity: activity(),
    source: source(),
    trace: trace(),
    entropy: reading("control_entropy", "Entropy"),
  };
  const element = h(
    "div",
    "card tile slim",
    h("div", {}, parts.name.element, parts.activity.element, showsSource && parts.source.element),
    parts.trace.element,
    h("dl", {}, parts.entropy.element),
  );
  return assembled(element, watched, Object.values(parts));
}

/** @param {HTMLElement} element @param {Watched} watched @param {{update: (watched: Watched) => void}[]} parts */
function assembled(element, watched, parts) {
  const update = () => {
    element.classList.toggle("stale", watched.isStale);
    for (const part of parts) part.update(watched);
  };
  return { element, update };
}

/** @param {Visit} visit @param {string} sensor */
function name(visit, sensor) {
  const link = h("a", { href: links.sensor(sensor) });
  return {
    element: h("h2", {}, link),
    update: (/** @type {Watched} */ { run }) =>
      setText(link, visit.runner(run.runner_id) ? visit.nameOf(run.runner_id) : sensor),
  };
}

function subtitle() {
  const element = h("p", "hint");
  return {
    element,
    update: (/** @type {Watched} */ { sensor, run }) =>
      setText(element, run.runner_id ? sensor : "No runner"),
  };
}

function news() {
  const { element, show } = slot(h("span", "badges"));
  return {
    element,
    /** @param {Watched} watched */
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
