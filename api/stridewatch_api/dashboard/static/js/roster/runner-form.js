/** The fields that name a runner. Saving them refuses a namesake who could not be told apart. */

import { patch, post } from "../api/client.js";
import { normalisedName } from "../shell/context.js";
import { input } from "../ui/forms.js";

/** @import { PageContext } from "../shell/context.js" */
/** @import { Values } from "../ui/forms.js" */

/** @param {Api.Runner} [runner] */
export function nameFields(runner) {
  return [
    input("Name", "name", { required: true, maxlength: 128, value: runner?.name }),
    input("Roster ID (optional)", "roster_id", {
      maxlength: 128,
      value: runner?.roster_id,
      hint: "A bib or student number. It tells two people of one name apart, here and in a roster.",
    }),
  ];
}

/**
 * Adds a runner, or changes the one given.
 * @param {PageContext} context @param {Values} values @param {Api.Runner} [runner]
 * @returns {Promise<Api.Runner>}
 */
export async function saveRunner(context, { name, roster_id, team_id }, runner) {
  /** @param {{name: string, team_id: string}} known */
  const isThatName = (known) =>
    known.team_id === team_id && normalisedName(known.name) === normalisedName(name);
  const others = context.runners.filter(({ id }) => id !== runner?.id);
  const namesake = others.find((each) => isThatName(each) && (!roster_id || roster_id === each.roster_id));
  const renamed =
    !roster_id &&
    !(runner && isThatName(runner)) &&
    others.find(({ former_names }) => former_names.some(isThatName));
  const known = namesake
    ? `The team already has ${namesake.name}.`
    : renamed && `${renamed.name} was once called ${name}.`;
  if (known) {
    const ifSame = runner ? "merge the two" : "there is nothing to add";
    throw new Error(
      `${known} Is this someone else? If so, give them a roster ID of their own. If not, ${ifSame}.`,
    );
  }
  const body = { name, team_id, roster_id: roster_id || null };
  return runner ? patch("/runners/{runner_id}", { runner_id: runner.id }, body) : post("/runners", {}, body);
}
