/** The reasons why a runner needs attention, each with its name and icon. */

import { h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { getMeasure } from "../ui/measures.js";

/** @import { IconName } from "../ui/icons.js" */

/** @type {Record<string, {name: string, icon: IconName}>} */
const KINDS = {
  pain: { name: "Pain", icon: "pain" },
  injury: { name: "Injury", icon: "injury" },
  load: { name: "Load", icon: "higher" },
  not_worn: { name: "Not worn", icon: "clock" },
  flag: { name: "Open flag", icon: "flag" },
};

/**
 * The name and icon of a reason. A change in a measure takes that measure's label.
 * @param {Api.Attention} reason @returns {{name: string, icon: IconName}}
 */
export function attentionKind({ kind, measure }) {
  return (
    KINDS[kind] ??
    (measure ? { name: getMeasure(measure).label, icon: "pulse" } : { name: kind, icon: "info" })
  );
}

/** @param {Api.Attention[]} attention */
export function attentionList(attention) {
  return h(
    "ul",
    "reasons",
    attention.map((reason) =>
      h("li", `tone-${reason.level}`, icon(attentionKind(reason).icon), h("span", {}, reason.text)),
    ),
  );
}
