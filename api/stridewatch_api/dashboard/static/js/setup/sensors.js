/** Who wears which sensor, and how the gateways are doing. */

import { list } from "../api/client.js";
import { linkInWords } from "../live/readings.js";
import { links } from "../shell/links.js";
import { gatewayWarnings } from "../shell/warnings.js";
import { badge, sourceBadge } from "../ui/badges.js";
import { button, linkButton } from "../ui/buttons.js";
import { h } from "../ui/dom.js";
import { counted, MISSING } from "../ui/format.js";
import { callout, card, emptyState, twoLines, withCode } from "../ui/layout.js";
import { menu } from "../ui/popovers.js";
import { table } from "../ui/table.js";
import { giveSensor } from "./giving.js";
import { assignmentButtons, edgeInWords, isPlanned, wearingInWords } from "./holders.js";

/** @import { Visit } from "../shell/visit.js" */

/** @param {Visit} visit */
export async function sensorsTab(visit) {
  /** @type {[Api.Sensor[], Api.Assignment[], Api.Gateway[]]} */
  const [sensors, assignments, gateways] = await Promise.all([
    list("/sensors"),
    list("/assignments"),
    visit.me.role === "admin" ? list("/gateways") : [],
  ]);
  const give = button("Give out a sensor", () => giveSensor(visit, {}), { look: "primary", icon: "plus" });
  const rows = sensors
    .filter(({ runner_id }) => visit.teamOf(runner_id) === visit.team)
    .sort(
      (a, b) => Number(b.online) - Number(a.online) || a.id.localeCompare(b.id, undefined, { numeric: true }),
    )
    .map((sensor) => {
      const its = assignments.filter((each) => each.sensor === sensor.id);
      const held = its.findLast((each) => each.runner_id === sensor.runner_id && !isPlanned(each));
      return { sensor, held, planned: its.find(isPlanned) };
    });
  return [
    rows.length
      ? card({ title: counted(rows.length, "sensor"), actions: give }, sensorTable(visit, rows))
      : h(
          "div",
          "card",
          emptyState(
            "link",
            "No sensors yet",
            "A live sensor appears here once its gateway hears it. For an ActiGraph, enter its serial number, and its files will find their runner.",
            give,
          ),
        ),
    gateways.length > 0 &&
      card(
        { title: "Gateways", note: "The computers beside the live sensors." },
        h(
          "ul",
          "rows",
          gateways.map((gateway) => gatewayRow(visit, gateway)),
        ),
      ),
  ];
}

/** @param {Visit} visit @param {{sensor: Api.Sensor, held?: Api.Assignment, planned?: Api.Assignment}[]} rows */
function sensorTable(visit, rows) {
  return table(
    "Sensors",
    rows,
    [
      {
        label: "Sensor",
        cell: ({ sensor }) =>
          h(
            "span",
            "badges",
            h("a", { href: links.holders(sensor.id) }, sensor.id),
            sourceBadge(sensor.status?.source),
          ),
      },
      {
        label: "Runner",
        cell: ({ sensor, held, planned }) =>
          h(
            "span",
            "two-lines",
            held ? h("span", {}, visit.nameOf(held.runner_id)) : h("span", "muted", "Nobody"),
            [
              held && `since ${edgeInWords(visit, held.since)}`,
              planned && `${visit.nameOf(planned.runner_id)} from ${edgeInWords(visit, planned.since)}`,
              sensor.unassigned_sessions > 0 &&
                `${counted(sensor.unassigned_sessions, "run")} with no runner`,
            ].map((line) => line && h("span", "hint", line)),
          ),
      },
      { label: "Worn", cell: ({ held }) => (held ? wearingInWords(held) : MISSING) },
      {
        label: "Link",
        cell: ({ sensor }) =>
          sensor.status
            ? twoLines(
                badge(sensor.online ? "normal" : "excluded", "link", linkInWords(sensor)),
                sensor.online
                  ? h("a", { href: links.sensor(sensor.id) }, "Watch it")
                  : withCode(sensor.status.detail ?? ""),
              )
            : h("span", "muted", "Not live"),
      },
      {
        label: "Actions",
        kind: "actions",
        cell: ({ sensor, held }) =>
          held
            ? heldMenu(visit, held)
            : button("Give to a runner", () => giveSensor(visit, { sensor: sensor.id }), {
                look: "small",
                about: sensor.id,
              }),
      },
    ],
    { stacked: true },
  );
}

/** @param {Visit} visit @param {Api.Assignment} held */
function heldMenu(visit, held) {
  return menu(
    "Change",
    button("Hand over", () => giveSensor(visit, held)),
    assignmentButtons(visit, held),
    linkButton("Who had it", links.holders(held.sensor)),
  );
}

/** @param {Visit} visit @param {Api.Gateway} status */
function gatewayRow({ calendar }, status) {
  const { gateway, online, seen_at, outbox_sessions, devices } = status;
  const troubles = devices
    .filter(({ link, detail }) => link !== "streaming" && detail)
    .map(({ uri, detail }) => `${uri}: ${detail}`);
  const waiting = outbox_sessions ? ` · ${counted(outbox_sessions, "session")} waiting to be stored` : "";
  return h(
    "li",
    "stack tight",
    h(
      "div",
      "spread",
      twoLines(gateway, `Last heard ${calendar.dayAndTime(seen_at)}${waiting}`),
      badge(online ? "normal" : "excluded", "link", online ? "Online" : "Offline"),
    ),
    [...gatewayWarnings(status), ...troubles].map((warning) => callout("watch", withCode(warning))),
  );
}
