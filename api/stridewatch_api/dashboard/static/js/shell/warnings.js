/** What is wrong with the installation itself, such as a full disk. */

import { getHealth, list } from "../api/client.js";
import { capitalised, pluralize } from "../ui/format.js";
import { callout } from "../ui/layout.js";

/** @import { PageContext } from "./context.js" */

const NO_BROKER =
  "The message broker cannot be reached, so nothing live arrives. Gateways keep their runs until it is back.";

/** @param {Api.Gateway} gateway */
export function gatewayWarnings({ warnings, set_aside_sessions }) {
  const setAside = `${pluralize(set_aside_sessions, "session")} could not be stored, and stayed on the gateway's disk.`;
  return set_aside_sessions && !warnings.length ? [setAside] : warnings.map(capitalised);
}

/** @param {PageContext} context */
export async function installationWarnings({ me, canEdit }) {
  if (!canEdit) return [];
  const [health, gateways] = await Promise.all([getHealth(), me.role === "admin" ? list("/gateways") : []]);
  return [
    ...(health.broker ? [] : [NO_BROKER]),
    ...health.warnings.map(capitalised),
    ...gateways
      .filter(({ online }) => online)
      .flatMap((each) => gatewayWarnings(each).map((warning) => `Gateway ${each.gateway}: ${warning}`)),
  ].map((warning) => callout("watch", warning));
}
