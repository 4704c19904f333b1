/** Dropping files in, and the sessions that belong to nobody yet. */

import { list } from "../api/client.js";
import { placementFields } from "../roster/assign-sensor.js";
import { reassignSession } from "../session/actions.js";
import { misdatedSessionsCard } from "../session/dates.js";
import { links } from "../shell/links.js";
import { sourceBadge } from "../ui/badges.js";
import { button } from "../ui/buttons.js";
import { openDialog } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { capitalised, duration } from "../ui/format.js";
import { select, valuesOf } from "../ui/forms.js";
import { card, twoLines } from "../ui/layout.js";
import { table } from "../ui/table.js";
import { dropZone } from "../uploads/drop-zone.js";
import { Upload, uploads } from "../uploads/queue.js";
import { importResults, uploadRow } from "../uploads/row.js";

/** @import { PageContext } from "../shell/context.js" */

/** @param {PageContext} context @param {Api.Team} team */
export async function recordingsTab(context, team) {
  const stored = h("div", "stack");
  const showStored = async () => {
    const [unassigned, misdated, jobs] = await Promise.all([
      list("/sessions", { unassigned: true, order: "newest" }),
      list("/sessions", { misdated: true }),
      list("/imports"),
    ]);
    for (const upload of uploads) upload.refreshFrom(jobs);
    fill(
      stored,
      misdatedSessionsCard(context, misdated),
      unassignedCard(context, unassigned),
      jobs.length > 0 && historyCard(context, jobs),
    );
  };
  const [formats] = await Promise.all([list("/formats"), showStored()]);
  const runnerField = select("Whose runs", "runner", [
    ["", "Whoever had the sensor"],
    ...context.choicesOf(context.teamRunners),
  ]);
  /** @param {string} runnerId */
  const targetFor = (runnerId) => (runnerId ? { runner_id: runnerId } : { team_id: team.id });
  return [
    card(
      { title: "Upload recordings", note: "A run that is already stored is never counted twice." },
      uploader(context, formats, runnerField, targetFor, uploads, showStored),
    ),
    stored,
  ];
}

/** @param {PageContext} context @param {Api.Runner} runner */
export async function uploadDialog(context, runner) {
  const formats = await list("/formats");
  const dialog = openDialog(
    `Upload for ${runner.name}`,
    uploader(
      context,
      formats,
      null,
      () => ({ runner_id: runner.id }),
      [],
      () => dialog.open || context.refresh(),
    ),
  );
  dialog.addEventListener("close", context.refresh);
}

/**
 * The fields, the drop zone, and a row for each upload.
 * @param {PageContext} context @param {Api.Format[]} formats @param {HTMLElement | null} runnerField
 * @param {(runnerId: string) => Upload["target"]} targetFor
 * @param {Upload[]} earlier @param {() => unknown} onStored
 */
function uploader(context, formats, runnerField, targetFor, earlier, onStored) {
  const { signal } = context;
  const settings = h(
    "form",
    { class: "field-row", onsubmit: (event) => event.preventDefault() },
    runnerField,
    placementFields(),
  );
  /** @param {Upload} upload */
  const follow = (upload) => {
    upload.addEventListener("change", () => ["done", "failed"].includes(upload.state) && onStored(), {
      signal,
    });
    return uploadRow(context, upload, signal);
  };
  const rows = h("ul", "rows", earlier.map(follow));
  const zone = dropZone(formats, (files) => {
    const { runner, placement, surface } = valuesOf(settings);
    for (const file of files) {
      const upload = new Upload(file, targetFor(runner));
      uploads.unshift(upload);
      rows.prepend(follow(upload));
      upload.send({ placement, surface: surface === "unknown" ? "" : surface });
    }
  });
  return [settings, zone, rows];
}

/** @param {PageContext} context @param {Api.Session[]} sessions */
function unassignedCard(context, sessions) {
  return card(
    {
      title: "Sessions with no runner",
      note: sessions.length
        ? "Nobody had been given the sensor at the time. To give all its runs at once, choose the sensor and give it out with a date."
        : "There are none.",
    },
    sessions.length > 0 &&
      table(
        "Sessions with no runner",
        sessions,
        [
          {
            label: "Date",
            cell: ({ id, started_at }) =>
              h("a", { href: links.session(id) }, context.calendar.dayAndTime(started_at)),
          },
          {
            label: "Sensor",
            cell: ({ sensor, setup }) =>
              h(
                "span",
                "badges",
                /^(file|posted)-/.test(sensor) ? sensor : h("a", { href: links.assignments(sensor) }, sensor),
                sourceBadge(setup.source),
              ),
          },
          { label: "Running", cell: ({ running_s }) => duration(running_s) },
          {
            label: "Actions",
            kind: "actions",
            cell: (session) =>
              button("Give to a runner", () => reassignSession(context, session), { variant: "small" }),
          },
        ],
        { stacked: true, firstRows: 10 },
      ),
  );
}

/** @param {PageContext} context @param {Api.Import[]} jobs */
function historyCard(context, jobs) {
  /** @param {Api.Import} job */
  const outcome = (job) => {
    if (job.state === "done") return job.runs.length ? importResults(context, job) : "No running found";
    return capitalised(job.error ?? job.state);
  };
  return card(
    { title: "Every upload" },
    table(
      "Every upload",
      jobs.toReversed(),
      [
        { label: "File", cell: ({ filename }) => filename },
        {
          label: "Sent",
          cell: ({ created_at, by }) =>
            twoLines(context.calendar.dayAndTime(created_at).replaceAll(" ", "\u00a0"), by && `by ${by}`),
        },
        { label: "Outcome", kind: "wide", cell: outcome },
      ],
      { stacked: true, firstRows: 5 },
    ),
  );
}
