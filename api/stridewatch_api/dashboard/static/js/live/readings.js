/** The parts that a tile and the large view share. Each has an element, and updates it in place. */

import { badge, sourceBadge } from "../ui/badges.js";
import { h, setText, slot } from "../ui/dom.js";
import { capitalised, duration, fixed, percent, stopwatch } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { callout, withCode } from "../ui/layout.js";
import { entryOf, formatMeasure, formatRange } from "../ui/measures.js";

/** @import { Child } from "../ui/dom.js" */
/** @import { Feed } from "./feed.js" */
/** @import { SensorState } from "./sensor-state.js" */

const ACTIVITY_LABELS = { running: "Running", walking: "Walking", still: "Standing", other: "Not running" };
const VERDICT_LABELS = { normal: "In usual range", higher: "Above usual", lower: "Below usual" };
const LOW_BATTERY_PCT = 15;

/** @param {Api.Measure} measure @param {Child} [label] @param {Child} [note] */
export function reading(measure, label = measure.label, note) {
  const number = h("span");
  const { id, unit } = measure;
  const value = h("dd", "reading-value", number, unit && h("span", "unit", ` ${unit}`));
  const element = h("div", `reading ${id}`, h("dt", {}, label), value, note && h("dd", {}, note));
  return {
    element,
    /** @param {SensorState} state */
    update(state) {
      const latest = state.latest(measure);
      setText(number, formatMeasure(measure, latest));
      element.classList.toggle("missing", latest === null);
    },
  };
}

/**
 * Compares recent running with the usual range. It is no alarm: that is the drift notice's job.
 * @param {Api.Measure} measure
 */
export function verdict(measure) {
  const { element, show } = slot(h("span", "verdict"));
  return {
    element,
    /** @param {SensorState} state */
    update(state) {
      const { isStale, activity: current, run } = state;
      const band = entryOf(run.usual, measure);
      const recent = isStale || current !== "running" || run.test ? null : state.recent(measure);
      if (recent === null || !run.runner_id) return show(null, () => null);
      if (!band) return show("no band", () => h("span", "hint", "No baseline yet"));
      const side = sideOf(recent, band);
      const detail = `Last 3 min: ${formatMeasure(measure, recent)} · usual ${formatRange(measure, band)}`;
      show([side, detail], () => [
        badge(side === "normal" ? "normal" : "excluded", side, VERDICT_LABELS[side]),
        h("span", "hint detail", detail),
      ]);
    },
  };
}

/** @param {number} value @param {Api.Band} band */
function sideOf(value, { low, high }) {
  if (value > high) return "higher";
  return value < low ? "lower" : "normal";
}

/** What the runner is doing and for how long, or how old the numbers are. */
export function activity() {
  const words = h("span");
  const element = h("span", "activity", h("span", "dot"), icon("clock"), words);
  /** @param {SensorState} state */
  const describe = ({ isStale, silentS, activity: current, nowS, run }) => {
    if (!current) return "Waiting for data";
    if (isStale) return `No data for ${duration(silentS)}`;
    if (run.test) return `Test ${stopwatch(nowS - run.test.start_s)}`;
    const isTimed = current === "running" && run.running_since_s !== null;
    return ACTIVITY_LABELS[current] + (isTimed ? ` ${stopwatch(nowS - (run.running_since_s ?? nowS))}` : "");
  };
  return {
    element,
    update: (/** @type {SensorState} */ state) => setText(words, describe(state)),
  };
}

/** Link, battery and loss. */
export function health() {
  const { element, show } = slot(h("ul", "health"));
  return {
    element,
    /** @param {SensorState} state */
    update({ device }) {
      const status = device?.status;
      if (!status) return;
      const link = describeLink(device);
      const share = status.lost_samples / (status.samples + status.lost_samples || 1);
      const loss = status.loss_visible ? `${percent(share, share ? 1 : 0)} lost` : "Loss unknown";
      const isLow = status.battery_pct !== null && status.battery_pct <= LOW_BATTERY_PCT;
      const battery = status.battery_pct !== null && `${fixed(status.battery_pct)}%${isLow ? ", low" : ""}`;
      show([link, battery, loss], () => [
        h("li", device.online ? "" : "warning", icon("link"), link),
        battery &&
          h("li", isLow ? "warning" : "", icon("battery"), h("span", "visually-hidden", "Battery "), battery),
        h("li", {}, loss),
      ]);
    },
  };
}

/** Why a sensor is not heard, in its driver's words. */
export function linkNotice() {
  const { element, show } = slot(h("div", { class: "notices", role: "status" }));
  return {
    element,
    /** @param {SensorState} state */
    update({ device, isStale }) {
      const detail = isStale && device && !device.online && device.status?.detail;
      show(detail, () => detail && callout("watch", withCode(capitalised(detail))));
    },
  };
}

/** @param {Api.Sensor} device */
export function describeLink({ online, status }) {
  if (online) return "Connected";
  return !status || status.link === "streaming" ? "Offline" : capitalised(status.link);
}

export function source() {
  const { element, show } = slot(h("span"));
  return {
    element,
    update: (/** @type {SensorState} */ { device }) =>
      show(device?.status?.source, () => sourceBadge(device?.status?.source)),
  };
}

/** @param {Feed} feed */
export function connectionNotice(feed) {
  const { element, show } = slot(h("div", { class: "notices", role: "status" }));
  const lost = () =>
    callout(
      "watch",
      h("strong", {}, "Reconnecting to the server. "),
      "The numbers below are old. This page will catch up by itself.",
    );
  return { element, update: () => show(feed.isLost, () => feed.isLost && lost()) };
}
