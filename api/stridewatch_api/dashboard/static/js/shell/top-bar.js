/** The bar above every page. On a phone its links move to the bottom. */

import { post } from "../api/client.js";
import { button } from "../ui/buttons.js";
import { h } from "../ui/dom.js";
import { capitalised } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { menu } from "../ui/popovers.js";
import { brand } from "./brand.js";
import { chooseTeam } from "./context.js";
import { links } from "./links.js";
import { switchTheme } from "./theme.js";

/** @import { IconName } from "../ui/icons.js" */
/** @import { PageContext } from "./context.js" */

/** @param {PageContext} context @param {string} section */
export function topBar(context, section) {
  /** @param {IconName} iconName @param {string} label @param {string} href @param {string} name */
  const tab = (iconName, label, href, name) =>
    h("a", { href, "aria-current": name === section && "page" }, icon(iconName), label);
  const signOut = async () => {
    await post("/sign-out");
    location.assign("/sign-in");
  };
  return [
    h("a", { href: links.team }, brand()),
    h(
      "nav",
      { "aria-label": "Main" },
      tab("team", context.me.role === "runner" ? "My runs" : "Team", links.team, "team"),
      tab("pulse", "Live", links.live, "live"),
      context.canEdit && tab("setup", "Set-up", links.setup("runners"), "setup"),
    ),
    h(
      "div",
      "account",
      context.teams.length > 1 && teamChooser(context),
      menu(
        capitalised(context.me.name),
        button("Switch light and dark", switchTheme, { icon: "theme" }),
        button("Sign out", signOut, { icon: "leave" }),
      ),
    ),
  ];
}

/** @param {PageContext} context */
function teamChooser({ teams, team, refresh }) {
  const options = teams.map(({ id, name }) => h("option", { value: id, selected: id === team?.id }, name));
  const chooser = h("select", { class: "team-chooser", "aria-label": "Team shown" }, options);
  chooser.addEventListener("change", () => {
    chooseTeam(chooser.value);
    if (/^#\/(runners|sessions|compare)/.test(location.hash)) location.hash = links.team;
    else refresh();
  });
  return chooser;
}
