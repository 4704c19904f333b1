/** The team's runners, and the spreadsheets that describe them. */

import { list, patch, post, upload, url } from "../api/client.js";
import { showPainLink } from "../runner/pain-link.js";
import { links } from "../shell/links.js";
import { button } from "../ui/buttons.js";
import { deleteButton } from "../ui/deleting.js";
import { ask, openDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { counted, MISSING } from "../ui/format.js";
import { choicesOf, input, select } from "../ui/forms.js";
import { callout, card, emptyState } from "../ui/layout.js";
import { menu } from "../ui/popovers.js";
import { table } from "../ui/table.js";
import { dateOrderField, inFormsWords } from "./file-options.js";

/** @import { Visit } from "../shell/visit.js" */

const SHEETS = {
  roster: {
    title: "Upload a roster",
    columns: "runner, and if you like sensor, placement, surface, since and until",
  },
  "pain-reports": {
    title: "Upload pain reports",
    columns: "runner, date, level, and if you like location and sought treatment",
  },
  injuries: { title: "Upload injuries", columns: "runner, date, location, and if you like diagnosis" },
};

/** @param {Visit} visit @param {Api.Team} team */
export async function runnersTab(visit, team) {
  /** @type {Api.Assignment[]} */
  const assignments = await list("/assignments", { current: true });
  const add = button("Add a runner", () => addRunner(visit, team), { look: "primary", icon: "plus" });
  const sheets = /** @type {(keyof typeof SHEETS)[]} */ (Object.keys(SHEETS));
  const uploads = menu(
    "From a spreadsheet",
    sheets.map((sheet) => button(SHEETS[sheet].title, () => uploadSheet(visit, team, sheet))),
  );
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
    { title: counted(visit.teamRunners.length, "runner"), actions: [uploads, add] },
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

/** @param {Visit} visit @param {Api.Team} team */
export const uploadRoster = (visit, team) => uploadSheet(visit, team, "roster");

/** @param {Visit} visit @param {Api.Team} team @param {keyof typeof SHEETS} sheet */
function uploadSheet(visit, team, sheet) {
  const { title, columns } = SHEETS[sheet];
  const chooser = input("CSV or Excel file", "file", {
    type: "file",
    required: true,
    hint: `Its columns are ${columns}.`,
  });
  ask({
    title,
    intro: "If any row cannot be read, nothing is stored and you are told which row it was.",
    fields: [chooser, dateOrderField()],
    submit: "Upload",
    /** @returns {Promise<Api.TableImport>} */
    async save({ date_order }) {
      const [file] = chooser.querySelector("input")?.files ?? [];
      return upload(url(`/teams/${team.id}/${sheet}`), file, { date_order }).catch((error) => {
        throw new Error(inFormsWords(error.message));
      });
    },
    after({ summary, warnings }) {
      const dialog = openDialog(
        "Uploaded",
        callout("normal", summary),
        warnings.map((warning) => callout("watch", warning)),
        h(
          "div",
          "form-actions",
          button("Done", () => dialog.close(), { look: "primary" }),
        ),
      );
      return visit.refresh();
    },
  });
}
