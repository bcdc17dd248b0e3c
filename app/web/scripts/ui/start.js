// The screen that a view starts on.

import { form, valuesOf } from "./controls.js";
import { h } from "./dom.js";
import { heading } from "./layout.js";
import { attempt } from "./notices.js";

export function startScreen({ title, subtitle, below }, ...content) {
  const card = h("div", { class: "card stack" }, content);
  return h("div", { class: "medium stack" }, heading(title, subtitle), card, below);
}

/** Calls `send(files, values)`, with the files that `chosen()` or `example()` gives. */
export function uploadForm({ action, chosen, example, send }, ...fields) {
  const status = h("div");
  const submit = (gather) =>
    attempt(status, "Uploading…", async () => {
      await send(await gather(), valuesOf(element));
    });
  const buttons = [
    h("button", { class: "primary" }, action),
    h("button", { type: "button", onclick: () => submit(example) }, "Try the example"),
  ];
  const element = form(() => submit(chosen), fields, h("div", { class: "row" }, buttons), status);
  return element;
}
