/** The link and QR code with which a runner reports pain from their phone. */

import { post } from "../api/client.js";
import { linkButton } from "../ui/buttons.js";
import { copyable } from "../ui/copyable.js";
import { openDialog } from "../ui/dialogs.js";
import { h, svg } from "../ui/dom.js";
import { callout } from "../ui/layout.js";

const QUIET_MODULES = 4;

/** @param {Api.Runner} runner */
export async function showPainLink(runner) {
  /** @type {Api.PainLink} */
  const link = await post(`/runners/${runner.id}/pain-links`);
  openDialog(
    `Pain link for ${runner.name}`,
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
    copyable("Link", link.url),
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
