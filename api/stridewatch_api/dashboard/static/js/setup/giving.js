/** Giving a sensor to a runner, who in a lab is often there for the first time. */

import { list, post } from "../api/client.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { choicesOf, input, select } from "../ui/forms.js";
import { toast } from "../ui/toast.js";
import { wearingFields } from "./wearing.js";

const NEW_RUNNER = "new";

/** @param {import("../shell/visit.js").Visit} visit @param {{sensor?: string}} known */
export async function giveSensor({ team, teamRunners, refresh }, { sensor }) {
  if (!team) return toast("Create a team first, on the Team page.", "alert");
  /** @type {Api.Assignment[]} */
  const earlier = sensor ? await list("/assignments", { sensor }) : [];
  const newcomer = h("div", { hidden: true });
  /** @param {string} chosen */
  const askNameIfNew = (chosen) => {
    newcomer.hidden = chosen !== NEW_RUNNER;
    fill(newcomer, !newcomer.hidden && input("Name", "name", { required: true, maxlength: 128 }));
  };
  /** Kept, so that a second try after a refusal does not add them twice. @type {Api.Runner | undefined} */
  let added;
  /** @param {string} name @returns {Promise<string>} */
  const idOfNew = async (name) => {
    /** @type {Api.Runner} */
    const runner = added?.name === name ? added : await post("/runners", { name, team_id: team.id });
    added = runner;
    return runner.id;
  };
  const choices = [["", "Choose"], ...choicesOf(teamRunners), [NEW_RUNNER, "Someone new"]];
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
        hint: "Empty means from this moment. With a date, the sensor's runs since then go to this runner.",
      }),
    ],
    submit: "Give",
    save: async (values) =>
      post("/assignments", {
        sensor: sensor ?? sensorId(values.sensor),
        runner_id: values.runner_id === NEW_RUNNER ? await idOfNew(values.name) : values.runner_id,
        placement: values.placement || undefined,
        surface: values.surface,
        since: values.since || undefined,
      }),
    saved: "Sensor given.",
    after: refresh,
  });
}

/** A bare serial number is an ActiGraph's, as it is in a roster. @param {string} typed */
function sensorId(typed) {
  const [, kind = "actigraph", serial = typed] =
    /^(actigraph|microstrain)[- ](.+)$/i.exec(typed) ?? /^([^-]+)-(.+)$/.exec(typed) ?? [];
  const isActiGraph = kind.toLowerCase() === "actigraph";
  return isActiGraph ? `actigraph-${serial.toUpperCase()}` : `${kind}-${serial}`.toLowerCase();
}
