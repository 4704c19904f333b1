/** What is usual for a runner, and starting afresh. */

import { post } from "../api/client.js";
import { button } from "../ui/buttons.js";
import { deleteButton } from "../ui/deleting.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { capitalised, setupInWords } from "../ui/format.js";
import { input } from "../ui/forms.js";
import { card, facts, twoLines } from "../ui/layout.js";
import { figure, range } from "../ui/measures.js";
import { explained } from "../ui/popovers.js";

/** @param {import("../shell/visit.js").Visit} visit @param {Api.Runner} runner @param {import("./page.js").Season} season */
export function baselineCard(visit, runner, { standing, starts }) {
  const calendar = visit.calendarOf(runner.id);
  const startAfresh = () =>
    ask({
      title: "Start a new baseline",
      intro:
        "For new shoes, or a return from injury. Later runs are compared only with each other, beginning with the fifth. Nothing is deleted.",
      fields: [
        input("From", "since", { type: "date", required: true, value: calendar.isoDate() }),
        input("Why (optional)", "note", { maxlength: 200 }),
      ],
      submit: "Start",
      save: ({ since, note }) =>
        post(`/runners/${runner.id}/baseline-starts`, { since, note: note || undefined }),
      saved: "New baseline started.",
      after: visit.refresh,
    });
  const restarts = starts.map(({ id, since, note }) =>
    h(
      "li",
      "spread",
      twoLines(`Started anew on ${calendar.day(since)}`, note),
      visit.canEdit &&
        deleteButton({
          label: "Undo",
          what: "this new baseline",
          path: `/baseline-starts/${id}`,
          consequence: "Later runs are compared with the earlier ones again.",
          after: visit.refresh,
        }),
    ),
  );
  const actions = visit.canEdit && button("Start a new baseline", startAfresh, { look: "small" });
  return card(
    { title: "Baseline", actions },
    h("ul", "rows", standing.baselines.map(setupBaseline), restarts),
  );
}

/** @param {Api.SetupBaseline} baseline */
function setupBaseline({ setup, control_entropy: usual, rms_g, cadence_spm }) {
  return h(
    "li",
    "stack tight",
    h("h3", "hint", capitalised(setupInWords(setup))),
    usual
      ? facts([
          [explained("usual", "Usual entropy"), range("control_entropy", usual)],
          [explained("detectable"), figure("control_entropy", usual.smallest_detectable_change)],
          rms_g && [explained("rms_g", "Usual RMS"), range("rms_g", rms_g)],
          cadence_spm && [explained("cadence_spm", "Usual cadence"), range("cadence_spm", cadence_spm)],
          ["Runs in the baseline", usual.runs],
        ])
      : h("p", "muted", "Too few steady runs so far. A baseline takes four."),
  );
}
