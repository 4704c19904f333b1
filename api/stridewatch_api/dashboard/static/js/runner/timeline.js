/** Runs, flags, pain, injuries and weekly load, drawn on one time axis. */

import { paddedRange, pathThrough, roundTicks, scale } from "../charts/arithmetic.js";
import { bandShape, statusMark } from "../charts/marks.js";
import { remPx } from "../charts/palette.js";
import { links } from "../shell/links.js";
import { STATUS_LABELS } from "../ui/badges.js";
import { DAY_MS } from "../ui/calendar.js";
import { fill, h, svg } from "../ui/dom.js";
import { capitalised, duration, pluralize, thousands } from "../ui/format.js";
import { entryOf, formatMeasure, formatRange, formatWithUnit, statusBandOf } from "../ui/measures.js";

/** @import { Calendar } from "../ui/calendar.js" */
/** @import { Season } from "./page.js" */

/**
 * @typedef {{calendar: Calendar, measure: Api.Measure, usual: Api.Band | null, firstMs: number, lastRunMs: number, lastMs: number, widthPx: number}} View
 */
/** @typedef {ReturnType<typeof frameOf>} Frame */

const WEEK_MS = 7 * DAY_MS;
const A_MONDAY_MS = 4 * DAY_MS;

// Heights from the top, in sixteenths of a rem. The style sheet reserves HEIGHT for the drawing.
const RUNS = { top: 8, bottom: 262 };
const LANES = { flags: 286, pain: 314, injuries: 342 };
const LOAD = { top: 384, bottom: 440 };
const HEIGHT = 464;
const GUTTER = 52;

/** @param {Season} season @param {View} view */
export function timeline(season, view) {
  const frame = frameOf(view);
  const label = `${view.measure.label} of each run, with flags, pain, injuries and weekly load. The lists below hold the same.`;
  return [
    svg(
      "svg",
      { viewBox: `0 0 ${frame.width} ${HEIGHT}`, role: "img", "aria-label": label },
      grid(frame),
      runs(frame, season.sessions, view),
      baselineStarts(frame, season.starts),
      flags(frame, season.flags),
      reports(frame, season),
      weeklyLoad(frame, season.weeks),
    ),
    frame.tip,
  ];
}

/** @param {View} view */
function frameOf({ calendar, firstMs, lastRunMs, lastMs, widthPx }) {
  const width = (16 * widthPx) / remPx();
  /** @param {number} ms */
  const mondayOf = (ms) => Math.floor((ms - A_MONDAY_MS) / WEEK_MS) * WEEK_MS + A_MONDAY_MS;
  const startMs = mondayOf(firstMs);
  const endMs = Math.max(mondayOf(lastRunMs) + WEEK_MS, lastMs + DAY_MS);
  const xOfMs = scale([startMs, endMs], [GUTTER, width - 8]);
  const tip = h("div", { class: "tip", hidden: true });
  return {
    calendar,
    width,
    startMs,
    endMs,
    xOfMs,
    tip,
    /** @param {string} moment */
    x: (moment) => xOfMs(calendar.wallMs(moment)),
    /** @param {string} moment */
    shows: (moment) => calendar.wallMs(moment) >= startMs && calendar.wallMs(moment) < endMs,
    /**
     * Attributes that show some lines of text while the pointer is on a shape.
     * @param {(string | false | null)[]} lines
     */
    tooltip: (...lines) => ({
      /** @param {PointerEvent & {currentTarget: Element}} event */
      onpointerenter({ currentTarget }) {
        fill(
          tip,
          lines.map((line) => line && h("div", {}, line)),
        ).hidden = false;
        const [shape, box] = [currentTarget, tip.parentElement ?? tip].map((each) =>
          each.getBoundingClientRect(),
        );
        const leftPx = shape.left + shape.width / 2 - box.left - tip.offsetWidth / 2;
        tip.style.left = `${Math.max(0, Math.min(leftPx, box.width - tip.offsetWidth))}px`;
        tip.style.top = `${shape.top - box.top - tip.offsetHeight - 4}px`;
      },
      onpointerleave: () => tip.toggleAttribute("hidden", true),
    }),
  };
}

