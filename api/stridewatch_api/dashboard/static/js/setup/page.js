/** Set-up: people, sensors, files and access. */

import { links } from "../shell/links.js";
import { h } from "../ui/dom.js";
import { pageHeader } from "../ui/layout.js";
import { assignmentsPage } from "./assignments.js";
import { welcome } from "./first-steps.js";
import { recordingsTab } from "./recordings.js";
import { runnersTab } from "./runners.js";
import { sensorsTab } from "./sensors.js";
import { teamsTab } from "./teams.js";
import { tokensCard } from "./tokens.js";
import { webhookCard } from "./webhook.js";

/** @import { PageContext } from "../shell/context.js" */

const TABS = /** @type {const} */ ([
  { name: "runners", label: "Runners", build: runnersTab },
  { name: "sensors", label: "Sensors", build: sensorsTab },
  { name: "recordings", label: "Recordings", build: recordingsTab },
  { name: "teams", label: "Teams", build: teamsTab },
  { name: "access", label: "Access", build: accessTab },
]);

/** @param {PageContext} context @param {string} [tabName] @param {string} [sensor] */
export async function setupPage(context, tabName, sensor) {
  if (!context.canEdit)
    return pageHeader({ title: "Set-up", below: "Only a coach or the admin can change the set-up." });
  if (!context.team) return welcome(context);
  if (tabName === "sensors" && sensor) return assignmentsPage(context, sensor);
  const shown = TABS.find(({ name }) => name === tabName) ?? TABS[0];
  const tabs = TABS.map((tab) =>
    h("a", { href: links.setup(tab.name), "aria-current": tab === shown && "page" }, tab.label),
  );
  return [
    pageHeader({ above: context.team.name, title: "Set-up" }),
    h("nav", { class: "tabs", "aria-label": "Set-up" }, tabs),
    await shown.build(context, context.team),
  ];
}

/** @param {PageContext} context @param {Api.Team} team */
function accessTab(context, team) {
  return Promise.all([tokensCard(context, team), context.me.role === "admin" && webhookCard(context)]);
}
