/** Teams and their settings. */

import { patch, post } from "../api/client.js";
import { chooseTeam } from "../shell/visit.js";
import { button } from "../ui/buttons.js";
import { browserZone } from "../ui/calendar.js";
import { deleteButton } from "../ui/deleting.js";
import { ask } from "../ui/dialogs.js";
import { input } from "../ui/forms.js";
import { card } from "../ui/layout.js";
import { table } from "../ui/table.js";

/** @import { Visit } from "../shell/visit.js" */

/** @param {Visit} visit */
export function teamsTab(visit) {
  const isAdmin = visit.me.role === "admin";
  /** @param {Api.Team} team */
  const size = (team) => visit.runners.filter(({ team_id }) => team_id === team.id).length;
  return card(
    {
      title: "Teams",
      actions: isAdmin && button("Create a team", () => addTeam(visit), { look: "primary", icon: "plus" }),
    },
    table(
      "Teams",
      visit.teams,
      [
        { label: "Team", cell: ({ name }) => name },
        { label: "Time zone", cell: ({ timezone }) => timezone },
        { label: "Runners", cell: size },
        { label: "Runs expected", cell: ({ runs_per_week }) => `${runs_per_week} a week` },
        {
          label: "Actions",
          kind: "actions",
          cell: (team) => [
            button("Edit", () => editTeam(visit, team), { look: "small quiet", about: team.name }),
            isAdmin &&
              !size(team) &&
              deleteButton({
                what: team.name,
                path: `/teams/${team.id}`,
                consequence: "It has no runners. Its tokens stop working.",
                after: visit.refresh,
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

/** @param {Visit} visit */
export function addTeam(visit) {
  ask({
    title: "Create a team",
    fields: teamFields(),
    submit: "Create",
    save: (values) => post("/teams", values),
    after(team) {
      chooseTeam(team.id);
      return visit.refresh();
    },
  });
}

/** @param {Visit} visit @param {Api.Team} team */
function editTeam(visit, team) {
  const expected = {
    type: "number",
    required: true,
    min: 0.5,
    max: 21,
    step: 0.5,
    value: team.runs_per_week,
    hint: "Compliance is measured against this.",
  };
  ask({
    title: `Edit ${team.name}`,
    fields: [teamFields(team), input("Runs expected each week", "runs_per_week", expected)],
    submit: "Save",
    save: (values) => patch(`/teams/${team.id}`, { ...values, runs_per_week: Number(values.runs_per_week) }),
    saved: "Team saved.",
    after: visit.refresh,
  });
}
