/** Turns a series into the data that a chart draws. */

import { speed } from "../ui/format.js";
import { columnOf } from "../ui/measures.js";
import { smoothed } from "./arithmetic.js";

/** @import { Line } from "./line-chart.js" */

const MAX_STEP_S = 3.5;
const SMOOTHING_REACH = 15;

/** Each second faintly, and their mean over about half a minute in full. @type {Line[]} */
export const FAINT_AND_SMOOTH = [
  { colour: "resultant", isFaint: true },
  { colour: "resultant", label: "30 s average" },
];

/** @param {(number | null)[]} values */
export const smooth = (values) => smoothed(values, SMOOTHING_REACH);

/**
 * Seconds from `originS`, and a way to read columns to match. A hole stands wherever frames are missing, so
 * that no line crosses a stop, and wherever the runner was doing something not in `activities`.
 * @param {Api.Columns} series @param {number} originS @param {Api.Activity[]} activities
 */
export function plotData(series, originS, activities) {
  /** @type {number[]} */
  const x = [];
  /** @type {number[]} */
  const rows = [];
  series.t.forEach((t, row) => {
    if (row && t - series.t[row - 1] > MAX_STEP_S) {
      x.push(series.t[row - 1] + 1 - originS);
      rows.push(-1);
    }
    x.push(t - originS);
    rows.push(activities.includes(series.activity[row]) ? row : -1);
  });
  /** @param {Api.Measure} measure @param {Api.Signal} [signal] */
  const column = (measure, signal) => {
    const values = columnOf(series, measure, signal);
    return rows.map((row) => (row < 0 ? null : values[row]));
  };
  return { x, column };
}

/**
 * Stages, markers and drift notices as a chart's backdrop.
 * @param {Api.Test | null} test @param {Api.Notice[]} notices @param {number} originS
 */
export function runBackdrop(test, notices, originS) {
  const markers = [...(test?.markers ?? []), ...notices.map(({ t }) => ({ t, label: "Drift" }))];
  return {
    spans: (test?.stages ?? []).map(({ start_s, end_s, speed_kmh }, at) => ({
      from: start_s - originS,
      to: end_s - originS,
      label: speed_kmh == null ? `Stage ${at + 1}` : speed(speed_kmh),
      shortLabel: speed_kmh?.toFixed(0) ?? "",
    })),
    markers: markers.map(({ t, label }) => ({ at: t - originS, label })),
  };
}
