/** Who needs attention, and why. */

import { sparkline } from "../charts/sparkline.js";
import { attentionKind, attentionList } from "../runner/attention.js";
import { acknowledgeButton } from "../runner/flags.js";
import { links } from "../shell/links.js";
import { badge, statusBadge } from "../ui/badges.js";
import { h } from "../ui/dom.js";
import { pluralize } from "../ui/format.js";
import { callout, card } from "../ui/layout.js";

/** @import { PageContext } from "../shell/context.js" */

/**
 * @param {Api.RunnerStatus[]} runners
 * @param {Api.Attention["level"]} level That of their most pressing reason.
 */
export const runnersAt = (runners, level) => runners.filter(({ attention }) => attention[0]?.level === level);

/** @param {PageContext} context @param {Api.RunnerStatus[]} runners @param {Api.Flag[]} flags */
export function attentionSection(context, runners, flags) {
  const [urgent, secondary] = [runnersAt(runners, "alert"), runnersAt(runners, "watch")];
  return h(
    "section",
    "stack",
    h("h2", "section-title", "Talk to today"),
    urgent.length
      ? h(
          "div",
          "attention-grid",
          urgent.map((runner) => urgentCard(context, runner, flags)),
        )
      : callout("normal", "Nobody has a new lasting change, or recent pain of 4 or more."),
    secondary.length > 0 &&
      card(
        { title: "Keep an eye on" },
        h(
          "ul",
          "rows watch-list",
          secondary.map((runner) =>
            h(
              "li",
              {},
              nameOf(context, runner),
              h("span", {}, reasonBadge(runner)),
              attentionList(runner.attention),
              flagState(context, runner, flags),
            ),
          ),
        ),
      ),
  );
}

/** @param {PageContext} context @param {Api.RunnerStatus} runner @param {Api.Flag[]} flags */
function urgentCard(context, runner, flags) {
  const { last_session: last, trend } = runner;
  const caption = `Entropy of the last ${pluralize(trend.length, "run")}, over the usual range`;
  return h(
    "article",
    "card attention",
    h("div", "card-head", nameOf(context, runner), reasonBadge(runner)),
    h(
      "div",
      "attention-body",
      trend.length > 0 && h("figure", {}, sparkline(trend, 340, 72), h("figcaption", "hint", caption)),
      attentionList(runner.attention),
    ),
    h(
      "div",
      "card-foot",
      h("span", "hint", last ? `Last run: ${context.calendar.ago(last.started_at)}` : "No runs yet"),
      flagState(context, runner, flags),
    ),
  );
}

/** @param {PageContext} context @param {Api.RunnerStatus} runner */
const nameOf = (context, { runner_id }) =>
  h("h3", {}, h("a", { href: links.runner(runner_id) }, context.nameOf(runner_id)));

/** @param {Api.RunnerStatus} runner */
function reasonBadge({ status, attention: [reason] }) {
  if (status === "alert" || reason.kind === "entropy") return statusBadge(status);
  const kind = attentionKind(reason);
  return badge(reason.level, kind.icon, kind.name);
}

/** @param {PageContext} context @param {Api.RunnerStatus} runner @param {Api.Flag[]} flags */
function flagState(context, runner, flags) {
  const theirs = flags.filter(({ runner_id, state }) => runner_id === runner.runner_id && state !== "closed");
  const open = theirs.findLast(({ state }) => state === "open");
  if (open) return context.canEdit && acknowledgeButton(context, open);
  return theirs.length > 0 && badge("excluded", "flag", "Acknowledged");
}
