/** Giving a sensor to a runner, who in a lab is often there for the first time. */

import { list, patch, post } from "../api/client.js";
import { button } from "../ui/buttons.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { input, select } from "../ui/forms.js";
import { showOutcome } from "../ui/outcome.js";
import { toast } from "../ui/toast.js";
import { nameFields, saveRunner } from "./naming.js";
import { wearingFields } from "./wearing.js";

export const EXPLAIN = { explain: true };

const NEW_RUNNER = "new";

/** Says which runs moved and which stayed, and offers to move those too. @param {import("../shell/visit.js").Visit} visit @param {Api.Moves} moves */
export async function tellMoves(visit, { sentences, stayed }) {
  const moveThemToo = async () => {
    for (const id of stayed) await patch(`/sessions/${id}`, { follows_assignments: true });
    await visit.refresh();
    showOutcome([`${counted(stayed.length, "run")} went to whoever had the sensor then.`]);
  };
  await visit.refresh();
  showOutcome(sentences, stayed.length > 0 && button("Move those too", moveThemToo, { look: "small" }));
}

/** @param {import("../shell/visit.js").Visit} visit @param {{sensor?: string}} known */
export async function giveSensor(visit, { sensor }) {
  const { team, teamRunners } = visit;
  if (!team) return toast("Create a team first, on the Team page.", "alert");
  /** @type {Api.Assignment[]} */
  const earlier = sensor ? await list("/assignments", { sensor }) : [];
  const newcomer = h("div", { hidden: true });
  /** @param {string} chosen */
  const askNameIfNew = (chosen) => {
    newcomer.hidden = chosen !== NEW_RUNNER;
    fill(newcomer, !newcomer.hidden && nameFields());
  };
  /** Kept, so that a second try after a refusal does not add them twice. @type {Api.Runner | undefined} */
  let added;
  /** @param {import("../ui/forms.js").Values} values @returns {Promise<string>} */
  const idOfNew = async (values) => {
    added = added?.name === values.name ? added : await saveRunner(visit, { ...values, team_id: team.id });
    return added.id;
  };
  const choices = [["", "Choose"], ...visit.choicesOf(teamRunners), [NEW_RUNNER, "Someone new"]];
  ask({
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
      newcomer,
      // A baseline holds one setup only, so a hand-over keeps the way that the sensor was last worn.
      wearingFields(earlier.at(-1)),
      input("Since (optional)", "since", {
        type: "date",
        hint: "Empty means from this moment. With a past date, the sensor's runs since then go to this runner, except those uploaded by name. A later date plans it.",
      }),
    ],
    submit: "Give",
    save: async (values) =>
      post(
        "/assignments",
        {
          sensor: sensor ?? sensorId(values.sensor),
          runner_id: values.runner_id === NEW_RUNNER ? await idOfNew(values) : values.runner_id,
          placement: values.placement || undefined,
          surface: values.surface,
          since: values.since || undefined,
        },
        EXPLAIN,
      ),
    after: ({ changes }) => tellMoves(visit, changes),
  });
}

/** A bare serial number is an ActiGraph's, as it is in a roster. @param {string} typed */
function sensorId(typed) {
  const [, kind = "actigraph", serial = typed] =
    /^(actigraph|microstrain)[- ](.+)$/i.exec(typed) ?? /^([^-]+)-(.+)$/.exec(typed) ?? [];
  const isActiGraph = kind.toLowerCase() === "actigraph";
  return isActiGraph ? `actigraph-${serial.toUpperCase()}` : `${kind}-${serial}`.toLowerCase();
}
