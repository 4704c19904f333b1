/** The parts that a tile and the large view share. Each has an element, and updates it in place. */

import { badge, sourceBadge } from "../ui/badges.js";
import { h, setText, slot } from "../ui/dom.js";
import { capitalised, duration, fixed, percent, stopwatch } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { callout, withCode } from "../ui/layout.js";
import { figure, MEASURES, range } from "../ui/measures.js";

/** @import { Watched } from "./watched.js" */

const ACTIVITIES = { running: "Running", walking: "Walking", still: "Standing", other: "Not running" };
const STANDINGS = { normal: "In usual range", higher: "Above usual", lower: "Below usual" };
const LOW_BATTERY_PCT = 15;

/** @param {Api.Column & import("../ui/measures.js").MeasureName} measure @param {import("../ui/dom.js").Child} label @param {import("../ui/dom.js").Child} [note] */
export function reading(measure, label, note) {
  const number = h("span");
  const { unit } = MEASURES[measure];
  const value = h("dd", "reading-value", number, unit && h("span", "unit", ` ${unit}`));
  const element = h("div", `reading ${measure}`, h("dt", {}, label), value, note && h("dd", {}, note));
  return {
    element,
    /** @param {Watched} watched */
    update(watched) {
      const latest = watched.latest(measure);
      setText(number, figure(measure, latest));
      element.classList.toggle("missing", latest === null);
    },
  };
}

/** Recent running against the usual range. It is no alarm: that is the drift notice's job. @param {keyof Api.Usual} measure */
export function verdict(measure) {
  const { element, show } = slot(h("span", "verdict"));
  return {
    element,
    /** @param {Watched} watched */
    update(watched) {
      const { isStale, activity: doing, run } = watched;
      const band = run.usual[measure];
      const recent = isStale || doing !== "running" || run.test ? null : watched.recent(measure);
      if (recent === null || !run.runner_id) return show(null, () => null);
      if (!band) return show("no band", () => h("span", "hint", "No baseline yet"));
      const side = sideOf(recent, band);
      const detail = `Last 3 min: ${figure(measure, recent)} · usual ${range(measure, band)}`;
      show([side, detail], () => [
        badge(side === "normal" ? "normal" : "excluded", side, STANDINGS[side]),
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
  /** @param {Watched} watched */
  const inWords = ({ isStale, silentS, activity: doing, nowS, run }) => {
    if (!doing) return "Waiting for data";
    if (isStale) return `No data for ${duration(silentS)}`;
    if (run.test) return `Test ${stopwatch(nowS - run.test.start_s)}`;
    const isTimed = doing === "running" && run.running_since_s !== null;
    return ACTIVITIES[doing] + (isTimed ? ` ${stopwatch(nowS - (run.running_since_s ?? nowS))}` : "");
  };
  return { element, update: (/** @type {Watched} */ watched) => setText(words, inWords(watched)) };
}

/** Link, battery and loss. */
export function health() {
  const { element, show } = slot(h("ul", "health"));
  return {
    element,
    /** @param {Watched} watched */
    update({ device }) {
      const status = device?.status;
      if (!status) return;
      const link = linkInWords(device);
      const share = status.lost_samples / (status.samples + status.lost_samples || 1);
      const loss = status.loss_visible ? `${percent(share, share ? 1 : 0)} lost` : "Loss unknown";
      const isLow = status.battery_pct !== null && status.battery_pct <= LOW_BATTERY_PCT;
      const battery = status.battery_pct !== null && `${fixed(status.battery_pct)}%${isLow ? ", low" : ""}`;
      show([link, battery, loss], () => [
        h("li", device.online ? "" : "warning", icon("link"), link),
        battery && h("li", isLow ? "warning" : "", icon("battery"), h("span", "unseen", "Battery "), battery),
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
    /** @param {Watched} watched */
    update({ device, isStale }) {
      const detail = isStale && device && !device.online && device.status?.detail;
      show(detail, () => detail && callout("watch", withCode(capitalised(detail))));
    },
  };
}

/** @param {Api.Sensor} device */
export function linkInWords({ online, status }) {
  if (online) return "Connected";
  return !status || status.link === "streaming" ? "Offline" : capitalised(status.link);
}

export function source() {
  const { element, show } = slot(h("span"));
  return {
    element,
    update: (/** @type {Watched} */ { device }) =>
      show(device?.status?.source, () => sourceBadge(device?.status?.source)),
  };
}

/** @param {import("./feed.js").Feed} feed */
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
