/** The address that is called for each new alert. */

import { get, put, remove } from "../api/client.js";
import { button } from "../ui/buttons.js";
import { deleteButton, openDialog, openFormDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { pluralize } from "../ui/format.js";
import { copyableField, input } from "../ui/forms.js";
import { callout, card } from "../ui/layout.js";

/** @import { PageContext } from "../shell/context.js" */

/** @param {PageContext} context */
export async function webhookCard(context) {
  const webhook = await get("/webhook");
  const setAddress = () =>
    openFormDialog({
      title: "Call a webhook for each new alert",
      intro: "News of a runner's health will leave this server for that address.",
      fields: input("Address", "url", { type: "url", required: true, value: webhook.url }),
      submit: "Save",
      save: ({ url }) => put("/webhook", {}, { url }),
      after({ secret }) {
        openDialog(
          "The webhook is on",
          h("p", "muted", "The receiver checks each call with this secret. It is not shown again."),
          copyableField("Signing secret", secret),
        );
        return context.refresh();
      },
    });
  const actions = [
    webhook.url &&
      deleteButton({
        label: "Turn off",
        what: "the webhook",
        onConfirm: () => remove("/webhook"),
        variant: "",
        consequence: "Calls that are waiting are dropped.",
        after: context.refresh,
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
      callout("watch", `${pluralize(webhook.waiting, "call")} not delivered yet: ${webhook.last_error}`),
  );
}
