/** The small cards beneath a session's charts. */

import { mean } from "../charts/arithmetic.js";
import { h } from "../ui/dom.js";
import { capitalised, describeSetup, fixed, MISSING, percent, signed, stopwatch } from "../ui/format.js";
import { TERMS } from "../ui/glossary.js";
import { callout, card, facts } from "../ui/layout.js";
import {
  AXES,
  axisMeasures,
  columnOf,
  entryOf,
  formatCell,
  formatMeasure,
  formatWithUnit,
  headlineMeasures,
  listedMeasures,
  SIGNALS,
  seriesMeasures,
  windowMeasures,
} from "../ui/measures.js";
import { withHelp } from "../ui/popovers.js";
import { table } from "../ui/table.js";

/** @import { PageContext } from "../shell/context.js" */

const MIN_WINDOWS_PER_THIRD = 20;

/** @param {number | null} from @param {number | null} to */
export function relativeChange(from, to) {
  return from && to != null ? `${signed(100 * (to / from - 1), 1)}%` : MISSING;
}

/**
 * A table's column for each measure.
 * @template Row
 * @param {Api.Measure[]} measures @param {(row: Row, measure: Api.Measure) => number | null} read
 * @returns {import("../ui/table.js").Column<Row>[]}
 */
function measureColumns(measures, read) {
  return measures.map((measure) => ({
    label: measure.label,
    kind: "number",
    cell: (row) => formatCell(measure, read(row, measure)),
  }));
}

/** @param {Api.Series} series */
export function earlyAndLateCard(series) {
  const title = withHelp(TERMS.thirds);
  const running = series.activity.flatMap((activity, row) => (activity === "running" ? row : []));
  const third = Math.floor(running.length / 3);
  if (third < MIN_WINDOWS_PER_THIRD)
    return card({ title }, h("p", "muted", "This run is too short to split into thirds."));
  const rows = seriesMeasures().map((measure) => {
    const [early, late] = [running.slice(0, third), running.slice(-third)].map((part) =>
      mean(part.map((row) => columnOf(series, measure)[row])),
    );
    return { measure, early, late };
  });
  return card(
    { title },
    table(
      "Early against late",
      rows.filter(({ early }) => early != null),
      [
        { label: "Measure", cell: ({ measure }) => measure.label },
        { label: "First third", kind: "number", cell: ({ measure, early }) => formatMeasure(measure, early) },
        { label: "Last third", kind: "number", cell: ({ measure, late }) => formatMeasure(measure, late) },
        { label: "Change", kind: "number", cell: ({ early, late }) => relativeChange(early, late) },
      ],
    ),
  );
}

/** @param {Api.Session} session */
export function axesCard({ axes }) {
  if (!axes.vt) return null;
  return card(
    {
      title: withHelp(TERMS.axes, "By axis"),
      note: !axes.ml && "The two level directions could not be told apart in this run.",
    },
    table(
      "By axis",
      [...AXES],
      [
        { label: "Axis", cell: (axis) => SIGNALS[axis] },
        ...measureColumns(axisMeasures(), (/** @type {(typeof AXES)[number]} */ axis, measure) =>
          entryOf(axes[axis], measure),
        ),
      ],
    ),
  );
}

/** @param {Api.Session} session */
export function strideCard(session) {
  const measured = listedMeasures().filter(
    (measure) => !headlineMeasures().includes(measure) && entryOf(session, measure) != null,
  );
  return (
    measured.length > 0 &&
    card(
      { title: "Stride and effort" },
      facts(
        measured.map((measure) => [withHelp(measure), formatWithUnit(measure, entryOf(session, measure))]),
      ),
    )
  );
}

/** @param {Api.Session} session */
export function qualityCard({ quality, sensor, setup }) {
  return card(
    { title: "Quality", note: `${sensor} · ${describeSetup(setup)}` },
    quality.problems.map((problem) => callout("watch", capitalised(problem))),
    facts([
      [
        withHelp(TERMS.loss),
        quality.loss_visible ? percent(quality.lost_share, 1) : "This sensor cannot tell",
      ],
      [withHelp(TERMS.clipped), percent(quality.clipped_share, 1)],
      quality.true_rate_hz != null && [withHelp(TERMS.trueRate), `${fixed(quality.true_rate_hz, 1)} Hz`],
      quality.gravity_g != null && [withHelp(TERMS.gravity), `${fixed(quality.gravity_g, 2)} g`],
      quality.turned_deg != null && [withHelp(TERMS.turned), `${fixed(quality.turned_deg)}°`],
    ]),
    quality.notes.map((note) => h("p", "hint", capitalised(note))),
  );
}

/** @param {Api.Session} session */
export function boutsCard({ bouts }) {
  return card(
    { title: withHelp(TERMS.bouts) },
    table(
      "Bouts",
      bouts,
      [
        { label: "Bout", cell: (_, at) => at + 1 },
        { label: "Starts at", kind: "number", cell: ({ start_s }) => stopwatch(start_s - bouts[0].start_s) },
        { label: "Lasts", kind: "number", cell: ({ start_s, end_s }) => stopwatch(end_s - start_s) },
        ...measureColumns(windowMeasures(), (/** @type {(typeof bouts)[number]} */ bout, measure) =>
          entryOf(bout, measure),
        ),
      ],
      { firstRows: 10 },
    ),
  );
}

/** @param {PageContext} context @param {Api.Session} session */
export function historyCard(context, { history, runner_id }) {
  const calendar = context.calendarOf(runner_id);
  /** @param {[string, string | boolean | null]} change */
  const describeChange = ([field, value]) => {
    if (field === "runner_id")
      return value ? `Given to ${context.nameOf(String(value))}.` : "Given to nobody.";
    if (field === "excluded") return value ? "Excluded." : "Included again.";
    if (field === "started_at") return `Dated ${calendar.dayAndTime(String(value))}.`;
    if (field === "follows_assignments")
      return value ? "Given to whoever had the sensor." : "Kept with its runner.";
    if (field === "note" && value === "(removed)") return "Wrote a note.";
    if (field === "note") return value ? `Note: ${value}` : "Note removed.";
    return `${capitalised(field.replace("_", " "))}: ${value}.`;
  };
  const entries = history.map(({ at, by, changed }) =>
    h(
      "li",
      {},
      h("p", "hint", `${capitalised(by)} · ${calendar.dayAndTime(at)}`),
      h("p", "user-text", Object.entries(changed).map(describeChange).join(" ")),
    ),
  );
  return card({ title: "Changes" }, h("ol", "history", entries));
}