/** @param {number} x @param {number} y @param {string} words @param {string} [variant] */
const text = (x, y, words, variant) => svg("text", { x, y, class: variant }, words);

/** @param {Frame} frame @param {number} y */
const rule = ({ width }, y) => svg("path", { class: "rule", d: `M${GUTTER} ${y}H${width - 8}` });

/** @param {Frame} frame */
function grid(frame) {
  const weeks = (frame.endMs - frame.startMs) / WEEK_MS;
  const labelWidth = 20 + 7 * frame.calendar.shortDay(frame.startMs).length;
  const every = Math.ceil(weeks / ((frame.width - GUTTER) / labelWidth));
  const mondays = Array.from(
    { length: Math.ceil(weeks / every) },
    (_, at) => frame.startMs + at * every * WEEK_MS,
  );
  return [
    mondays.map((ms) => [
      svg("path", { class: "rule faint", d: `M${frame.xOfMs(ms)} ${RUNS.top}V${LOAD.bottom + 4}` }),
      frame.xOfMs(ms) < frame.width - labelWidth / 3 &&
        text(frame.xOfMs(ms), LOAD.bottom + 15, frame.calendar.shortDay(ms), "middle"),
    ]),
    Object.entries(LANES).map(([name, y]) => [text(0, y, capitalised(name)), rule(frame, y)]),
  ];
}

/**
 * The mark that a session gets in a measure's chart. Only a measure that opens flags shows watch and alert.
 * @param {Api.Session} session @param {Api.Measure} measure @returns {Api.Status}
 */
export function markStatus({ status, assessments }, { id, opens_flags }) {
  if (status === "excluded") return status;
  return opens_flags ? (assessments[id]?.status ?? "building") : "normal";
}

/**
 * Draws a point for each run. A measure that opens flags has the usual range of that day, and any other today's.
 * @param {Frame} frame @param {Api.Session[]} sessions @param {View} view
 */
function runs(frame, sessions, { measure, usual }) {
  const points = sessions.flatMap((session) => {
    const value = entryOf(session, measure);
    if (value == null || !frame.shows(session.started_at)) return [];
    const status = markStatus(session, measure);
    const band = measure.opens_flags ? statusBandOf(session, measure) : usual;
    return { session, value, status, x: frame.x(session.started_at), band };
  });
  const scored = points.filter(({ status }) => status !== "excluded");
  const extent = paddedRange(
    points.flatMap(({ value, band }) => [value, band?.low ?? null, band?.high ?? null]),
    measure.min_span ?? 0,
  );
  const y = scale(extent, [RUNS.bottom, RUNS.top]);
  return [
    bandShape(scored, y, 8),
    roundTicks(extent, 7).map((tick) => [
      rule(frame, y(tick)),
      text(0, y(tick), formatMeasure(measure, tick)),
    ]),
    svg("path", { class: "line", d: pathThrough(scored.map(({ x, value }) => [x, y(value)])) }),
    points.map(({ session, value, status, x, band }) =>
      svg(
        "g",
        {
          class: "run",
          onclick: () => location.assign(links.session(session.id)),
          ...frame.tooltip(
            `${frame.calendar.day(session.started_at)} · ${STATUS_LABELS[session.status]}`,
            `${measure.label} ${formatWithUnit(measure, value)} · ${duration(session.running_s)}`,
            band && `Usual: ${formatRange(measure, band)}`,
          ),
        },
        svg("circle", { class: "target", cx: x, cy: y(value), r: 10 }),
        statusMark(status, x, y(value), 4.2),
      ),
    ),
  ];
}

/** @param {Frame} frame @param {Api.BaselineStart[]} starts */
function baselineStarts(frame, starts) {
  return starts
    .filter(({ since }) => frame.shows(since))
    .map(({ since }) => {
      const x = frame.xOfMs(Math.floor(frame.calendar.wallMs(since) / DAY_MS) * DAY_MS);
      return [
        svg("path", { class: "restart", d: `M${x} ${RUNS.top}V${RUNS.bottom}` }),
        text(x - 5, RUNS.top + 6, "New baseline", "end"),
      ];
    });
}

