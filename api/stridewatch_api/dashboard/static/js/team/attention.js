/** Who needs attention, and why. */

import { sparkline } from "../charts/sparkline.js";
import { acknowledgeButton } from "../runner/flags.js";
import { links } from "../shell/links.js";
import { badge, statusBadge } from "../ui/badges.js";
import { h } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { callout, card } from "../ui/layout.js";

/** @import { Visit } from "../shell/visit.js" */

/** @type {Record<string, {name: string, icon: import("../ui/icons.js").IconName}>} */
const KINDS = {
  entropy: { name: "Entropy", icon: "pulse" },
  rms: { name: "RMS", icon: "pulse" },
  cadence: { name: "Cadence", icon: "pulse" },
  pain: { name: "Pain", icon: "pain" },
  injury: { name: "Injury", icon: "injury" },
  load: { name: "Load", icon: "higher" },
  not_worn: { name: "Not worn", icon: "clock" },
  flag: { name: "Open flag", icon: "flag" },
};

/** @param {string} kind */
export const kindOf = (kind) => KINDS[kind] ?? { name: kind, icon: "info" };

/** @param {Api.Attention[]} attention */
export function reasons(attention) {
  return h(
    "ul",
    "reasons",
    attention.map(({ kind, level, text }) =>
      h("li", `tone-${level}`, icon(kindOf(kind).icon), h("span", {}, text)),
    ),
  );
}

/** @param {Api.RunnerStatus[]} runners @param {Api.Attention["level"]} level That of their most pressing reason. */
export const runnersAt = (runners, level) => runners.filter(({ attention }) => attention[0]?.level === level);

/** @param {Visit} visit @param {Api.RunnerStatus[]} runners @param {Api.Flag[]} flags */
export function attentionSection(visit, runners, flags) {
  const [urgent, lesser] = [runnersAt(runners, "alert"), runnersAt(runners, "watch")];
  return h(
    "section",
    "stack",
    h("h2", "section-title", "Talk to today"),
    urgent.length
      ? h(
          "div",
          "attention-grid",
          urgent.map((runner) => urgentCard(visit, runner, flags)),
        )
      : callout("normal", "Nobody has a new lasting change, or recent pain of 4 or more."),
    lesser.length > 0 &&
      card(
        { title: "Keep an eye on" },
        h(
          "ul",
          "rows watch-list",
          lesser.map((runner) =>
            h(
              "li",
              {},
              nameOf(visit, runner),
              h("span", {}, reasonBadge(runner)),
              reasons(runner.attention),
              flagState(visit, runner, flags),
            ),
          ),
        ),
      ),
  );
}

/** @param {Visit} visit @param {Api.RunnerStatus} runner @param {Api.Flag[]} flags */
function urgentCard(visit, runner, flags) {
  const { last_session: last, trend } = runner;
  const caption = `Entropy of the last ${counted(trend.length, "run")}, over the usual range`;
  return h(
    "article",
    "card attention",
    h("div", "card-head", nameOf(visit, runner), reasonBadge(runner)),
    h(
      "div",
      "attention-body",
      trend.length > 0 && h("figure", {}, sparkline(trend, 340, 72), h("figcaption", "hint", caption)),
      reasons(runner.attention),
    ),
    h(
      "div",
      "card-foot",
      h("span", "hint", last ? `Last run: ${visit.calendar.ago(last.started_at)}` : "No runs yet"),
      flagState(visit, runner, flags),
    ),
  );
}

/** @param {Visit} visit @param {Api.RunnerStatus} runner */
const nameOf = (visit, { runner_id }) =>
  h("h3", {}, h("a", { href: links.runner(runner_id) }, visit.nameOf(runner_id)));

/** @param {Api.RunnerStatus} runner */
function reasonBadge({ status, attention: [{ kind, level }] }) {
  if (status === "alert" || kind === "entropy") return statusBadge(status);
  return badge(level, kindOf(kind).icon, kindOf(kind).name);
}

/** @param {Visit} visit @param {Api.RunnerStatus} runner @param {Api.Flag[]} flags */
function flagState(visit, runner, flags) {
  const theirs = flags.filter(({ runner_id, state }) => runner_id === runner.runner_id && state !== "closed");
  const open = theirs.findLast(({ state }) => state === "open");
  if (open) return visit.canEdit && acknowledgeButton(visit, open);
  return theirs.length > 0 && badge("excluded", "flag", "Acknowledged");
}
