/** Teams and their settings. */

import { patch, post, remove } from "../api/client.js";
import { chooseTeam } from "../shell/context.js";
import { button } from "../ui/buttons.js";
import { browserZone } from "../ui/calendar.js";
import { deleteButton, openFormDialog } from "../ui/dialogs.js";
import { input } from "../ui/forms.js";
import { card } from "../ui/layout.js";
import { table } from "../ui/table.js";

/** @import { PageContext } from "../shell/context.js" */

/** @param {PageContext} context */
export function teamsTab(context) {
  const isAdmin = context.me.role === "admin";
  /** @param {Api.Team} team */
  const size = (team) => context.runners.filter(({ team_id }) => team_id === team.id).length;
  return card(
    {
      title: "Teams",
      actions:
        isAdmin && button("Create a team", () => addTeam(context), { variant: "primary", icon: "plus" }),
    },
    table(
      "Teams",
      context.teams,
      [
        { label: "Team", cell: ({ name }) => name },
        { label: "Time zone", cell: ({ timezone }) => timezone },
        { label: "Runners", cell: size },
        { label: "Runs expected", cell: ({ runs_per_week }) => `${runs_per_week} a week` },
        {
          label: "Actions",
          kind: "actions",
          cell: (team) => [
            button("Edit", () => editTeam(context, team), { variant: "small quiet", about: team.name }),
            isAdmin &&
              !size(team) &&
              deleteButton({
                what: team.name,
                onConfirm: () => remove("/teams/{team_id}", { team_id: team.id }),
                consequence: "It has no runners. Its tokens stop working.",
                after: context.refresh,
              }),
          ],
        },
      ],
      { stacked: true },
    ),
  );
}

/** @param {Api.Team} [team] */
function teamFields(team) {
  return [
    input("Team name", "name", { required: true, maxlength: 128, value: team?.name }),
    input(
      "Time zone",
      "timezone",
      { required: true, value: team?.timezone ?? browserZone() },
      Intl.supportedValuesOf("timeZone"),
    ),
  ];
}

/** @param {PageContext} context */
export function addTeam(context) {
  openFormDialog({
    title: "Create a team",
    fields: teamFields(),
    submit: "Create",
    save: ({ name, timezone }) => post("/teams", {}, { name, timezone }),
    after(team) {
      chooseTeam(team.id);
      return context.refresh();
    },
  });
}

/** @param {PageContext} context @param {Api.Team} team */
function editTeam(context, team) {
  const expected = {
    type: "number",
    required: true,
    min: 0.5,
    max: 21,
    step: 0.5,
    value: team.runs_per_week,
    hint: "Compliance is measured against this.",
  };
  openFormDialog({
    title: `Edit ${team.name}`,
    fields: [teamFields(team), input("Runs expected each week", "runs_per_week", expected)],
    submit: "Save",
    save: ({ name, timezone, runs_per_week }) =>
      patch(
        "/teams/{team_id}",
        { team_id: team.id },
        { name, timezone, runs_per_week: Number(runs_per_week) },
      ),
    saved: "Team saved.",
    after: context.refresh,
  });
}
