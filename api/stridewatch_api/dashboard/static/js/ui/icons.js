/** Line icons on a 20 by 20 grid. They only ever accompany words. */

import { svg } from "./dom.js";

const RING = "M10 2.5a7.5 7.5 0 1 0 0 15a7.5 7.5 0 0 0 0-15";

const PATHS = {
  alert: "M10 3l7.5 13.5h-15zM10 8.5v3.5M10 14.2v.1",
  watch: "M10 2.5l7.5 7.5l-7.5 7.5l-7.5-7.5zM10 7v3.5M10 12.9v.1",
  normal: "M4.5 10.5l3.5 3.5l7.5-8",
  building: "M4.5 16v-3M10 16v-7M15.5 16v-12",
  excluded: `${RING}M5 15l10-10`,
  info: `${RING}M10 9.5v4M10 6.5v.1`,
  team: "M7.5 4a2.75 2.75 0 1 0 0 5.5a2.75 2.75 0 0 0 0-5.5M2 16.5c.4-5.5 10.6-5.5 11 0M13 4.2c2.8.8 2.8 4.3 0 5.1M15.2 12.6c1.6.7 2.6 2 2.8 3.9",
  pulse: "M2 10.5h3.5l2.5-6.5l4 12l2.5-5.5h3.5",
  setup: "M3 6h7M14 6h3M3 14h3M10 14h7M12 4a2 2 0 1 0 0 4a2 2 0 0 0 0-4M8 12a2 2 0 1 0 0 4a2 2 0 0 0 0-4",
  theme: `${RING}v15M10 6h4M10 10h7M10 14h4`,
  leave: "M8 3.5h-4v13h4M8 10h9M14 7l3 3l-3 3",
  flag: "M5 17.5v-14h10.5l-2.5 3.75l2.5 3.75h-10.5",
  pain: "M11 2.5l-6.5 8.5h5l-.5 6.5l6.5-8.5h-5z",
  injury: "M7.75 3h4.5v4.75h4.75v4.5h-4.75v4.75h-4.5v-4.75h-4.75v-4.5h4.75z",
  higher: "M10 16v-12M5 9l5-5l5 5",
  lower: "M10 4v12M5 11l5 5l5-5",
  back: "M12 5l-5 5l5 5",
  plus: "M10 4v12M4 10h12",
  close: "M5 5l10 10M15 5l-10 10",
  more: "M5.5 8l4.5 4.5l4.5-4.5",
  upload: "M10 13v-9.5M6.5 7l3.5-3.5l3.5 3.5M3.5 13v3.5h13v-3.5",
  download: "M10 3.5v9.5M6.5 9.5l3.5 3.5l3.5-3.5M3.5 13v3.5h13v-3.5",
  report: "M5 2.5h6.5l4 4v11h-10.5zM8 10h4.5M8 13.5h4.5",
  phone: "M6 2.5h8v15h-8zM9.5 14.5h1",
  link: "M2.5 8c4.2-4.5 10.8-4.5 15 0M5.5 11.5c2.5-2.7 6.5-2.7 9 0M10 15v.1",
  battery: "M2.5 6.5h13v7h-13zM18 9v2",
  clock: `${RING}M10 6v4l2.5 2`,
  expand: "M3 7.5v-4.5h4.5M12.5 3h4.5v4.5M17 12.5v4.5h-4.5M7.5 17h-4.5v-4.5",
  play: "M6 4l10 6l-10 6z",
  stop: "M5 5h10v10h-10z",
  compare: "M3 4h5.5v12h-5.5zM11.5 4h5.5v12h-5.5z",
  flask: "M7.5 3h5M8.5 3v5l-4.5 8.5h12l-4.5-8.5v-5M6 13h8",
};

/** @typedef {keyof typeof PATHS} IconName */

/** @param {IconName} name */
export function icon(name) {
  return svg(
    "svg",
    { class: "icon", viewBox: "0 0 20 20", "aria-hidden": "true" },
    svg("path", { d: PATHS[name] }),
  );
}
