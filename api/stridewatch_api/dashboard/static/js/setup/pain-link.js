/** The link and QR code with which a runner reports pain from their phone. */

import { list, post, remove } from "../api/client.js";
import { linkButton } from "../ui/buttons.js";
import { openDialog, openFormDialog } from "../ui/dialogs.js";
import { h, svg } from "../ui/dom.js";
import { checkbox, copyableField } from "../ui/forms.js";
import { callout } from "../ui/layout.js";
import { isTokenActive } from "./tokens.js";

/** @import { PageContext } from "../shell/context.js" */

const QUIET_MODULES = 4;

/**
 * The links that this tab made. The server keeps only a hash, so it cannot show one again.
 * @type {Map<string, Api.PainLink>}
 */
const linksByRunner = new Map();

/** @param {PageContext} context @param {Api.Runner} runner */
export async function showPainLink(context, runner) {
  const tokens = await list("/tokens");
  const working = tokens.filter(
    (token) => token.role === "pain" && token.runner_id === runner.id && isTokenActive(token),
  );
  const known = linksByRunner.get(runner.id);
  const name = context.nameOf(runner.id);
  const make = async () => {
    const link = await post("/runners/{runner_id}/pain-links", { runner_id: runner.id });
    linksByRunner.set(runner.id, link);
    return link;
  };
  if (known && working.some(({ id }) => id === known.token_id)) return showLink(name, known);
  const latest = working.at(-1);
  if (!latest) return showLink(name, await make());
  openFormDialog({
    title: `${name} already has a pain link`,
    intro: `It was made on ${context.calendarOf(runner.id).day(latest.created_at)} and still works, but cannot be shown again. Make a new one if they have lost it.`,
    fields: checkbox("Stop the earlier link from working", "revoke", true),
    submit: "Make a new link",
    async save({ revoke }) {
      const link = await make();
      if (revoke) await Promise.all(working.map(({ id }) => remove("/tokens/{token_id}", { token_id: id })));
      return link;
    },
    after: (link) => showLink(name, link),
  });
}

/** @param {string} name @param {Api.PainLink} link */
function showLink(name, link) {
  openDialog(
    `Pain link for ${name}`,
    h(
      "p",
      "muted",
      "They scan it once and keep it as a bookmark. It can report their pain and nothing else, and you can revoke it under Set-up, Access.",
    ),
    !link.reachable &&
      callout(
        "watch",
        h("strong", {}, "Phones cannot reach this server yet. "),
        "It answers only on this computer. Whoever runs it must put it behind HTTPS and start it with ",
        h("code", {}, "--public-url"),
        " set to that address. Then make a new link.",
      ),
    qrCode(link.qr),
    copyableField("Link", link.url),
    h(
      "div",
      "actions",
      linkButton("Try it here", `/pain${new URL(link.url).hash}`, { newTab: true, icon: "phone" }),
    ),
  );
}

/** @param {string[]} rows Of "1" for dark and "0" for light. */
function qrCode(rows) {
  const side = rows.length + 2 * QUIET_MODULES;
  const squares = rows.flatMap((row, y) =>
    [...row].map((module, x) => (module === "1" ? `M${x} ${y}h1v1h-1z` : "")),
  );
  const viewBox = `${-QUIET_MODULES} ${-QUIET_MODULES} ${side} ${side}`;
  return svg(
    "svg",
    { class: "qr", viewBox, role: "img", "aria-label": "QR code of the link" },
    svg("path", { d: squares.join("") }),
  );
}
