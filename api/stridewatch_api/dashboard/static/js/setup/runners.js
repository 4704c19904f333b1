/** The team's runners. */

import { list, post, remove } from "../api/client.js";
import { nameFields, saveRunner } from "../roster/runner-form.js";
import { links } from "../shell/links.js";
import { button } from "../ui/buttons.js";
import { openFormDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { MISSING, pluralize } from "../ui/format.js";
import { choicesOf, select } from "../ui/forms.js";
import { card, emptyState, twoLines } from "../ui/layout.js";
import { menu } from "../ui/popovers.js";
import { table } from "../ui/table.js";
import { spreadsheetButtons, uploadRoster } from "../uploads/spreadsheets.js";
import { showPainLink } from "./pain-link.js";

/** @import { PageContext } from "../shell/context.js" */

/** @param {PageContext} context @param {Api.Team} team */
export async function runnersTab(context, team) {
  const assignments = await list("/assignments", { current: true });
  const add = button("Add a runner", () => addRunner(context, team), { variant: "primary", icon: "plus" });
  if (!context.teamRunners.length) {
    return h(
      "div",
      "card",
      emptyState(
        "team",
        "No runners yet",
        "Add them one at a time, or upload the roster that you already have.",
        add,
        button("Upload a roster", () => uploadRoster(context, team)),
      ),
    );
  }
  return card(
    {
      title: pluralize(context.teamRunners.length, "runner"),
      actions: [menu("From a spreadsheet", spreadsheetButtons(context, team)), add],
    },
    table(
      "Runners",
      context.teamRunners,
      [
        {
          label: "Runner",
          cell: (runner) =>
            twoLines(h("a", { href: links.runner(runner.id) }, context.nameOf(runner.id)), formerly(runner)),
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
            button("Pain link", () => showPainLink(context, runner), {
              variant: "small quiet",
              about: context.nameOf(runner.id),
            }),
            button("Edit", () => editRunner(context, runner), {
              variant: "small quiet",
              about: context.nameOf(runner.id),
            }),
            context.runners.length > 1 &&
              button("Merge", () => mergeRunner(context, runner), {
                variant: "small quiet",
                about: context.nameOf(runner.id),
              }),
            button("Delete", () => deleteRunner(context, runner), {
              variant: "small quiet",
              about: context.nameOf(runner.id),
            }),
          ],
        },
      ],
      { stacked: true },
    ),
  );
}

/** @param {PageContext} context @param {Api.Team} team */
export function addRunner(context, team) {
  openFormDialog({
    title: "Add a runner",
    fields: nameFields(),
    submit: "Add",
    save: (values) => saveRunner(context, { ...values, team_id: team.id }),
    saved: "Runner added.",
    after: context.refresh,
  });
}

/** @param {PageContext} context @param {Api.Runner} runner */
function editRunner(context, runner) {
  openFormDialog({
    title: `Edit ${runner.name}`,
    fields: [
      nameFields(runner),
      context.teams.length > 1 &&
        select("Team", "team_id", choicesOf(context.teams), { value: runner.team_id }),
    ],
    submit: "Save",
    save: (values) => saveRunner(context, { team_id: runner.team_id, ...values }, runner),
    saved: "Runner saved.",
    after: context.refresh,
  });
}

/** @param {Api.Runner} runner */
function formerly({ name, former_names }) {
  const names = new Set(former_names.map((former) => former.name).filter((former) => former !== name));
  return names.size > 0 && `Formerly ${[...names].join(", ")}`;
}

/** Counts a runner's records, such as "12 runs, 1 pain report and no injuries". @param {Api.Runner} runner */
async function recordsOf({ id: runner_id }) {
  const [runs, pain, injuries] = await Promise.all([
    list("/runners/{runner_id}/runs", { runner_id }),
    list("/runners/{runner_id}/pain-reports", { runner_id }),
    list("/runners/{runner_id}/injuries", { runner_id }),
  ]).then((lists) => lists.map(({ length }) => length));
  return `${pluralize(runs, "run")}, ${pluralize(pain, "pain report")} and ${injuries} ${injuries === 1 ? "injury" : "injuries"}`;
}

/** @param {PageContext} context @param {Api.Runner} runner */
async function mergeRunner(context, runner) {
  const name = context.nameOf(runner.id);
  const records = await recordsOf(runner);
  const others = context.runners
    .filter(({ id }) => id !== runner.id)
    .map(({ id }) => [
      id,
      context.nameOf(id) + (context.teams.length > 1 ? `, ${context.teamOf(id)?.name}` : ""),
    ]);
  openFormDialog({
    title: `Merge ${name} into another runner`,
    intro: `For one person who was entered twice. Their ${records}, with their flags, sensors and links, pass to the runner you choose, who is then known by both names. This cannot be undone.`,
    fields: select("The same person as", "kept", [["", "Choose"], ...others], { required: true }),
    submit: "Merge",
    isDestructive: true,
    save: ({ kept }) => post("/runners/{runner_id}/merge", { runner_id: kept }, { duplicate_id: runner.id }),
    saved: (kept) => `${kept.name} now has those ${records}.`,
    after: context.refresh,
  });
}

/** @param {PageContext} context @param {Api.Runner} runner */
async function deleteRunner(context, runner) {
  openFormDialog({
    title: `Delete ${context.nameOf(runner.id)}?`,
    intro: `This erases their ${await recordsOf(runner)} for good, with their flags. If they were entered twice, merge them instead.`,
    submit: "Delete",
    isDestructive: true,
    save: () => remove("/runners/{runner_id}", { runner_id: runner.id }),
    after: context.refresh,
  });
}
