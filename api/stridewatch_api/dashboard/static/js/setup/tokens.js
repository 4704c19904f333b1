/** Tokens: who can sign in, and as what. */

import { list, post, remove } from "../api/client.js";
import { button } from "../ui/buttons.js";
import { deleteButton, openDialog, openFormDialog } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { capitalised } from "../ui/format.js";
import { copyableField, input, select } from "../ui/forms.js";
import { card } from "../ui/layout.js";
import { table } from "../ui/table.js";

/** @import { PageContext } from "../shell/context.js" */

const ROLES = [
  ["viewer", "Viewer: sees this team, changes nothing"],
  ["runner", "Runner: sees their own runs, reports pain"],
  ["coach", "Coach: runs this team"],
  ["admin", "Admin: runs every team"],
];
const COACH_ROLE_COUNT = 2;
const VIEWER_HINT =
  "A viewer reads names, notes, pain and injuries, and can save the reports and the CSV of sessions. They get no zip export and no raw samples.";

/** @param {Api.Token} token */
export const isTokenActive = ({ revoked_at, expires_at }) =>
  !revoked_at && !(expires_at && Date.parse(expires_at) < Date.now());

/** @param {PageContext} context @param {Api.Team} team */
export async function tokensCard(context, team) {
  const tokens = await list("/tokens");
  const working = tokens.filter(isTokenActive);
  /** @param {Api.Token} token */
  const scope = ({ runner_id, team_id }) =>
    runner_id
      ? context.nameOf(runner_id)
      : (context.teams.find(({ id }) => id === team_id)?.name ?? "Every team");
  return card(
    {
      title: "Who has access",
      note: "Each person signs in with a token of their own, whose name signs what they do.",
      actions: button("Make a token", () => makeToken(context, team), { variant: "primary", icon: "plus" }),
    },
    working.length > 0 &&
      table(
        "Tokens",
        working,
        [
          { label: "Name", cell: ({ name, role }) => name ?? capitalised(role) },
          { label: "Role", cell: ({ role }) => (role === "pain" ? "Reports pain only" : capitalised(role)) },
          { label: "For", cell: scope },
          { label: "Made", cell: ({ created_at }) => context.calendar.day(created_at) },
          {
            label: "Expires",
            cell: ({ expires_at }) => (expires_at ? context.calendar.day(expires_at) : "Never"),
          },
          {
            label: "Actions",
            kind: "actions",
            cell: ({ id, name, role }) =>
              deleteButton({
                label: "Revoke",
                what: `the token of ${name ?? role}`,
                onConfirm: () => remove("/tokens/{token_id}", { token_id: id }),
                consequence:
                  "It stops working at once, and browsers that used it are signed out. That includes this one, if it is yours.",
                after: context.refresh,
              }),
          },
        ],
        { stacked: true },
      ),
  );
}

/** @param {PageContext} context @param {Api.Team} team */
function makeToken(context, team) {
  const whichRunner = h("div");
  /** @param {string} role */
  const offerRunners = (role) =>
    fill(
      whichRunner,
      role === "runner" &&
        select("Runner", "runner_id", context.choicesOf(context.teamRunners), { required: true }),
    );
  const roles = context.me.role === "admin" ? ROLES : ROLES.slice(0, COACH_ROLE_COUNT);
  openFormDialog({
    title: "Make a token",
    fields: [
      input("Whose is it?", "name", { required: true, maxlength: 128 }),
      select("Role", "role", roles, {
        hint: VIEWER_HINT,
        onchange: (event) => offerRunners(event.target.value),
      }),
      whichRunner,
    ],
    submit: "Make",
    save: ({ name, role, runner_id }) =>
      post(
        "/tokens",
        {},
        {
          name,
          role: /** @type {Api.Role} */ (role),
          runner_id,
          team_id: ["viewer", "coach"].includes(role) ? team.id : undefined,
        },
      ),
    after({ name, token }) {
      openDialog(
        `Token for ${name}`,
        h("p", "muted", "Copy it now, because it is not shown again. Anyone who has it can sign in."),
        copyableField("Sign-in link", `${location.origin}/sign-in#${encodeURIComponent(token)}`),
        copyableField("Token, for programs", token),
      );
      return context.refresh();
    },
  });
}
