/** From a run's series to what a chart draws. */

import { speed } from "../ui/format.js";
import { smoothed } from "./arithmetic.js";

const LONGEST_STEP_S = 3.5;
const SMOOTHING_REACH = 15;

/** Each second faintly, and their mean over about half a minute in full. @type {import("./line-chart.js").Line[]} */
export const FAINT_AND_SMOOTH = [
  { colour: "resultant", isFaint: true },
  { colour: "resultant", label: "30 s average" },
];

/** @param {Api.Maybe[]} values */
export const smooth = (values) => smoothed(values, SMOOTHING_REACH);

/**
 * Seconds from `originS`, and a way to read columns to match. A hole stands wherever frames are missing, so
 * that no line crosses a stop, and wherever the runner was doing something not in `activities`.
 * @param {Api.Series} series @param {number} originS @param {Api.Activity[]} activities
 */
export function drawable(series, originS, activities) {
  /** @type {number[]} */
  const x = [];
  /** @type {number[]} */
  const rows = [];
  series.t.forEach((t, row) => {
    if (row && t - series.t[row - 1] > LONGEST_STEP_S) {
      x.push(series.t[row - 1] + 1 - originS);
      rows.push(-1);
    }
    x.push(t - originS);
    rows.push(activities.includes(series.activity[row]) ? row : -1);
  });
  /** @param {Api.Column} name */
  const column = (name) => rows.map((row) => (row < 0 ? null : series[name][row]));
  return { x, column };
}

/** Stages, markers and drift notices as a chart's backdrop. @param {Api.Test | null} test @param {Api.Notice[]} notices @param {number} originS */
export function runBackdrop(test, notices, originS) {
  const moments = [...(test?.markers ?? []), ...notices.map(({ t }) => ({ t, label: "Drift" }))];
  return {
    spans: (test?.stages ?? []).map(({ start_s, end_s, speed_kmh }, at) => ({
      from: start_s - originS,
      to: end_s - originS,
      label: speed_kmh == null ? `Stage ${at + 1}` : speed(speed_kmh),
      shortLabel: speed_kmh?.toFixed(0) ?? "",
    })),
    moments: moments.map(({ t, label }) => ({ at: t - originS, label })),
  };
}
