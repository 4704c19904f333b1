/** Leads an empty installation to its first run. */

import { links } from "../shell/links.js";
import { button, linkButton } from "../ui/buttons.js";
import { h } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { card, pageHeader } from "../ui/layout.js";
import { addRunner } from "./runners.js";
import { uploadRoster } from "./sheets.js";
import { addTeam } from "./teams.js";

/** @import { Visit } from "../shell/visit.js" */

/** @param {Visit} visit */
export function welcome(visit) {
  const below = "stridewatch learns how each runner usually moves, and tells you when that changes.";
  return [pageHeader({ title: "Welcome", below }), firstSteps(visit)];
}

/** @param {Visit} visit */
export function firstSteps(visit) {
  const { team, teamRunners } = visit;
  const steps = [
    {
      title: "Name your team",
      done: team && `${team.name}, in ${team.timezone}.`,
      text: "Its time zone decides which day and week a run belongs to.",
      actions: button("Create a team", () => addTeam(visit), { look: "primary" }),
    },
    {
      title: "Add your runners",
      done: teamRunners.length > 0 && [
        `${counted(teamRunners.length, "runner")} so far. `,
        h("a", { href: links.setup("runners") }, "Add more"),
      ],
      text: "One at a time, or all at once from a spreadsheet that also says who wears which sensor.",
      actions: team && [
        button("Add a runner", () => addRunner(visit, team), { look: "primary" }),
        button("Upload a roster", () => uploadRoster(visit, team)),
      ],
    },
    {
      title: "Bring in the first run",
      text: "Drop in ActiGraph or CSV files, or give a live sensor to a runner. After four steady runs, each new one is compared with that runner's own usual.",
      actions: [
        linkButton("Upload recordings", links.setup("recordings"), { look: "primary" }),
        linkButton("Give out a sensor", links.setup("sensors")),
      ],
    },
  ];
  const present = steps.find(({ done }) => !done);
  return card(
    { title: "First steps" },
    h(
      "ol",
      "first-steps",
      steps.map((step, at) =>
        h(
          "li",
          { class: step.done && "done", "aria-current": step === present && "step" },
          h("span", "step-number", step.done ? [icon("normal"), h("span", "unseen", "Done")] : at + 1),
          h(
            "div",
            "stack tight",
            h("div", {}, h("h3", {}, step.title), h("p", "muted", step.done || step.text)),
            step === present && h("div", "actions", step.actions),
          ),
        ),
      ),
    ),
  );
}
