/** The team's runners. */

import { list, patch, post } from "../api/client.js";
import { showPainLink } from "../runner/pain-link.js";
import { links } from "../shell/links.js";
import { button } from "../ui/buttons.js";
import { deleteButton } from "../ui/deleting.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { counted, MISSING } from "../ui/format.js";
import { choicesOf, input, select } from "../ui/forms.js";
import { card, emptyState } from "../ui/layout.js";
import { menu } from "../ui/popovers.js";
import { table } from "../ui/table.js";
import { sheetButtons, uploadRoster } from "./sheets.js";

/** @import { Visit } from "../shell/visit.js" */

/** @param {Visit} visit @param {Api.Team} team */
export async function runnersTab(visit, team) {
  /** @type {Api.Assignment[]} */
  const assignments = await list("/assignments", { current: true });
  const add = button("Add a runner", () => addRunner(visit, team), { look: "primary", icon: "plus" });
  if (!visit.teamRunners.length) {
    return h(
      "div",
      "card",
      emptyState(
        "team",
        "No runners yet",
        "Add them one at a time, or upload the roster that you already have.",
        add,
        button("Upload a roster", () => uploadRoster(visit, team)),
      ),
    );
  }
  return card(
    {
      title: counted(visit.teamRunners.length, "runner"),
      actions: [menu("From a spreadsheet", sheetButtons(visit, team)), add],
    },
    table(
      "Runners",
      visit.teamRunners,
      [
        { label: "Runner", cell: ({ id, name }) => h("a", { href: links.runner(id) }, name) },
        {
          label: "Sensor",
          kind: "wide",
          cell: ({ id }) =>
            assignments
              .filter(({ runner_id }) => runner_id === id)
              .map(({ sensor }) => sensor)
              .join(", ") || MISSING,
        },
        {
          label: "Actions",
          kind: "actions",
          cell: (runner) => [
            button("Pain link", () => showPainLink(runner), { look: "small quiet", about: runner.name }),
            button("Edit", () => editRunner(visit, runner), { look: "small quiet", about: runner.name }),
            deleteButton({
              what: runner.name,
              path: `/runners/${runner.id}`,
              consequence: "This erases their sessions, flags, pain reports and injuries for good.",
              after: visit.refresh,
            }),
          ],
        },
      ],
      { stacked: true },
    ),
  );
}

/** @param {Visit} visit @param {Api.Team} team */
export function addRunner(visit, team) {
  ask({
    title: "Add a runner",
    fields: input("Name", "name", { required: true, maxlength: 128 }),
    submit: "Add",
    save: ({ name }) => post("/runners", { name, team_id: team.id }),
    saved: "Runner added.",
    after: visit.refresh,
  });
}

/** @param {Visit} visit @param {Api.Runner} runner */
function editRunner(visit, runner) {
  ask({
    title: `Edit ${runner.name}`,
    fields: [
      input("Name", "name", { required: true, maxlength: 128, value: runner.name }),
      visit.teams.length > 1 && select("Team", "team_id", choicesOf(visit.teams), { value: runner.team_id }),
    ],
    submit: "Save",
    save: (values) => patch(`/runners/${runner.id}`, values),
    saved: "Runner saved.",
    after: visit.refresh,
  });
}
