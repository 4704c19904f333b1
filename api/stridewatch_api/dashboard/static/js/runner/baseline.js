/** The card that shows a runner's usual ranges, and starts a new baseline. */

import { post, remove } from "../api/client.js";
import { button } from "../ui/buttons.js";
import { deleteButton, openFormDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { capitalised, describeSetup } from "../ui/format.js";
import { input } from "../ui/forms.js";
import { TERMS } from "../ui/glossary.js";
import { card, facts, twoLines } from "../ui/layout.js";
import {
  baselineMeasures,
  entropyMeasure,
  entryOf,
  formatMeasure,
  formatRange,
  nounOf,
} from "../ui/measures.js";
import { withHelp } from "../ui/popovers.js";

/** @import { PageContext } from "../shell/context.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Season } from "./page.js" */

/** @param {PageContext} context @param {Api.Runner} runner @param {Season} season */
export function baselineCard(context, runner, { baseline, starts }) {
  const calendar = context.calendarOf(runner.id);
  const startNewBaseline = () =>
    openFormDialog({
      title: "Start a new baseline",
      intro:
        "For new shoes, or a return from injury. Later runs are compared only with each other, beginning with the fifth. Nothing is deleted.",
      fields: [
        input("From", "since", { type: "date", required: true, value: calendar.isoDate() }),
        input("Why (optional)", "note", { maxlength: 200 }),
      ],
      submit: "Start",
      save: ({ since, note }) =>
        post(
          "/runners/{runner_id}/baseline-starts",
          { runner_id: runner.id },
          { since, note: note || undefined },
        ),
      saved: "New baseline started.",
      after: context.refresh,
    });
  const restarts = starts.map(({ id, since, note }) =>
    h(
      "li",
      "spread",
      twoLines(`Started anew on ${calendar.day(since)}`, note),
      context.canEdit &&
        deleteButton({
          label: "Undo",
          what: "this new baseline",
          onConfirm: () => remove("/baseline-starts/{start_id}", { start_id: id }),
          consequence: "Later runs are compared with the earlier ones again.",
          after: context.refresh,
        }),
    ),
  );
  const actions = context.canEdit && button("Start a new baseline", startNewBaseline, { variant: "small" });
  return card(
    { title: "Baseline", actions },
    h("ul", "rows", baseline.baselines.map(setupBaseline), restarts),
  );
}

/** @param {Api.SetupBaseline} baseline */
function setupBaseline(baseline) {
  const { setup, control_entropy: usual } = baseline;
  const others = baselineMeasures().filter((measure) => measure !== entropyMeasure());
  /** @param {Api.Measure} measure @returns {[Child, Child] | null} */
  const usualRange = (measure) => {
    const band = entryOf(baseline, measure);
    return band && [withHelp(measure, `Usual ${nounOf(measure)}`), formatRange(measure, band)];
  };
  return h(
    "li",
    "stack tight",
    h("h3", "hint", capitalised(describeSetup(setup))),
    usual
      ? facts([
          [withHelp(TERMS.usualRange, "Usual entropy"), formatRange(entropyMeasure(), usual)],
          [
            withHelp(TERMS.detectableChange),
            formatMeasure(entropyMeasure(), usual.smallest_detectable_change),
          ],
          ...others.map(usualRange),
          ["Runs in the baseline", usual.runs],
        ])
      : h("p", "muted", "Too few steady runs so far. A baseline takes four."),
  );
}
