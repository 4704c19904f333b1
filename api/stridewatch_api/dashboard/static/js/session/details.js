/** The small cards beneath a session's charts. */

import { mean } from "../charts/arithmetic.js";
import { h } from "../ui/dom.js";
import { capitalised, fixed, MISSING, percent, setupInWords, signed, stopwatch } from "../ui/format.js";
import { callout, card, facts } from "../ui/layout.js";
import { AXES, figure, MAIN_MEASURES, MEASURES, SIGNALS, withUnit } from "../ui/measures.js";
import { explained } from "../ui/popovers.js";
import { table } from "../ui/table.js";

const FEWEST_WINDOWS_IN_A_THIRD = 20;
export const STRIDE_MEASURES = /** @type {const} */ ([
  "impact_peak_g",
  "load_g",
  "step_regularity",
  "stride_regularity",
  "symmetry",
  "speed_kmh",
  "heart_rate_bpm",
]);

/** @param {Api.Maybe} from @param {Api.Maybe} to */
export function relativeChange(from, to) {
  return from && to != null ? `${signed(100 * (to / from - 1), 1)}%` : MISSING;
}

/** @param {Api.Series} series */
export function earlyAndLateCard(series) {
  const title = explained("thirds");
  const running = series.activity.flatMap((activity, row) => (activity === "running" ? row : []));
  const third = Math.floor(running.length / 3);
  if (third < FEWEST_WINDOWS_IN_A_THIRD)
    return card({ title }, h("p", "muted", "This run is too short to split into thirds."));
  const rows = /** @type {const} */ ([...MAIN_MEASURES, "speed_kmh", "heart_rate_bpm"]).map((measure) => {
    const [early, late] = [running.slice(0, third), running.slice(-third)].map((part) =>
      mean(part.map((row) => series[measure][row])),
    );
    return { measure, early, late };
  });
  return card(
    { title },
    table(
      "Early against late",
      rows.filter(({ early }) => early != null),
      [
        { label: "Measure", cell: ({ measure }) => MEASURES[measure].label },
        { label: "First third", kind: "number", cell: ({ measure, early }) => figure(measure, early) },
        { label: "Last third", kind: "number", cell: ({ measure, late }) => figure(measure, late) },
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
      title: explained("axes", "By axis"),
      note: !axes.ml && "The two level directions could not be told apart in this run.",
    },
    table(
      "By axis",
      [...AXES],
      [
        { label: "Axis", cell: (axis) => SIGNALS[axis] },
        {
          label: "Entropy",
          kind: "number",
          cell: (axis) => figure("control_entropy", axes[axis]?.control_entropy),
        },
        { label: "RMS", kind: "number", cell: (axis) => withUnit("rms_g", axes[axis]?.rms_g) },
      ],
    ),
  );
}

/** @param {Api.Session} session */
export function strideCard(session) {
  const measured = STRIDE_MEASURES.filter((measure) => session[measure] != null);
  return (
    measured.length > 0 &&
    card(
      { title: "Stride and effort" },
      facts(measured.map((measure) => [explained(measure), withUnit(measure, session[measure])])),
    )
  );
}

/** @param {Api.Session} session */
export function qualityCard({ quality, sensor, setup }) {
  return card(
    { title: "Quality", note: `${sensor} · ${setupInWords(setup)}` },
    quality.problems.map((problem) => callout("watch", capitalised(problem))),
    facts([
      [explained("loss"), quality.loss_visible ? percent(quality.lost_share, 1) : "This sensor cannot tell"],
      [explained("clipped"), percent(quality.clipped_share, 1)],
      quality.true_rate_hz != null && [explained("true_rate"), `${fixed(quality.true_rate_hz, 1)} Hz`],
      quality.gravity_g != null && [explained("gravity"), `${fixed(quality.gravity_g, 2)} g`],
      quality.turned_deg != null && [explained("turned"), `${fixed(quality.turned_deg)}°`],
    ]),
    quality.notes.map((note) => h("p", "hint", capitalised(note))),
  );
}

/** @param {Api.Session} session */
export function boutsCard({ bouts }) {
  return card(
    { title: explained("bouts") },
    table(
      "Bouts",
      bouts,
      [
        { label: "Bout", cell: (_, at) => at + 1 },
        { label: "Starts at", kind: "number", cell: ({ start_s }) => stopwatch(start_s - bouts[0].start_s) },
        { label: "Lasts", kind: "number", cell: ({ start_s, end_s }) => stopwatch(end_s - start_s) },
        { label: "Entropy", kind: "number", cell: (bout) => figure("control_entropy", bout.control_entropy) },
        { label: "RMS", kind: "number", cell: (bout) => withUnit("rms_g", bout.rms_g) },
        { label: "Cadence", kind: "number", cell: (bout) => figure("cadence_spm", bout.cadence_spm) },
      ],
      { firstRows: 10 },
    ),
  );
}
