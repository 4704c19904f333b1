/** Who wears which sensor, and how the gateways are doing. */

import { list } from "../api/client.js";
import { describeLink } from "../live/readings.js";
import { assignSensor } from "../roster/assign-sensor.js";
import { links } from "../shell/links.js";
import { gatewayWarnings } from "../shell/warnings.js";
import { badge, sourceBadge } from "../ui/badges.js";
import { button, linkButton } from "../ui/buttons.js";
import { h } from "../ui/dom.js";
import { MISSING, pluralize } from "../ui/format.js";
import { callout, card, emptyState, twoLines, withCode } from "../ui/layout.js";
import { menu } from "../ui/popovers.js";
import { table } from "../ui/table.js";
import { assignmentButtons, describeBoundary, describePlacement, isPlanned } from "./assignments.js";

/** @import { PageContext } from "../shell/context.js" */

/** @param {PageContext} context */
export async function sensorsTab(context) {
  const [sensors, assignments, gateways] = await Promise.all([
    list("/sensors"),
    list("/assignments"),
    context.me.role === "admin" ? list("/gateways") : [],
  ]);
  const give = button("Give out a sensor", () => assignSensor(context, {}), {
    variant: "primary",
    icon: "plus",
  });
  const rows = sensors
    .filter(({ runner_id }) => context.teamOf(runner_id) === context.team)
    .sort(
      (a, b) => Number(b.online) - Number(a.online) || a.id.localeCompare(b.id, undefined, { numeric: true }),
    )
    .map((sensor) => {
      const ofSensor = assignments.filter((each) => each.sensor === sensor.id);
      const assignment = ofSensor.findLast((each) => each.runner_id === sensor.runner_id && !isPlanned(each));
      return { sensor, assignment, planned: ofSensor.find(isPlanned) };
    });
  return [
    rows.length
      ? card({ title: pluralize(rows.length, "sensor"), actions: give }, sensorTable(context, rows))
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
          gateways.map((gateway) => gatewayRow(context, gateway)),
        ),
      ),
  ];
}

/**
 * @param {PageContext} context
 * @param {{sensor: Api.Sensor, assignment?: Api.Assignment, planned?: Api.Assignment}[]} rows
 */
function sensorTable(context, rows) {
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
            h("a", { href: links.assignments(sensor.id) }, sensor.id),
            sourceBadge(sensor.status?.source),
          ),
      },
      {
        label: "Runner",
        cell: ({ sensor, assignment, planned }) =>
          h(
            "span",
            "two-lines",
            assignment ? h("span", {}, context.nameOf(assignment.runner_id)) : h("span", "muted", "Nobody"),
            [
              assignment && `since ${describeBoundary(context, assignment.since)}`,
              planned &&
                `${context.nameOf(planned.runner_id)} from ${describeBoundary(context, planned.since)}`,
              sensor.unassigned_sessions > 0 &&
                `${pluralize(sensor.unassigned_sessions, "session")} with no runner`,
            ].map((line) => line && h("span", "hint", line)),
          ),
      },
      { label: "Worn", cell: ({ assignment }) => (assignment ? describePlacement(assignment) : MISSING) },
      {
        label: "Link",
        cell: ({ sensor }) =>
          sensor.status
            ? twoLines(
                badge(sensor.online ? "normal" : "excluded", "link", describeLink(sensor)),
                sensor.online
                  ? h("a", { href: links.sensor(sensor.id) }, "Watch it")
                  : withCode(sensor.status.detail ?? ""),
              )
            : h("span", "muted", "Not live"),
      },
      {
        label: "Actions",
        kind: "actions",
        cell: ({ sensor, assignment }) =>
          assignment
            ? assignmentMenu(context, assignment)
            : button("Give to a runner", () => assignSensor(context, { sensor: sensor.id }), {
                variant: "small",
                about: sensor.id,
              }),
      },
    ],
    { stacked: true },
  );
}

/** @param {PageContext} context @param {Api.Assignment} assignment */
function assignmentMenu(context, assignment) {
  return menu(
    "Change",
    button("Hand over", () => assignSensor(context, assignment)),
    assignmentButtons(context, assignment),
    linkButton("Who had it", links.assignments(assignment.sensor)),
  );
}

/** @param {PageContext} context @param {Api.Gateway} status */
function gatewayRow({ calendar }, status) {
  const { gateway, online, seen_at, outbox_sessions, devices } = status;
  const deviceWarnings = devices
    .filter(({ link, detail }) => link !== "streaming" && detail)
    .map(({ uri, detail }) => `${uri}: ${detail}`);
  const waiting = outbox_sessions ? ` · ${pluralize(outbox_sessions, "session")} waiting to be stored` : "";
  return h(
    "li",
    "stack tight",
    h(
      "div",
      "spread",
      twoLines(gateway, `Last heard ${calendar.dayAndTime(seen_at)}${waiting}`),
      badge(online ? "normal" : "excluded", "link", online ? "Online" : "Offline"),
    ),
    [...gatewayWarnings(status), ...deviceWarnings].map((warning) => callout("watch", withCode(warning))),
  );
}
