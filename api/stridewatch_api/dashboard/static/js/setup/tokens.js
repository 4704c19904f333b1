/** Tokens: who can sign in, and as what. */

import { list, post } from "../api/client.js";
import { button } from "../ui/buttons.js";
import { copyable } from "../ui/copyable.js";
import { deleteButton } from "../ui/deleting.js";
import { ask, openDialog } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { capitalised } from "../ui/format.js";
import { input, select } from "../ui/forms.js";
import { card } from "../ui/layout.js";
import { table } from "../ui/table.js";

/** @import { Visit } from "../shell/visit.js" */

const ROLES = [
  ["viewer", "Viewer: sees this team, changes nothing"],
  ["runner", "Runner: sees their own runs, reports pain"],
  ["coach", "Coach: runs this team"],
  ["admin", "Admin: runs every team"],
];
const ROLES_A_COACH_GIVES = 2;
const VIEWERS_GET =
  "A viewer reads names, notes, pain and injuries, and can save the reports and the CSV of sessions. They get no zip export and no raw samples.";

/** @param {Api.Token} token */
export const stillWorks = ({ revoked_at, expires_at }) =>
  !revoked_at && !(expires_at && Date.parse(expires_at) < Date.now());

/** @param {Visit} visit @param {Api.Team} team */
export async function tokensCard(visit, team) {
  /** @type {Api.Token[]} */
  const tokens = await list("/tokens");
  const working = tokens.filter(stillWorks);
  /** @param {Api.Token} token */
  const scope = ({ runner_id, team_id }) =>
    runner_id
      ? visit.nameOf(runner_id)
      : (visit.teams.find(({ id }) => id === team_id)?.name ?? "Every team");
  return card(
    {
      title: "Who has access",
      note: "Each person signs in with a token of their own, whose name signs what they do.",
      actions: button("Make a token", () => makeToken(visit, team), { look: "primary", icon: "plus" }),
    },
    working.length > 0 &&
      table(
        "Tokens",
        working,
        [
          { label: "Name", cell: ({ name, role }) => name ?? capitalised(role) },
          { label: "Role", cell: ({ role }) => (role === "pain" ? "Reports pain only" : capitalised(role)) },
          { label: "For", cell: scope },
          { label: "Made", cell: ({ created_at }) => visit.calendar.day(created_at) },
          {
            label: "Expires",
            cell: ({ expires_at }) => (expires_at ? visit.calendar.day(expires_at) : "Never"),
          },
          {
            label: "Actions",
            kind: "actions",
            cell: ({ id, name, role }) =>
              deleteButton({
                label: "Revoke",
                what: `the token of ${name ?? role}`,
                path: `/tokens/${id}`,
                consequence:
                  "It stops working at once, and browsers that used it are signed out. That includes this one, if it is yours.",
                after: visit.refresh,
              }),
          },
        ],
        { stacked: true },
      ),
  );
}

/** @param {Visit} visit @param {Api.Team} team */
function makeToken(visit, team) {
  const whichRunner = h("div");
  /** @param {string} role */
  const offerRunners = (role) =>
    fill(
      whichRunner,
      role === "runner" &&
        select("Runner", "runner_id", visit.choicesOf(visit.teamRunners), { required: true }),
    );
  const roles = visit.me.role === "admin" ? ROLES : ROLES.slice(0, ROLES_A_COACH_GIVES);
  ask({
    title: "Make a token",
    fields: [
      input("Whose is it?", "name", { required: true, maxlength: 128 }),
      select("Role", "role", roles, {
        hint: VIEWERS_GET,
        onchange: (event) => offerRunners(event.target.value),
      }),
      whichRunner,
    ],
    submit: "Make",
    save: (values) =>
      post("/tokens", {
        ...values,
        team_id: ["viewer", "coach"].includes(values.role) ? team.id : undefined,
      }),
    after({ name, token }) {
      openDialog(
        `Token for ${name}`,
        h("p", "muted", "Copy it now, because it is not shown again. Anyone who has it can sign in."),
        copyable("Sign-in link", `${location.origin}/sign-in#${encodeURIComponent(token)}`),
        copyable("Token, for programs", token),
      );
      return visit.refresh();
    },
  });
}
