/** Uploading the team's three tables: the roster, pain reports and injuries. */

import { upload, url } from "../api/client.js";
import { button } from "../ui/buttons.js";
import { ask, openDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { capitalised } from "../ui/format.js";
import { input } from "../ui/forms.js";
import { callout } from "../ui/layout.js";
import { dateOrderField, inFormsWords } from "./file-options.js";

/** @import { Visit } from "../shell/visit.js" */

const SHEETS = {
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
const KINDS = /** @type {(keyof typeof SHEETS)[]} */ (Object.keys(SHEETS));

/** One for each table. With a `file`, none is asked for. @param {Visit} visit @param {Api.Team} team @param {File} [file] */
export function sheetButtons(visit, team, file) {
  return KINDS.map((kind) =>
    button(
      `${file ? "Read as" : "Upload"} ${SHEETS[kind].holds}`,
      () => uploadSheet(visit, team, kind, file),
      {
        look: file && "small",
        about: file?.name,
      },
    ),
  );
}

/** @param {Visit} visit @param {Api.Team} team */
export const uploadRoster = (visit, team) => uploadSheet(visit, team, "roster");

/** @param {Visit} visit @param {Api.Team} team @param {keyof typeof SHEETS} kind @param {File} [given] */
function uploadSheet(visit, team, kind, given) {
  const { holds, columns } = SHEETS[kind];
  const hint = `Its columns are ${columns}. Of a workbook, only the sheet that has them is read.`;
  const chooser = given
    ? h("p", "hint", hint)
    : input("CSV or Excel file", "file", { type: "file", required: true, hint });
  ask({
    title: given ? `Read ${given.name} as ${holds}` : `Upload ${holds}`,
    intro: "If any row cannot be read, nothing is stored and you are told which row it was.",
    fields: [chooser, dateOrderField()],
    submit: "Upload",
    /** @returns {Promise<Api.TableImport>} */
    async save({ date_order }) {
      const [file] = given ? [given] : (chooser.querySelector("input")?.files ?? []);
      return upload(url(`/teams/${team.id}/${kind}`), file, { date_order }).catch((error) => {
        throw new Error(inFormsWords(error.message));
      });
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
        warnings.map((warning) => callout("watch", capitalised(inFormsWords(warning)))),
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
