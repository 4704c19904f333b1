/**
 * The dialog that assigns a sensor. It can add the runner too, who in a lab is often there for the first
 * time.
 */

import { list, patch, post } from "../api/client.js";
import { button } from "../ui/buttons.js";
import { openFormDialog } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { pluralize } from "../ui/format.js";
import { input, select } from "../ui/forms.js";
import { showOutcome } from "../ui/outcome.js";
import { toast } from "../ui/toast.js";
import { nameFields, saveRunner } from "./runner-form.js";

/** @import { PageContext } from "../shell/context.js" */
/** @import { Values } from "../ui/forms.js" */

const NEW_RUNNER = "new";

/**
 * Says which sessions moved and which stayed, and offers to move those too.
 * @param {PageContext} context @param {Api.Moves} moves
 */
export async function showMovedSessions(context, { sentences, stayed }) {
  const moveThemToo = async () => {
    for (const id of stayed)
      await patch("/sessions/{session_id}", { session_id: id }, { follows_assignments: true });
    await context.refresh();
    showOutcome([`${pluralize(stayed.length, "session")} went to whoever had the sensor then.`]);
  };
  await context.refresh();
  showOutcome(sentences, stayed.length > 0 && button("Move those too", moveThemToo, { variant: "small" }));
}

/** @param {PageContext} context @param {{sensor?: string}} known */
export async function assignSensor(context, { sensor }) {
  const { team, teamRunners } = context;
  if (!team) return toast("Create a team first, on the Team page.", "alert");
  const earlier = sensor ? await list("/assignments", { sensor }) : [];
  const newRunnerFields = h("div", { hidden: true });
  /** @param {string} chosen */
  const askNameIfNew = (chosen) => {
    newRunnerFields.hidden = chosen !== NEW_RUNNER;
    fill(newRunnerFields, !newRunnerFields.hidden && nameFields());
  };
  /**
   * The runner who was just added, kept so that a second try after a refusal does not add them twice.
   * @type {Api.Runner | undefined}
   */
  let added;
  /** @param {Values} values @returns {Promise<string>} */
  const idOfNew = async (values) => {
    added = added?.name === values.name ? added : await saveRunner(context, { ...values, team_id: team.id });
    return added.id;
  };
  const choices = [["", "Choose"], ...context.choicesOf(teamRunners), [NEW_RUNNER, "Someone new"]];
  openFormDialog({
    title: sensor ? `Give ${sensor} to a runner` : "Give out a sensor",
    fields: [
      !sensor &&
        input("Sensor", "sensor", {
          required: true,
          maxlength: 128,
          hint: "An ActiGraph's serial number, or an id such as microstrain-1234.",
        }),
      select("Runner", "runner_id", choices, {
        required: true,
        onchange: (event) => askNameIfNew(event.target.value),
      }),
      newRunnerFields,
      // A baseline holds one setup only, so a hand-over keeps the way that the sensor was last worn.
      placementFields(earlier.at(-1)),
      input("Since (optional)", "since", {
        type: "date",
        hint: "Empty means from this moment. With a past date, the sensor's runs since then go to this runner, except those uploaded by name. A later date plans it.",
      }),
    ],
    submit: "Give",
    save: async (values) =>
      post(
        "/assignments",
        { explain: true },
        {
          sensor: sensor ?? sensorId(values.sensor),
          runner_id: values.runner_id === NEW_RUNNER ? await idOfNew(values) : values.runner_id,
          placement: values.placement || undefined,
          surface: asSurface(values.surface),
          since: values.since || undefined,
        },
      ),
    after: ({ changes }) => changes && showMovedSessions(context, changes),
  });
}

/**
 * Turns what was typed into a sensor's id. A bare serial number is an ActiGraph's, as it is in a roster.
 * @param {string} typed
 */
function sensorId(typed) {
  const [, kind = "actigraph", serial = typed] =
    /^(actigraph|microstrain)[- ](.+)$/i.exec(typed) ?? /^([^-]+)-(.+)$/.exec(typed) ?? [];
  const isActiGraph = kind.toLowerCase() === "actigraph";
  return isActiGraph ? `actigraph-${serial.toUpperCase()}` : `${kind}-${serial}`.toLowerCase();
}

const PLACEMENTS = ["hip", "lower back", "chest", "upper back", "ankle", "foot"];
const SURFACES = [
  ["unknown", "Not stated"],
  ["outdoors", "Outdoors"],
  ["treadmill", "Treadmill"],
];

/** The value of the Surface field. @param {string} chosen */
export const asSurface = (chosen) => /** @type {Api.Setup["surface"]} */ (chosen);

/**
 * The fields for where a sensor was worn, and on what surface.
 * @param {{placement?: string, surface?: string}} [current]
 */
export function placementFields({ placement = "unknown", surface } = {}) {
  return h(
    "div",
    "field-row",
    input(
      "Worn at",
      "placement",
      { value: placement === "unknown" ? "" : placement, maxlength: 128, placeholder: "Not stated" },
      PLACEMENTS,
    ),
    select("Surface", "surface", SURFACES, { value: surface }),
  );
}
