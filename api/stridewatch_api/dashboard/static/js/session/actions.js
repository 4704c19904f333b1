/** What a coach can do to a session. Each change rescores the runs that follow it. */

import { get, patch } from "../api/client.js";
import { wearingFields } from "../setup/wearing.js";
import { links } from "../shell/links.js";
import { button } from "../ui/buttons.js";
import { deleteButton } from "../ui/deleting.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { duration } from "../ui/format.js";
import { checkbox, input, select, textarea } from "../ui/forms.js";
import { menu } from "../ui/popovers.js";
import { correctDate } from "./dating.js";
import { KINDS } from "./kinds.js";

const HOLDER = "holder";

/** @import { Visit } from "../shell/visit.js" */

/**
 * @param {Visit} visit @param {Api.Session} session
 * @param {{title: string, intro?: string, fields: import("../ui/dom.js").Child, changes: (values: import("../ui/forms.js").Values) => object}} parts
 */
function askForChanges(visit, session, { changes, ...parts }) {
  ask({
    ...parts,
    submit: "Save",
    save: (values) => patch(`/sessions/${session.id}`, changes(values)),
    saved: ({ history }) =>
      history.length > session.history.length ? "Session updated." : "Nothing was changed.",
    after: visit.refresh,
  });
}

/** @param {Visit} visit @param {Api.Session} session */
export function giveToRunner(visit, session) {
  const wearing = h("div", {}, wearingFields(session.setup));
  /** A run with no placement would start a baseline of its own, so the runner's usual one is offered. @param {string} runnerId */
  const offerUsual = async (runnerId) => {
    if (session.setup.placement !== "unknown" || !visit.runner(runnerId)) return;
    /** @type {Api.Standing} */
    const { baselines } = await get(`/runners/${runnerId}/baseline`);
    const usual = baselines.at(0)?.setup;
    const surface = session.setup.surface === "unknown" ? usual?.surface : session.setup.surface;
    if (usual && !wearing.dataset.edited)
      fill(wearing, wearingFields({ placement: usual.placement, surface }));
  };
  wearing.addEventListener("input", () => {
    wearing.dataset.edited = "true";
  });
  const choices = [
    ["", "No runner"],
    ...(session.follows_assignments ? [] : [[HOLDER, "Whoever had the sensor"]]),
    ...visit.choicesOf(visit.runners),
  ];
  askForChanges(visit, session, {
    title: "Whose run was this?",
    intro: "Say where the sensor was worn too: a run is compared only with runs of the same setup.",
    fields: [
      select("Runner", "runner", choices, {
        value: session.runner_id,
        onchange: (event) => offerUsual(event.target.value),
      }),
      wearing,
    ],
    changes: ({ runner, placement, surface }) =>
      runner === HOLDER
        ? { follows_assignments: true }
        : { runner_id: runner || null, placement: placement || "unknown", surface },
  });
}

/** @param {Visit} visit @param {Api.Session} session */
export function editMenu(visit, session) {
  const mark = () =>
    askForChanges(visit, session, {
      title: "Mark or exclude",
      intro:
        "Only easy runs make the baseline. Workouts, races and excluded runs still count towards weekly load.",
      fields: [
        select("This was", "kind", Object.entries(KINDS), { value: session.kind }),
        checkbox("Exclude from the baseline", "excluded", session.excluded),
      ],
      changes: ({ kind, excluded }) => ({ kind, excluded: Boolean(excluded) }),
    });
  const note = () =>
    askForChanges(visit, session, {
      title: "Note on this session",
      fields: textarea("Note", "note", session.note, {
        hint: "The runner can read it. To remove it for good, save it empty.",
      }),
      changes: (values) => ({ note: values.note || null }),
    });
  const correct = () =>
    askForChanges(visit, session, {
      title: "Correct the setup",
      intro: "A run is compared only with runs of the same setup.",
      fields: [
        wearingFields(session.setup),
        input("Sensor model", "model", { value: session.setup.sensor_model, required: true }),
      ],
      changes: ({ placement, surface, model }) => ({
        placement: placement || "unknown",
        surface,
        sensor_model: model,
      }),
    });
  return menu(
    "Edit",
    button("Mark or exclude", mark),
    button("Write a note", note),
    button("Give to another runner", () => giveToRunner(visit, session)),
    button("Correct the date", () => correctDate(visit, session)),
    button("Correct the setup", correct),
    deleteButton({
      what: "this session",
      path: `/sessions/${session.id}`,
      look: "dangerous",
      consequence:
        "This is for good: importing the run again will not bring it back. To keep it out of the baseline, exclude it instead.",
      after: () =>
        location.assign(session.runner_id ? links.runner(session.runner_id) : links.setup("recordings")),
    }),
  );
}

/** @param {Visit} visit @param {Api.Session} session */
export async function chooseOtherSession(visit, session) {
  const place = h("div");
  /** @param {string} runnerId */
  const offerSessionsOf = async (runnerId) => {
    /** @type {{items: Api.Session[]}} */
    const { items } = await get("/sessions", {
      runner_id: runnerId || null,
      unassigned: !runnerId,
      order: "newest",
      limit: 1000,
    });
    const calendar = visit.calendarOf(runnerId);
    const choices = items
      .filter(({ id }) => id !== session.id)
      .map(({ id, started_at, running_s, test_id }) => [
        id,
        `${calendar.dayAndTime(started_at)} · ${duration(running_s)}${test_id ? " · test" : ""}`,
      ]);
    place.replaceChildren(
      select("Session", "other", choices, {
        required: true,
        hint: choices.length ? undefined : "There is no other session here.",
      }),
    );
  };
  await offerSessionsOf(session.runner_id ?? "");
  const runners = [...(session.runner_id ? [] : [["", "No runner"]]), ...visit.choicesOf(visit.runners)];
  ask({
    title: "Compare with",
    fields: [
      select("Runner", "runner", runners, {
        value: session.runner_id ?? "",
        onchange: (event) => offerSessionsOf(event.target.value),
      }),
      place,
    ],
    submit: "Compare",
    save: async ({ other }) => other,
    after: (other) => location.assign(links.compare(session.id, other)),
  });
}
