/** Who wears which sensor, and how the gateways are doing. */

import { list, patch } from "../api/client.js";
import { linkInWords } from "../live/readings.js";
import { links } from "../shell/links.js";
import { gatewayWarnings } from "../shell/warnings.js";
import { badge, sourceBadge } from "../ui/badges.js";
import { button } from "../ui/buttons.js";
import { deleteButton } from "../ui/deleting.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { capitalised, counted, MISSING } from "../ui/format.js";
import { input } from "../ui/forms.js";
import { callout, card, emptyState, twoLines, withCode } from "../ui/layout.js";
import { menu } from "../ui/popovers.js";
import { table } from "../ui/table.js";
import { giveSensor } from "./giving.js";
import { wearingFields } from "./wearing.js";

/** @import { Visit } from "../shell/visit.js" */

/** @param {Visit} visit */
export async function sensorsTab(visit) {
  /** @type {[Api.Sensor[], Api.Assignment[], Api.Gateway[]]} */
  const [sensors, assignments, gateways] = await Promise.all([
    list("/sensors"),
    list("/assignments", { current: true }),
    visit.me.role === "admin" ? list("/gateways") : [],
  ]);
  const give = button("Give out a sensor", () => giveSensor(visit, {}), { look: "primary", icon: "plus" });
  const rows = sensors
    .filter(({ runner_id }) => visit.teamOf(runner_id) === visit.team)
    .sort(
      (a, b) => Number(b.online) - Number(a.online) || a.id.localeCompare(b.id, undefined, { numeric: true }),
    )
    .map((sensor) => ({ sensor, held: assignments.find((each) => each.sensor === sensor.id) }));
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

/** @param {Visit} visit @param {{sensor: Api.Sensor, held?: Api.Assignment}[]} rows */
function sensorTable(visit, rows) {
  /** @param {Api.Assignment} held */
  const wearing = ({ placement, surface }) =>
    capitalised([placement, surface].filter((part) => part !== "unknown").join(" · "));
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
            sensor.online ? h("a", { href: links.sensor(sensor.id) }, sensor.id) : sensor.id,
            sourceBadge(sensor.status?.source),
          ),
      },
      {
        label: "Runner",
        cell: ({ held }) =>
          held
            ? twoLines(visit.nameOf(held.runner_id), `since ${visit.calendar.day(held.since)}`)
            : h("span", "muted", "Nobody"),
      },
      { label: "Worn", cell: ({ held }) => (held && wearing(held)) || MISSING },
      {
        label: "Link",
        cell: ({ sensor }) =>
          sensor.status
            ? twoLines(
                badge(sensor.online ? "normal" : "excluded", "link", linkInWords(sensor)),
                !sensor.online && withCode(sensor.status.detail ?? ""),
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
  const path = `/assignments/${held.id}`;
  const since = visit.calendarOf(held.runner_id).isoDate(held.since);
  const correct = () =>
    ask({
      title: `Correct ${held.sensor}`,
      intro: "Its stored sessions are corrected too.",
      fields: [wearingFields(held), input("Since", "since", { type: "date", required: true, value: since })],
      submit: "Save",
      save: (values) =>
        patch(path, {
          ...values,
          placement: values.placement || "unknown",
          since: values.since === since ? undefined : values.since,
        }),
      after: visit.refresh,
    });
  return menu(
    "Change",
    button("Hand over", () => giveSensor(visit, held)),
    button("Take back", () => patch(path, { until: new Date().toISOString() }).then(visit.refresh)),
    button("Correct", correct),
    deleteButton({
      label: "Undo",
      what: "this assignment",
      path,
      look: "dangerous",
      consequence: "For one made by mistake. Its sessions are kept, with no runner.",
      after: visit.refresh,
    }),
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
