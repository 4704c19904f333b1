/** A place to drop files or whole folders, or to choose them. */

import { h } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { toast } from "../ui/toast.js";

/** What ActiLife, Excel and Windows leave in a folder of downloads. */
const CLUTTER = /\.agd$|^~\$|^thumbs\.db$|^desktop\.ini$/i;

/** Clutter that comes alone is passed on, so that its refusal says what to send instead. @param {File[]} files */
function withoutClutter(files) {
  const wanted = files.filter(({ name }) => !CLUTTER.test(name));
  if (!wanted.length || wanted.length === files.length) return files;
  const example = files.find(({ name }) => CLUTTER.test(name))?.name;
  toast(`Passed over ${counted(files.length - wanted.length, "file")} with no samples, such as ${example}.`);
  return wanted;
}

/** @param {(files: File[]) => void} onFiles */
export function dropZone(onFiles) {
  const chooser = h("input", { type: "file", multiple: true, class: "unseen" });
  chooser.addEventListener("change", () => {
    onFiles(withoutClutter([...(chooser.files ?? [])]));
    chooser.value = "";
  });
  const zone = h(
    "label",
    "drop-zone",
    h("span", "empty-icon", icon("upload")),
    h("strong", {}, "Drop recordings here, or choose files"),
    h("span", "hint", "ActiGraph files or any accelerometer CSV. A whole folder works too."),
    chooser,
  );
  zone.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("ready");
  });
  zone.addEventListener("dragleave", () => zone.classList.remove("ready"));
  zone.addEventListener("drop", async (event) => {
    event.preventDefault();
    zone.classList.remove("ready");
    const found = [...(event.dataTransfer?.items ?? [])].map((item) => {
      const entry = item.webkitGetAsEntry();
      return entry ? filesIn(entry) : (item.getAsFile() ?? []);
    });
    onFiles(withoutClutter((await Promise.all(found)).flat()));
  });
  return zone;
}

/** @param {FileSystemEntry} entry @returns {Promise<File[]>} */
async function filesIn(entry) {
  if (entry.name.startsWith(".")) return [];
  if (entry.isFile)
    return [
      await new Promise((resolve, reject) =>
        /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject),
      ),
    ];
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const files = [];
  // A reader gives at most a hundred entries a call, and none once it is done.
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!batch.length) return files;
    for (const inner of batch) files.push(...(await filesIn(inner)));
  }
}
