/** Running a treadmill test: its present stage, the buttons, and the way to its result. */

import { get, list, post } from "../api/client.js";
import { links } from "../shell/links.js";
import { button, linkButton } from "../ui/buttons.js";
import { openFormDialog } from "../ui/dialogs.js";
import { fill, h, setText, slot } from "../ui/dom.js";
import { capitalised, speed, stopwatch } from "../ui/format.js";
import { form, input, select } from "../ui/forms.js";
import { callout } from "../ui/layout.js";
import { toast } from "../ui/toast.js";

/** @import { PageContext } from "../shell/context.js" */
/** @import { Values } from "../ui/forms.js" */
/** @import { SensorState } from "./sensor-state.js" */

const POLL_RESULT_MS = 1000;
const SAME_SPEED_KMH = 0.25;

/** @param {PageContext} context @param {SensorState} state */
export function testControls(context, state) {
  const { element, show } = slot(h("div", "notices"));
  const [stageName, stageSpeed, stageNext] = [h("h2", "hint"), h("p", "stage-speed"), h("p", "stage-next")];
  const progress = h("progress", { "aria-label": "Progress through this stage" });
  /**
   * The test that was last seen here, kept after it stops so that its result can be offered.
   * @type {Api.Test | null}
   */
  let lastTest = null;

  /** @param {Api.Test} test */
  const accept = (test) => {
    lastTest = test;
    state.setTest(test);
    update();
  };
  const startButton = button("Start a test", () => openStartTestDialog(state.sensor, accept), {
    variant: "primary",
    icon: "play",
  });
  context.every(POLL_RESULT_MS, async () => {
    if (state.run.test || !lastTest || lastTest.session_id) return;
    lastTest = await get("/tests/{test_id}", { test_id: lastTest.id }).catch(() => lastTest);
  });

  /** @param {Api.Test} test */
  const controls = ({ id: test_id, stages_from }) => {
    const label = h("input", {
      name: "label",
      placeholder: "What happened?",
      "aria-label": "Marker's label",
      maxlength: 100,
      autocomplete: "off",
    });
    const addMarker = async () => {
      accept(await post("/tests/{test_id}/markers", { test_id }, { label: label.value.trim() || "Marker" }));
      label.value = "";
      toast("Marker added.");
    };
    return h(
      "div",
      "actions",
      form({ fields: label, submit: "Add marker", variant: "", onSubmit: addMarker }),
      button("Next stage", async () => accept(await post("/tests/{test_id}/stages", { test_id })), {
        variant: stages_from === "button" ? "primary" : "",
      }),
      button("Stop test", async () => accept(await post("/tests/{test_id}/stop", { test_id })), {
        icon: "stop",
      }),
    );
  };

  /** @param {Api.Test} test */
  function showStage({ stages, protocol, start_s }) {
    const stage = stages.at(-1) ?? { start_s, speed_kmh: protocol.steps[0].speed_kmh };
    const stepAt = protocol.steps.findIndex(
      ({ speed_kmh }) => Math.abs(speed_kmh - (stage.speed_kmh ?? -1)) <= SAME_SPEED_KMH,
    );
    const [step, next] = stepAt < 0 ? [] : protocol.steps.slice(stepAt);
    const inStageS = Math.max(0, state.clockS - stage.start_s);
    const leftS = step ? step.duration_s - inStageS : 0;
    setText(stageName, `Treadmill test · stage ${Math.max(stages.length, 1)}`);
    setText(stageSpeed, speed(stage.speed_kmh));
    if (next)
      setText(
        stageNext,
        leftS > 0 ? `${speed(next.speed_kmh)} in ${stopwatch(leftS)}` : `Time for ${speed(next.speed_kmh)}`,
      );
    else setText(stageNext, `${stopwatch(inStageS)} in this stage`);
    progress.value = step ? Math.min(inStageS / step.duration_s, 1) : 0;
  }

  function update() {
    const { test } = state.run;
    lastTest = test ?? lastTest;
    startButton.hidden = Boolean(test);
    if (!test)
      return show(["stopped", lastTest?.id, lastTest?.session_id], () => lastTest && outcome(lastTest));
    showStage(test);
    show(test.id, () =>
      h(
        "section",
        "card test-bar",
        h("div", {}, stageName, stageSpeed),
        h("div", "stage-clock", stageNext, progress),
        context.canEdit && controls(test),
      ),
    );
  }
  return { element, startButton, update };
}

/** @param {Api.Test} test */
function outcome({ session_id }) {
  if (!session_id)
    return callout(
      "info",
      "The test has stopped. Its result appears here once it is stored, which needs at least 30 seconds of running.",
    );
  return callout(
    "normal",
    h(
      "div",
      "spread",
      "The test is stored.",
      linkButton("See the result", links.session(session_id), { variant: "primary small" }),
    ),
  );
}

const MAX_SPEED_KMH = 26;

/** @type {Record<string, string>} */
const PROTOCOL_TITLES = { parshad2012: "Walk, then run (Parshad 2012)", "running-only": "Running only" };
const STAGE_SOURCES = [
  ["auto", "The treadmill's speed, or else the timer"],
  ["timer", "The protocol's timer"],
  ["button", "A button that I press"],
];

/** @param {string} sensor @param {(test: Api.Test) => void} onStarted */
async function openStartTestDialog(sensor, onStarted) {
  const protocols = await list("/protocols");
  const details = h("div");
  /** @param {string} name */
  const describe = (name) => {
    const protocol = protocols.find((each) => each.name === name);
    fill(details, protocol ? h("p", "muted", protocol.description) : customProtocolFields());
  };
  describe(protocols[0].name);
  const choices = [
    ...protocols.map(({ name }) => [name, PROTOCOL_TITLES[name] ?? capitalised(name)]),
    ["", "My own steps"],
  ];
  openFormDialog({
    title: "Start a treadmill test",
    intro: "The run so far is stored as its own session. The test stays out of the easy-run baseline.",
    fields: [
      select("Protocol", "protocol", choices, { onchange: (event) => describe(event.target.value) }),
      details,
      select("Stages follow", "stages_from", STAGE_SOURCES),
    ],
    submit: "Start",
    save: (values) =>
      post(
        "/tests",
        {},
        {
          sensor,
          protocol: values.protocol || customProtocol(values),
          stages_from: /** @type {Api.Test["stages_from"]} */ (values.stages_from),
        },
      ),
    after: onStarted,
  });
}

function customProtocolFields() {
  const number = { type: "number", required: true, step: 0.1 };
  return h(
    "div",
    "field-row",
    input("First, km/h", "first", { ...number, value: 8, min: 1, max: MAX_SPEED_KMH }),
    input("Rise, km/h", "rise", { ...number, value: 1, min: 0.5, max: 10 }),
    input("Minutes each", "minutes", { ...number, value: 2, min: 0.5, max: 60 }),
  );
}

/** @param {Values} values @returns {Api.Protocol} */
function customProtocol({ first, rise, minutes }) {
  const length = Math.floor((MAX_SPEED_KMH - Number(first)) / Number(rise)) + 1;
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
