/** Uploading the team's three tables: the roster, pain reports and injuries. */

import { uploadFile } from "../api/client.js";
import { button } from "../ui/buttons.js";
import { openDialog, openFormDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { capitalised } from "../ui/format.js";
import { input } from "../ui/forms.js";
import { callout } from "../ui/layout.js";
import { dateOrderField } from "./options.js";

/** @import { PageContext } from "../shell/context.js" */

const SPREADSHEETS = {
  roster: {
    holds: "a roster",
    columns: "runner, and if you like roster id, sensor, placement, surface, since and until",
  },
  "pain-reports": {
    holds: "pain reports",
    columns: "runner, date, level, and if you like location and sought treatment",
  },
  injuries: { holds: "injuries", columns: "runner, date, and if you like location and diagnosis" },
};
const KINDS = /** @type {(keyof typeof SPREADSHEETS)[]} */ (Object.keys(SPREADSHEETS));

/**
 * An upload button for each kind of spreadsheet. With a `file`, none is asked for.
 * @param {PageContext} context @param {Api.Team} team @param {File} [file]
 */
export function spreadsheetButtons(context, team, file) {
  return KINDS.map((kind) =>
    button(
      `${file ? "Read as" : "Upload"} ${SPREADSHEETS[kind].holds}`,
      () => uploadSpreadsheet(context, team, kind, file),
      {
        variant: file && "small",
        about: file?.name,
      },
    ),
  );
}

/** @param {PageContext} context @param {Api.Team} team */
export const uploadRoster = (context, team) => uploadSpreadsheet(context, team, "roster");

/**
 * @param {PageContext} context @param {Api.Team} team @param {keyof typeof SPREADSHEETS} kind
 * @param {File} [given]
 */
function uploadSpreadsheet(context, team, kind, given) {
  const { holds, columns } = SPREADSHEETS[kind];
  const hint = `Its columns are ${columns}. Of a workbook, only the sheet that has them is read.`;
  const chooser = given
    ? h("p", "hint", hint)
    : input("CSV or Excel file", "file", { type: "file", required: true, hint });
  openFormDialog({
    title: given ? `Read ${given.name} as ${holds}` : `Upload ${holds}`,
    intro: "If any row cannot be read, nothing is stored and you are told which row it was.",
    fields: [chooser, dateOrderField()],
    submit: "Upload",
    async save({ date_order }) {
      const [file] = given ? [given] : (chooser.querySelector("input")?.files ?? []);
      return uploadFile(`/teams/{team_id}/${kind}`, { team_id: team.id }, file, { date_order });
    },
    after({ summary, warnings, moves }) {
      const dialog = openDialog(
        "Uploaded",
        callout("normal", summary),
        moves.length > 0 &&
          callout(
            "info",
            moves.map((sentence) => h("p", {}, sentence)),
          ),
        warnings.map((warning) => callout("watch", capitalised(warning))),
        h(
          "div",
          "form-actions",
          button("Done", () => dialog.close(), { variant: "primary" }),
        ),
      );
      return context.refresh();
    },
  });
}
