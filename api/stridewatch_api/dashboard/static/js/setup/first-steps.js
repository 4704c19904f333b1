/** Leads an empty installation to its first run. */

import { links } from "../shell/links.js";
import { button, linkButton } from "../ui/buttons.js";
import { h } from "../ui/dom.js";
import { pluralize } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { card, pageHeader } from "../ui/layout.js";
import { uploadRoster } from "../uploads/spreadsheets.js";
import { addRunner } from "./runners.js";
import { addTeam } from "./teams.js";

/** @import { PageContext } from "../shell/context.js" */

/** @param {PageContext} context */
export function welcome(context) {
  const below = "stridewatch learns how each runner usually moves, and tells you when that changes.";
  return [pageHeader({ title: "Welcome", below }), firstSteps(context)];
}

/** @param {PageContext} context */
export function firstSteps(context) {
  const { team, teamRunners } = context;
  const steps = [
    {
      title: "Name your team",
      done: team && `${team.name}, in ${team.timezone}.`,
      text: "Its time zone decides which day and week a run belongs to.",
      actions: button("Create a team", () => addTeam(context), { variant: "primary" }),
    },
    {
      title: "Add your runners",
      done: teamRunners.length > 0 && [
        `${pluralize(teamRunners.length, "runner")} so far. `,
        h("a", { href: links.setup("runners") }, "Add more"),
      ],
      text: "One at a time, or all at once from a spreadsheet that also says who wears which sensor.",
      actions: team && [
        button("Add a runner", () => addRunner(context, team), { variant: "primary" }),
        button("Upload a roster", () => uploadRoster(context, team)),
      ],
    },
    {
      title: "Bring in the first run",
      text: "Drop in ActiGraph or CSV files, or give a live sensor to a runner. After four steady runs, each new one is compared with that runner's own usual.",
      actions: [
        linkButton("Upload recordings", links.setup("recordings"), { variant: "primary" }),
        linkButton("Give out a sensor", links.setup("sensors")),
      ],
    },
  ];
  const current = steps.find(({ done }) => !done);
  return card(
    { title: "First steps" },
    h(
      "ol",
      "first-steps",
      steps.map((step, at) =>
        h(
          "li",
          { class: step.done && "done", "aria-current": step === current && "step" },
          h(
            "span",
            "step-number",
            step.done ? [icon("normal"), h("span", "visually-hidden", "Done")] : at + 1,
          ),
          h(
            "div",
            "stack tight",
            h("div", {}, h("h3", {}, step.title), h("p", "muted", step.done || step.text)),
            step === current && h("div", "actions", step.actions),
          ),
        ),
      ),
    ),
  );
}
