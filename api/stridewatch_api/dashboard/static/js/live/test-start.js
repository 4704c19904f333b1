/** The dialog that starts a treadmill test. */

import { list, post } from "../api/client.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { capitalised } from "../ui/format.js";
import { input, select } from "../ui/forms.js";

const FASTEST_KMH = 26;

/** @type {Record<string, string>} */
const PROTOCOL_TITLES = { parshad2012: "Walk, then run (Parshad 2012)", "running-only": "Running only" };
const STAGE_SOURCES = [
  ["auto", "The treadmill's speed, or else the timer"],
  ["timer", "The protocol's timer"],
  ["button", "A button that I press"],
];

/** @param {string} sensor @param {(test: Api.Test) => void} onStarted */
export async function askToStartTest(sensor, onStarted) {
  /** @type {Api.Protocol[]} */
  const protocols = await list("/protocols");
  const details = h("div");
  /** @param {string} name */
  const describe = (name) => {
    const protocol = protocols.find((each) => each.name === name);
    fill(details, protocol ? h("p", "muted", protocol.description) : ownProtocolFields());
  };
  describe(protocols[0].name);
  const choices = [
    ...protocols.map(({ name }) => [name, PROTOCOL_TITLES[name] ?? capitalised(name)]),
    ["", "My own steps"],
  ];
  ask({
    title: "Start a treadmill test",
    intro: "The run so far is stored as its own session. The test stays out of the easy-run baseline.",
    fields: [
      select("Protocol", "protocol", choices, { onchange: (event) => describe(event.target.value) }),
      details,
      select("Stages follow", "stages_from", STAGE_SOURCES),
    ],
    submit: "Start",
    save: (values) =>
      post("/tests", {
        sensor,
        protocol: values.protocol || ownProtocol(values),
        stages_from: values.stages_from,
      }),
    after: onStarted,
  });
}

function ownProtocolFields() {
  const number = { type: "number", required: true, step: 0.1 };
  return h(
    "div",
    "field-row",
    input("First, km/h", "first", { ...number, value: 8, min: 1, max: FASTEST_KMH }),
    input("Rise, km/h", "rise", { ...number, value: 1, min: 0.5, max: 10 }),
    input("Minutes each", "minutes", { ...number, value: 2, min: 0.5, max: 60 }),
  );
}

/** @param {import("../ui/forms.js").Values} values @returns {Api.Protocol} */
function ownProtocol({ first, rise, minutes }) {
  const length = Math.floor((FASTEST_KMH - Number(first)) / Number(rise)) + 1;
  const steps = Array.from({ length }, (_, at) => ({
    speed_kmh: Number((Number(first) + at * Number(rise)).toFixed(1)),
    duration_s: 60 * Number(minutes),
  }));
  return {
    name: "custom",
    description: `From ${first} km/h, ${rise} km/h faster every ${minutes} min.`,
    steps,
  };
}
