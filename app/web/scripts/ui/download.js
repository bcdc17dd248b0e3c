// Files that the user saves.

import { h } from "./dom.js";

export function save(url, fileName) {
  h("a", { href: url, download: fileName }).click();
}

/** `rows` are lists of strings, numbers, booleans and nulls. */
export function saveCsv(rows, fileName) {
  const text = rows.map((row) => `${row.map(csvCell).join()}\r\n`).join("");
  // Without the byte order mark, Excel does not read the file as UTF-8.
  const url = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  save(url, fileName);
  URL.revokeObjectURL(url);
}

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  // A spreadsheet would run text that starts like a formula. An apostrophe keeps it as text.
  const text = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(value) ? `'${value}` : value;
  return `"${text.replaceAll('"', '""')}"`;
}

/** A file's name without its folder and its extension. */
export function stem(fileName) {
  return fileName.replace(/^.*[\\/]/s, "").replace(/\.\w{1,5}$/, "") || "image";
}
