/** The address that is called for each new alert. */

import { get, request, url } from "../api/client.js";
import { button } from "../ui/buttons.js";
import { copyable } from "../ui/copyable.js";
import { deleteButton } from "../ui/deleting.js";
import { ask, openDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { input } from "../ui/forms.js";
import { callout, card } from "../ui/layout.js";

/** @param {import("../shell/visit.js").Visit} visit */
export async function webhookCard(visit) {
  /** @type {{url: string | null, waiting: number, last_error: string | null}} */
  const webhook = await get("/webhook");
  const setAddress = () =>
    ask({
      title: "Call a webhook for each new alert",
      intro: "News of a runner's health will leave this server for that address.",
      fields: input("Address", "url", { type: "url", required: true, value: webhook.url }),
      submit: "Save",
      save: (body) => request(url("/webhook"), { method: "PUT", body }),
      after({ secret }) {
        openDialog(
          "The webhook is on",
          h("p", "muted", "The receiver checks each call with this secret. It is not shown again."),
          copyable("Signing secret", secret),
        );
        return visit.refresh();
      },
    });
  const actions = [
    webhook.url &&
      deleteButton({
        label: "Turn off",
        what: "the webhook",
        path: "/webhook",
        look: "",
        consequence: "Calls that are waiting are dropped.",
        after: visit.refresh,
      }),
    button(webhook.url ? "Change address" : "Set an address", setAddress),
  ];
  return card(
    {
      title: "Alert webhook",
      note: webhook.url ?? "Off. It can tell another system of each new alert.",
      actions,
    },
    webhook.last_error &&
      callout("watch", `${counted(webhook.waiting, "call")} not delivered yet: ${webhook.last_error}`),
  );
}
