/** Dropping files in, and the sessions that belong to nobody yet. */

import { list, url } from "../api/client.js";
import { giveToRunner } from "../session/actions.js";
import { misdatedCard } from "../session/dating.js";
import { links } from "../shell/links.js";
import { sourceBadge } from "../ui/badges.js";
import { button } from "../ui/buttons.js";
import { openDialog } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { capitalised, duration } from "../ui/format.js";
import { select, valuesOf } from "../ui/forms.js";
import { card, twoLines } from "../ui/layout.js";
import { table } from "../ui/table.js";
import { dropZone } from "./drop-zone.js";
import { findings, uploadRow, whyRefused } from "./upload-row.js";
import { Upload, uploads } from "./uploads.js";
import { wearingFields } from "./wearing.js";

/** @import { Visit } from "../shell/visit.js" */

/** @param {Visit} visit @param {Api.Team} team */
export async function recordingsTab(visit, team) {
  const stored = h("div", "stack");
  const showStored = async () => {
    const [orphans, misdated, jobs] = await Promise.all([
      list("/sessions", { unassigned: true, order: "newest" }),
      list("/sessions", { misdated: true }),
      list("/imports"),
    ]);
    for (const upload of uploads) upload.catchUp(jobs);
    fill(
      stored,
      misdatedCard(visit, misdated),
      orphansCard(visit, orphans),
      jobs.length > 0 && historyCard(visit, jobs),
    );
  };
  await showStored();
  const whose = select("Whose runs", "runner", [
    ["", "Whoever had the sensor"],
    ...visit.choicesOf(visit.teamRunners),
  ]);
  /** @param {string} runnerId */
  const addressFor = (runnerId) =>
    runnerId ? url(`/runners/${runnerId}/recordings`) : url("/recordings", { team_id: team.id });
  return [
    card(
      { title: "Upload recordings", note: "A run that is already stored is never counted twice." },
      uploader(visit, whose, addressFor, uploads, showStored),
    ),
    stored,
  ];
}

/** @param {Visit} visit @param {Api.Runner} runner */
export function uploadDialog(visit, runner) {
  const dialog = openDialog(
    `Upload for ${runner.name}`,
    uploader(
      visit,
      null,
      () => url(`/runners/${runner.id}/recordings`),
      [],
      () => dialog.open || visit.refresh(),
    ),
  );
  dialog.addEventListener("close", visit.refresh);
}

/**
 * @param {Visit} visit @param {HTMLElement | null} whose @param {(runnerId: string) => string} addressFor
 * @param {Upload[]} earlier @param {() => unknown} onStored
 */
function uploader(visit, whose, addressFor, earlier, onStored) {
  const { signal } = visit;
  const settings = h(
    "form",
    { class: "field-row", onsubmit: (event) => event.preventDefault() },
    whose,
    wearingFields(),
  );
  /** @param {Upload} upload */
  const follow = (upload) => {
    upload.addEventListener("change", () => ["done", "failed"].includes(upload.state) && onStored(), {
      signal,
    });
    return uploadRow(visit, upload, signal);
  };
  const rows = h("ul", "rows", earlier.map(follow));
  const zone = dropZone((files) => {
    const { runner, placement, surface } = valuesOf(settings);
    for (const file of files) {
      const upload = new Upload(file, addressFor(runner));
      uploads.unshift(upload);
      rows.prepend(follow(upload));
      upload.send({ placement, surface: surface === "unknown" ? "" : surface });
    }
  });
  return [settings, zone, rows];
}

/** @param {Visit} visit @param {Api.Session[]} sessions */
function orphansCard(visit, sessions) {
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
              h("a", { href: links.session(id) }, visit.calendar.dayAndTime(started_at)),
          },
          {
            label: "Sensor",
            cell: ({ sensor, setup }) =>
              h(
                "span",
                "badges",
                /^(file|posted)-/.test(sensor) ? sensor : h("a", { href: links.holders(sensor) }, sensor),
                sourceBadge(setup.source),
              ),
          },
          { label: "Running", cell: ({ running_s }) => duration(running_s) },
          {
            label: "Actions",
            kind: "actions",
            cell: (session) =>
              button("Give to a runner", () => giveToRunner(visit, session), { look: "small" }),
          },
        ],
        { stacked: true, firstRows: 10 },
      ),
  );
}

/** @param {Visit} visit @param {Api.Import[]} jobs */
function historyCard(visit, jobs) {
  /** @param {Api.Import} job */
  const outcome = (job) => {
    if (job.state === "done") return job.runs.length ? findings(visit, job) : "No running found";
    return job.error ? whyRefused(job.error, job.filename) : capitalised(job.state);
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
            twoLines(visit.calendar.dayAndTime(created_at).replaceAll(" ", "\u00a0"), by && `by ${by}`),
        },
        { label: "Outcome", kind: "wide", cell: outcome },
      ],
      { stacked: true, firstRows: 5 },
    ),
  );
}
