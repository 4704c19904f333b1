/** A session's measures second by second, overall or by axis. */

import { known } from "../charts/arithmetic.js";
import { LineChart, signalLine } from "../charts/line-chart.js";
import { drawable, FAINT_AND_SMOOTH, runBackdrop, smooth } from "../charts/series.js";
import { segmented } from "../ui/buttons.js";
import { fill, h } from "../ui/dom.js";
import { stopwatch } from "../ui/format.js";
import { callout, card } from "../ui/layout.js";
import { AXES, MAIN_MEASURES, MEASURES, SIGNALS } from "../ui/measures.js";
import { explained } from "../ui/popovers.js";

const CHARTED = /** @type {const} */ ([...MAIN_MEASURES, "speed_kmh", "heart_rate_bpm"]);

/** @param {import("../ui/measures.js").MeasureName} measure */
export const chartTitle = (measure) => [explained(measure), h("span", "hint", MEASURES[measure].unit)];

/** @param {import("../shell/visit.js").Visit} visit @param {Api.Session} session @param {Api.Series} series @param {Api.Test | null} test @param {Api.Notice[]} notices */
export function overTimeCard(visit, session, series, test, notices) {
  const originS = test?.start_s ?? Date.parse(session.started_at) / 1000;
  const { x, column } = drawable(series, originS, ["running", "walking"]);
  const backdrop = runBackdrop(test, notices, originS);
  if (!test) backdrop.spans = boutSpans(session, originS);
  const charts = h("div", "charts");
  let drawn = new AbortController();

  /** @param {"overall" | "axes"} view */
  const draw = (view) => {
    drawn.abort();
    drawn = new AbortController();
    const signal = AbortSignal.any([visit.signal, drawn.signal]);
    fill(
      charts,
      CHARTED.filter((measure) => known(series[measure]).length).map((measure, at) => {
        const settings = { measure, signal, group: "session", title: chartTitle(measure) };
        const picture = { x, ...backdrop, isWordless: at > 0 };
        if (view === "axes" && (measure === "control_entropy" || measure === "rms_g")) {
          const lines = AXES.map((axis) => signalLine(axis, SIGNALS[axis]));
          return new LineChart({ ...settings, lines }).show({
            ...picture,
            ys: AXES.map((axis) => smooth(column(`${measure}_${axis}`))),
          }).element;
        }
        const values = column(measure);
        const band = measure === "control_entropy" ? session.band : null;
        return new LineChart({ ...settings, lines: FAINT_AND_SMOOTH }).show({
          ...picture,
          band,
          ys: [values, smooth(values)],
        }).element;
      }),
    );
  };
  draw("overall");
  const markers = backdrop.moments.map(({ at, label }) =>
    h("li", {}, h("span", "muted", stopwatch(at)), " ", label),
  );
  return card(
    {
      title: "Over time",
      note: "Drag across a chart to zoom in, and double-click to zoom out.",
      actions: segmented("Signals", { overall: "Overall", axes: "By axis" }, "overall", draw),
    },
    notices.map(({ text }) => callout("watch", text)),
    charts,
    markers.length > 0 && h("ul", { class: "markers", "aria-label": "Markers" }, markers),
  );
}

/** @param {Api.Session} session @param {number} originS */
function boutSpans({ bouts }, originS) {
  if (bouts.length < 2) return [];
  return bouts.map(({ started_at, start_s, end_s }, at) => {
    const from = Date.parse(started_at) / 1000 - originS;
    return { from, to: from + end_s - start_s, label: `Bout ${at + 1}`, shortLabel: `${at + 1}` };
  });
}