/** @param {Frame} frame @param {Api.Flag[]} all */
function flags(frame, all) {
  return all
    .filter(({ superseded, last_run_at }) => !superseded && frame.shows(last_run_at))
    .map((flag) => {
      const left = Math.max(frame.x(flag.first_run_at), GUTTER) - 6;
      const listeners = frame.tooltip(
        `Flag from ${frame.calendar.day(flag.first_run_at)}`,
        capitalised(flag.state),
      );
      return svg("rect", {
        class: `flag ${flag.state}`,
        x: left,
        y: LANES.flags - 5,
        width: frame.x(flag.last_run_at) + 6 - left,
        height: 10,
        rx: 5,
        ...listeners,
      });
    });
}

/**
 * Draws pain and injuries. One mark stands for a day's reports. The worst is drawn last, so that no lesser
 * one covers it.
 * @param {Frame} frame @param {Season} season
 */
function reports({ x, shows, tooltip, calendar }, { pain, injuries }) {
  /** @template {Api.Pain | Api.Injury} Entry @param {Entry[]} entries */
  const byDay = (entries) => [
    ...Map.groupBy(
      entries.filter(({ date }) => shows(date)),
      ({ date }) => date,
    ),
  ];
  const painDays = byDay(pain).map(([date, all]) => ({
    date,
    all,
    worst: Math.max(...all.map(({ level }) => level)),
  }));
  return [
    painDays
      .sort((a, b) => a.worst - b.worst)
      .map(({ date, all, worst }) =>
        svg(
          "g",
          {
            class: worst >= 4 ? "pain strong" : "pain",
            ...tooltip(
              calendar.day(date),
              ...all.map(({ level, location }) => `Pain ${level}/10, ${location}`),
            ),
          },
          svg("circle", { cx: x(date), cy: LANES.pain, r: 9 }),
          text(x(date), LANES.pain, String(worst), "middle"),
        ),
      ),
    byDay(injuries).map(([date, all]) =>
      svg("path", {
        class: "injury",
        d: `M${x(date) - 2.5} ${LANES.injuries - 7.5}h5v5h5v5h-5v5h-5v-5h-5v-5h5z`,
        ...tooltip(
          calendar.day(date),
          ...all.flatMap(({ location, diagnosis }) => [`Injury, ${location}`, diagnosis]),
        ),
      }),
    ),
  ];
}

/**
 * Draws each week's load, or its minutes if some run has no load.
 * @param {Frame} frame @param {Api.Week[]} all
 */
function weeklyLoad(frame, all) {
  const weeks = all.filter(
    ({ monday }) => frame.shows(monday) && Date.parse(monday) + WEEK_MS <= frame.endMs,
  );
  const hasLoad = weeks.every(({ load_g }) => load_g != null);
  const sizes = weeks.map(({ load_g, minutes }) => (hasLoad ? (load_g ?? 0) : minutes));
  const y = scale([0, Math.max(...sizes, 1)], [LOAD.bottom, LOAD.top]);
  const weekWidth = frame.xOfMs(WEEK_MS) - frame.xOfMs(0);
  const barWidth = Math.min(0.62 * weekWidth, 44);
  const compact = new Intl.NumberFormat("en", {
    notation: "compact",
    maximumSignificantDigits: hasLoad ? 2 : 3,
  });
  return [
    text(0, LOAD.bottom - 24, "Weekly"),
    text(0, LOAD.bottom - 9, hasLoad ? "load, g" : "minutes"),
    rule(frame, LOAD.bottom),
    weeks.map(({ monday, runs: count, minutes, load_g }, at) => {
      const middle = frame.xOfMs(Date.parse(monday) + WEEK_MS / 2);
      const top = y(sizes[at]);
      const listeners = frame.tooltip(
        `Week of ${frame.calendar.day(monday)}`,
        `${pluralize(count, "run")} · ${duration(60 * minutes)}`,
        load_g != null && `Load ${thousands(load_g)} g`,
      );
      return [
        svg("rect", {
          class: "week",
          x: middle - barWidth / 2,
          y: top,
          width: barWidth,
          height: LOAD.bottom - top,
          rx: 3,
          ...listeners,
        }),
        weekWidth > 32 && sizes[at] > 0 && text(middle, top - 9, compact.format(sizes[at]), "middle"),
      ];
    }),
  ];
}
