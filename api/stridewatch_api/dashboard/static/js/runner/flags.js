/** A runner's flags, with who did what and when. */

import { patch } from "../api/client.js";
import { links } from "../shell/links.js";
import { badge } from "../ui/badges.js";
import { button } from "../ui/buttons.js";
import { openFormDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { capitalised } from "../ui/format.js";
import { textarea } from "../ui/forms.js";
import { card } from "../ui/layout.js";
import { toast } from "../ui/toast.js";

/** @import { PageContext } from "../shell/context.js" */

const TONES = { open: "alert", acknowledged: "watch", closed: "excluded" };
const SUPERSEDED = "After a correction its runs are no longer alerts, so it needs nothing from you.";
const ACTIONS = { open: "reopened it", acknowledged: "acknowledged it", closed: "closed it" };

/** @param {PageContext} context @param {Api.Flag} flag */
export function acknowledgeButton(context, flag) {
  const acknowledge = async () => {
    await patch("/flags/{flag_id}", { flag_id: flag.id }, { state: "acknowledged" });
    toast("Flag acknowledged.");
    await context.refresh();
  };
  return button("Acknowledge", acknowledge, {
    variant: "small primary",
    about: context.nameOf(flag.runner_id),
  });
}

/** @param {PageContext} context @param {Api.Runner} runner @param {Api.Flag[]} flags */
export function flagsCard(context, runner, flags) {
  const calendar = context.calendarOf(runner.id);
  const entries = flags.toReversed().map((flag) => {
    const days = [
      ...new Set([flag.first_run_at, flag.last_run_at].map((moment) => calendar.day(moment))),
    ].join(" to ");
    return h(
      "li",
      "stack tight",
      h(
        "div",
        "title-row",
        h("h3", {}, flag.session_id ? h("a", { href: links.session(flag.session_id) }, days) : days),
        flag.superseded
          ? badge("excluded", null, "No longer holds")
          : badge(TONES[flag.state], "flag", capitalised(flag.state)),
      ),
      h("p", "muted", flag.superseded ? `${SUPERSEDED} It had said: ${flag.reason}` : flag.reason),
      flag.history.length > 0 &&
        h(
          "ol",
          "history",
          flag.history.map(({ at, by, state, note }) =>
            h(
              "li",
              {},
              h(
                "p",
                "hint",
                `${capitalised(by)} ${state ? ACTIONS[state] : "added a note"} · ${calendar.dayAndTime(at)}`,
              ),
              note && h("p", "user-text", note),
            ),
          ),
        ),
      context.canEdit && h("div", "actions", flagActions(context, flag)),
    );
  });
  return card({ title: "Flags" }, h("ul", "rows", entries));
}

/** @param {PageContext} context @param {Api.Flag} flag */
function flagActions(context, flag) {
  /** @param {string} label @param {string} saved @param {Api.Flag["state"]} [state] */
  const withNote = (label, saved, state) =>
    button(
      label,
      () =>
        openFormDialog({
          title: label,
          fields: textarea(state ? "Note (optional)" : "Note", "note", null, {
            required: !state,
            hint: "It stays with the flag for good.",
          }),
          submit: state ? label : "Save note",
          save: ({ note }) =>
            patch("/flags/{flag_id}", { flag_id: flag.id }, { state, note: note || undefined }),
          saved,
          after: context.refresh,
        }),
      { variant: "small" },
    );
  if (flag.superseded) return withNote("Add a note", "Note saved.");
  return [
    flag.state === "open" && acknowledgeButton(context, flag),
    withNote("Add a note", "Note saved."),
    flag.state === "closed"
      ? withNote("Reopen flag", "Flag reopened.", "open")
      : withNote("Close flag", "Flag closed.", "closed"),
  ];
}
