/** Running a treadmill test: its present stage, the buttons, and the way to its result. */

import { get, post } from "../api/client.js";
import { links } from "../shell/links.js";
import { button, linkButton } from "../ui/buttons.js";
import { h, setText, slot } from "../ui/dom.js";
import { speed, stopwatch } from "../ui/format.js";
import { form } from "../ui/forms.js";
import { callout } from "../ui/layout.js";
import { toast } from "../ui/toast.js";
import { askToStartTest } from "./test-start.js";

const ASK_FOR_RESULT_MS = 1000;
const SAME_SPEED_KMH = 0.25;

/** @param {import("../shell/visit.js").Visit} visit @param {import("./watched.js").Watched} watched */
export function testControls(visit, watched) {
  const { element, show } = slot(h("div", "notices"));
  const [stageName, stageSpeed, stageNext] = [h("h2", "hint"), h("p", "stage-speed"), h("p", "stage-next")];
  const progress = h("progress", { "aria-label": "Progress through this stage" });
  /** The test that was last seen here, kept after it stops so that its result can be offered. @type {Api.Test | null} */
  let lastTest = null;

  /** @param {Api.Test} test */
  const accept = (test) => {
    lastTest = test;
    watched.setTest(test);
    update();
  };
  const starter = button("Start a test", () => askToStartTest(watched.sensor, accept), {
    look: "primary",
    icon: "play",
  });
  visit.every(ASK_FOR_RESULT_MS, async () => {
    if (watched.run.test || !lastTest || lastTest.session_id) return;
    lastTest = await get(`/tests/${lastTest.id}`).catch(() => lastTest);
  });

  /** @param {Api.Test} test */
  const controls = ({ id, stages_from }) => {
    const label = h("input", {
      name: "label",
      placeholder: "What happened?",
      "aria-label": "Marker's label",
      maxlength: 100,
      autocomplete: "off",
    });
    const addMarker = async () => {
      accept(await post(`/tests/${id}/markers`, { label: label.value.trim() || "Marker" }));
      label.value = "";
      toast("Marker added.");
    };
    return h(
      "div",
      "actions",
      form({ fields: label, submit: "Add marker", look: "", onSubmit: addMarker }),
      button("Next stage", async () => accept(await post(`/tests/${id}/stages`)), {
        look: stages_from === "button" ? "primary" : "",
      }),
      button("Stop test", async () => accept(await post(`/tests/${id}/stop`)), { icon: "stop" }),
    );
  };

  /** @param {Api.Test} test */
  function showStage({ stages, protocol, start_s }) {
    const stage = stages.at(-1) ?? { start_s, speed_kmh: protocol.steps[0].speed_kmh };
    const stepAt = protocol.steps.findIndex(
      ({ speed_kmh }) => Math.abs(speed_kmh - (stage.speed_kmh ?? -1)) <= SAME_SPEED_KMH,
    );
    const [step, next] = stepAt < 0 ? [] : protocol.steps.slice(stepAt);
    const inStageS = Math.max(0, watched.clockS - stage.start_s);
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
    const { test } = watched.run;
    lastTest = test ?? lastTest;
    starter.hidden = Boolean(test);
    if (!test)
      return show(["stopped", lastTest?.id, lastTest?.session_id], () => lastTest && outcome(lastTest));
    showStage(test);
    show(test.id, () =>
      h(
        "section",
        "card test-bar",
        h("div", {}, stageName, stageSpeed),
        h("div", "stage-clock", stageNext, progress),
        visit.canEdit && controls(test),
      ),
    );
  }
  return { element, starter, update };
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
      linkButton("See the result", links.session(session_id), { look: "primary small" }),
    ),
  );
}
