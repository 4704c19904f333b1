/** A place to drop files or whole folders, or to choose them. */

import { h } from "../ui/dom.js";
import { pluralize } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { toast } from "../ui/toast.js";

/** A spreadsheet can be dropped here too, and a CSV is often named as plain text. */
const ALSO_ACCEPTED = [".xlsx", "text/*"];

/** What ActiLife, Excel and Windows leave in a folder of downloads. */
const IGNORED_FILES = /\.agd$|^~\$|^thumbs\.db$|^desktop\.ini$/i;

/**
 * Drops the ignored files. If there are no others they are kept, so that the server says what to send
 * instead.
 * @param {File[]} files
 */
function withoutIgnored(files) {
  const wanted = files.filter(({ name }) => !IGNORED_FILES.test(name));
  if (!wanted.length || wanted.length === files.length) return files;
  const example = files.find(({ name }) => IGNORED_FILES.test(name))?.name;
  toast(
    `Passed over ${pluralize(files.length - wanted.length, "file")} with no samples, such as ${example}.`,
  );
  return wanted;
}

/**
 * The kinds of file that the picker offers. Some pickers match only the last suffix of a name.
 * @param {Api.Format[]} formats
 */
function acceptedTypes(formats) {
  const suffixes = formats
    .flatMap((format) => format.suffixes)
    .map((suffix) => suffix.slice(suffix.lastIndexOf(".")));
  return [...new Set([...suffixes, ...ALSO_ACCEPTED])].join(",");
}

/** @param {Api.Format[]} formats @param {(files: File[]) => void} onFiles */
export function dropZone(formats, onFiles) {
  const chooser = h("input", {
    type: "file",
    multiple: true,
    accept: acceptedTypes(formats),
    class: "visually-hidden",
  });
  chooser.addEventListener("change", () => {
    onFiles(withoutIgnored([...(chooser.files ?? [])]));
    chooser.value = "";
  });
  const names = new Intl.ListFormat("en-GB", { type: "disjunction" }).format(formats.map(({ name }) => name));
  const zone = h(
    "label",
    "drop-zone",
    h("span", "empty-icon", icon("upload")),
    h("strong", {}, "Drop recordings here, or choose files"),
    h("span", "hint", `Any ${names}. A whole folder works too.`),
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
    onFiles(withoutIgnored((await Promise.all(found)).flat()));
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
