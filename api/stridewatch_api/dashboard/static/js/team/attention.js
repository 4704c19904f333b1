/** One runner who needs attention, and why. */

import { sparkline } from "../charts/sparkline.js";
import { acknowledgeButton } from "../runner/flags.js";
import { links } from "../shell/links.js";
import { badge, statusBadge } from "../ui/badges.js";
import { h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";

/** @type {Record<string, {name: string, icon: import("../ui/icons.js").IconName}>} */
const KINDS = {
  entropy: { name: "Entropy", icon: "pulse" },
  rms: { name: "RMS", icon: "pulse" },
  cadence: { name: "Cadence", icon: "pulse" },
  pain: { name: "Pain", icon: "pain" },
  injury: { name: "Injury", icon: "injury" },
  load: { name: "Load", icon: "higher" },
  "not-worn": { name: "Not worn", icon: "clock" },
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

/** @param {import("../shell/visit.js").Visit} visit @param {Api.RunnerStatus} runner @param {Api.Flag[]} flags */
export function attentionCard(visit, runner, flags) {
  const [first] = runner.attention;
  const flag = flags.findLast(({ runner_id, state }) => runner_id === runner.runner_id && state !== "closed");
  const isAboutEntropy = runner.status === "alert" || runner.status === "watch";
  const lastRun = runner.last_session
    ? `Last run: ${visit.calendar.ago(runner.last_session.started_at)}`
    : "No runs yet";
  return h(
    "article",
    "card attention",
    h(
      "div",
      "card-head",
      h("h3", {}, h("a", { href: links.runner(runner.runner_id) }, runner.name)),
      isAboutEntropy
        ? statusBadge(runner.status)
        : badge(first.level, kindOf(first.kind).icon, kindOf(first.kind).name),
    ),
    runner.trend.length > 0 && sparkline(runner.trend, 340, 68),
    reasons(runner.attention),
    h(
      "div",
      "card-foot",
      h("span", "hint", lastRun),
      flag?.state === "open" && visit.canEdit && acknowledgeButton(visit, flag),
      flag?.state === "acknowledged" && badge("excluded", "flag", "Acknowledged"),
    ),
  );
}
