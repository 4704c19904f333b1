/** The team's runners. */

import { list, post, remove } from "../api/client.js";
import { showPainLink } from "../runner/pain-link.js";
import { links } from "../shell/links.js";
import { button } from "../ui/buttons.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { counted, MISSING } from "../ui/format.js";
import { choicesOf, select } from "../ui/forms.js";
import { card, emptyState, twoLines } from "../ui/layout.js";
import { menu } from "../ui/popovers.js";
import { table } from "../ui/table.js";
import { nameFields, saveRunner } from "./naming.js";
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
        {
          label: "Runner",
          cell: (runner) =>
            twoLines(h("a", { href: links.runner(runner.id) }, visit.nameOf(runner.id)), formerly(runner)),
        },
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
            button("Pain link", () => showPainLink(visit, runner), {
              look: "small quiet",
              about: visit.nameOf(runner.id),
            }),
            button("Edit", () => editRunner(visit, runner), {
              look: "small quiet",
              about: visit.nameOf(runner.id),
            }),
            visit.runners.length > 1 &&
              button("Merge", () => mergeRunner(visit, runner), {
                look: "small quiet",
                about: visit.nameOf(runner.id),
              }),
            button("Delete", () => deleteRunner(visit, runner), {
              look: "small quiet",
              about: visit.nameOf(runner.id),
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
    fields: nameFields(),
    submit: "Add",
    save: (values) => saveRunner(visit, { ...values, team_id: team.id }),
    saved: "Runner added.",
    after: visit.refresh,
  });
}

/** @param {Visit} visit @param {Api.Runner} runner */
function editRunner(visit, runner) {
  ask({
    title: `Edit ${runner.name}`,
    fields: [
      nameFields(runner),
      visit.teams.length > 1 && select("Team", "team_id", choicesOf(visit.teams), { value: runner.team_id }),
    ],
    submit: "Save",
    save: (values) => saveRunner(visit, { team_id: runner.team_id, ...values }, runner),
    saved: "Runner saved.",
    after: visit.refresh,
  });
}

/** @param {Api.Runner} runner */
function formerly({ name, former_names }) {
  const names = new Set(former_names.map((former) => former.name).filter((former) => former !== name));
  return names.size > 0 && `Formerly ${[...names].join(", ")}`;
}

/** Such as "12 runs, 1 pain report and no injuries". @param {Api.Runner} runner */
async function recordsOf({ id }) {
  const [runs, pain, injuries] = await Promise.all(
    ["sessions", "pain-reports", "injuries"].map(
      async (kind) => (await list(`/runners/${id}/${kind}`)).length,
    ),
  );
  return `${counted(runs, "run")}, ${counted(pain, "pain report")} and ${injuries} ${injuries === 1 ? "injury" : "injuries"}`;
}

/** @param {Visit} visit @param {Api.Runner} runner */
async function mergeRunner(visit, runner) {
  const name = visit.nameOf(runner.id);
  const records = await recordsOf(runner);
  const others = visit.runners
    .filter(({ id }) => id !== runner.id)
    .map(({ id }) => [id, visit.nameOf(id) + (visit.teams.length > 1 ? `, ${visit.teamOf(id)?.name}` : "")]);
  ask({
    title: `Merge ${name} into another runner`,
    intro: `For one person who was entered twice. Their ${records}, with their flags, sensors and links, pass to the runner you choose, who is then known by both names. This cannot be undone.`,
    fields: select("The same person as", "kept", [["", "Choose"], ...others], { required: true }),
    submit: "Merge",
    isDestructive: true,
    save: ({ kept }) => post(`/runners/${kept}/merge`, { duplicate_id: runner.id }),
    saved: (kept) => `${kept.name} now has those ${records}.`,
    after: visit.refresh,
  });
}

/** @param {Visit} visit @param {Api.Runner} runner */
async function deleteRunner(visit, runner) {
  ask({
    title: `Delete ${visit.nameOf(runner.id)}?`,
    intro: `This erases their ${await recordsOf(runner)} for good, with their flags. If they were entered twice, merge them instead.`,
    submit: "Delete",
    isDestructive: true,
    save: () => remove(`/runners/${runner.id}`),
    after: visit.refresh,
  });
}
