/** What a coach can do to a session. Each change rescores the runs that follow it. */

import { get, patch, remove } from "../api/client.js";
import { asSurface, placementFields } from "../roster/assign-sensor.js";
import { links } from "../shell/links.js";
import { RUN_KINDS } from "../ui/badges.js";
import { button } from "../ui/buttons.js";
import { deleteButton, openFormDialog } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { duration } from "../ui/format.js";
import { checkbox, input, select, textarea } from "../ui/forms.js";
import { menu } from "../ui/popovers.js";
import { correctDate } from "./dates.js";

/** @import { PageContext } from "../shell/context.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Values } from "../ui/forms.js" */

const HOLDER = "holder";

/**
 * @param {PageContext} context @param {Api.Session} session
 * @param {{title: string, intro?: string, fields: Child, changes: (values: Values) => Api.SessionChanges}} parts
 */
function openEditDialog(context, session, { changes, ...parts }) {
  openFormDialog({
    ...parts,
    submit: "Save",
    save: (values) => patch("/sessions/{session_id}", { session_id: session.id }, changes(values)),
    saved: ({ history }) =>
      history.length > session.history.length ? "Session updated." : "Nothing was changed.",
    after: context.refresh,
  });
}

/** @param {PageContext} context @param {Api.Session} session */
export function reassignSession(context, session) {
  const placementBox = h("div", {}, placementFields(session.setup));
  /**
   * Fills in the runner's usual placement, since a session with none would start a baseline of its own.
   * @param {string} runnerId
   */
  const suggestUsualPlacement = async (runnerId) => {
    if (session.setup.placement !== "unknown" || !context.runner(runnerId)) return;
    const { baselines } = await get("/runners/{runner_id}/baseline", { runner_id: runnerId });
    const usual = baselines.at(0)?.setup;
    const surface = session.setup.surface === "unknown" ? usual?.surface : session.setup.surface;
    if (usual && !placementBox.dataset.edited)
      fill(placementBox, placementFields({ placement: usual.placement, surface }));
  };
  placementBox.addEventListener("input", () => {
    placementBox.dataset.edited = "true";
  });
  const choices = [
    ["", "No runner"],
    ...(session.follows_assignments ? [] : [[HOLDER, "Whoever had the sensor"]]),
    ...context.choicesOf(context.runners),
  ];
  openEditDialog(context, session, {
    title: "Whose run was this?",
    intro: "Say where the sensor was worn too: a run is compared only with runs of the same setup.",
    fields: [
      select("Runner", "runner", choices, {
        value: session.runner_id,
        onchange: (event) => suggestUsualPlacement(event.target.value),
      }),
      placementBox,
    ],
    changes: ({ runner, placement, surface }) =>
      runner === HOLDER
        ? { follows_assignments: true }
        : { runner_id: runner || null, placement: placement || "unknown", surface: asSurface(surface) },
  });
}

/**
 * @param {PageContext} context @param {Api.Session} session
 * @param {boolean} sharesRun Whether its run has other sessions.
 */
export function editMenu(context, session, sharesRun) {
  const mark = () =>
    openEditDialog(context, session, {
      title: "Mark or exclude",
      intro:
        "Only easy runs make the baseline. Workouts, races and excluded runs still count towards weekly load.",
      fields: [
        select("This was", "kind", Object.entries(RUN_KINDS), {
          value: session.kind,
          hint: sharesRun ? "This holds for every session of the run." : undefined,
        }),
        checkbox(
          sharesRun ? "Exclude this session from the baseline" : "Exclude from the baseline",
          "excluded",
          session.excluded,
        ),
      ],
      changes: ({ kind, excluded }) => ({
        kind: /** @type {Api.Session["kind"]} */ (kind),
        excluded: Boolean(excluded),
      }),
    });
  const note = () =>
    openEditDialog(context, session, {
      title: "Note on this session",
      fields: textarea("Note", "note", session.note, {
        hint: "The runner can read it. To remove it for good, save it empty.",
      }),
      changes: (values) => ({ note: values.note || null }),
    });
  const correct = () =>
    openEditDialog(context, session, {
      title: "Correct the setup",
      intro: "A run is compared only with runs of the same setup.",
      fields: [
        placementFields(session.setup),
        input("Sensor model", "model", { value: session.setup.sensor_model, required: true }),
      ],
      changes: ({ placement, surface, model }) => ({
        placement: placement || "unknown",
        surface: asSurface(surface),
        sensor_model: model,
      }),
    });
  return menu(
    "Edit",
    button("Mark or exclude", mark),
    button("Write a note", note),
    button("Give to another runner", () => reassignSession(context, session)),
    button("Correct the date", () => correctDate(context, session)),
    button("Correct the setup", correct),
    deleteButton({
      what: "this session",
      onConfirm: () => remove("/sessions/{session_id}", { session_id: session.id }),
      variant: "dangerous",
      consequence:
        "This is for good: importing the run again will not bring it back. To keep it out of the baseline, exclude it instead.",
      after: () =>
        location.assign(session.runner_id ? links.runner(session.runner_id) : links.setup("recordings")),
    }),
  );
}

/** @param {PageContext} context @param {Api.Session} session */
export async function chooseOtherSession(context, session) {
  const sessionField = h("div");
  /** @param {string} runnerId */
  const offerSessionsOf = async (runnerId) => {
    const { items } = await get("/sessions", {
      runner_id: runnerId || null,
      unassigned: !runnerId,
      order: "newest",
      limit: 1000,
    });
    const calendar = context.calendarOf(runnerId);
    const choices = items
      .filter(({ id }) => id !== session.id)
      .map(({ id, started_at, running_s, test_id }) => [
        id,
        `${calendar.dayAndTime(started_at)} · ${duration(running_s)}${test_id ? " · test" : ""}`,
      ]);
    sessionField.replaceChildren(
      select("Session", "other", choices, {
        required: true,
        hint: choices.length ? undefined : "There is no other session here.",
      }),
    );
  };
  await offerSessionsOf(session.runner_id ?? "");
  const runners = [...(session.runner_id ? [] : [["", "No runner"]]), ...context.choicesOf(context.runners)];
  openFormDialog({
    title: "Compare with",
    fields: [
      select("Runner", "runner", runners, {
        value: session.runner_id ?? "",
        onchange: (event) => offerSessionsOf(event.target.value),
      }),
      sessionField,
    ],
    submit: "Compare",
    save: async ({ other }) => other,
    after: (other) => location.assign(links.compare(session.id, other)),
  });
}
