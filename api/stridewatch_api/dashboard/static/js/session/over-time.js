/** A session's measures second by second, overall or by axis. */

import { nonNull } from "../charts/arithmetic.js";
import { LineChart, signalLine } from "../charts/line-chart.js";
import { FAINT_AND_SMOOTH, plotData, runBackdrop, smooth } from "../charts/series.js";
import { segmentedControl } from "../ui/buttons.js";
import { fill, h } from "../ui/dom.js";
import { stopwatch } from "../ui/format.js";
import { callout, card } from "../ui/layout.js";
import { AXES, columnOf, SIGNALS, seriesMeasures, statusBandOf } from "../ui/measures.js";
import { withHelp } from "../ui/popovers.js";

/** @import { PageContext } from "../shell/context.js" */

/** @param {Api.Measure} measure */
export const chartTitle = (measure) => [withHelp(measure), h("span", "hint", measure.unit)];

/**
 * @param {PageContext} context @param {Api.Session} session @param {Api.Series} series
 * @param {Api.Test | null} test @param {Api.Notice[]} notices
 */
export function overTimeCard(context, session, series, test, notices) {
  const originS = test?.start_s ?? Date.parse(session.started_at) / 1000;
  const { x, column } = plotData(series, originS, ["running", "walking"]);
  const backdrop = runBackdrop(test, notices, originS);
  if (!test) backdrop.spans = boutSpans(session, originS);
  const charts = h("div", "charts");
  let drawn = new AbortController();

  /** @param {"overall" | "axes"} view */
  const draw = (view) => {
    drawn.abort();
    drawn = new AbortController();
    const signal = AbortSignal.any([context.signal, drawn.signal]);
    fill(
      charts,
      seriesMeasures()
        .filter((measure) => nonNull(columnOf(series, measure)).length)
        .map((measure, at) => {
          const settings = { measure, signal, group: "session", title: chartTitle(measure) };
          const data = { x, ...backdrop, hidesLabels: at > 0 };
          if (view === "axes" && measure.by_axis) {
            const lines = AXES.map((axis) => signalLine(axis, SIGNALS[axis]));
            return new LineChart({ ...settings, lines }).show({
              ...data,
              ys: AXES.map((axis) => smooth(column(measure, axis))),
            }).element;
          }
          const values = column(measure);
          const band = statusBandOf(session, measure);
          return new LineChart({ ...settings, lines: FAINT_AND_SMOOTH }).show({
            ...data,
            band,
            ys: [values, smooth(values)],
          }).element;
        }),
    );
  };
  draw("overall");
  const markerItems = backdrop.markers.map(({ at, label }) =>
    h("li", {}, h("span", "muted", stopwatch(at)), " ", label),
  );
  return card(
    {
      title: "Over time",
      note: "Drag across a chart to zoom in, and double-click to zoom out.",
      actions: segmentedControl("Signals", { overall: "Overall", axes: "By axis" }, "overall", draw),
    },
    notices.map(({ text }) => callout("watch", text)),
    charts,
    markerItems.length > 0 && h("ul", { class: "markers", "aria-label": "Markers" }, markerItems),
  );
}

/** @param {Api.Session} session @param {number} originS */
function boutSpans({ bouts }, originS) {
  if (bouts.length < 2) return [];
  return bouts.flatMap(({ started_at, start_s, end_s }, at) => {
    if (!started_at) return [];
    const from = Date.parse(started_at) / 1000 - originS;
    return { from, to: from + end_s - start_s, label: `Bout ${at + 1}`, shortLabel: `${at + 1}` };
  });
}
