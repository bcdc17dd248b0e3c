// Starts a synthesis, and lists the earlier ones.

import { exampleFile, get, post } from "../service/api.js";
import { optionsOf } from "../service/catalogue.js";
import { address } from "../ui/address.js";
import { chips, field, form, select, valuesOf } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { dropzone, required } from "../ui/dropzone.js";
import { heading } from "../ui/layout.js";
import { attempt } from "../ui/notices.js";
import { RECENT, recentWork } from "../ui/recent.js";

const LEVELS = [6, 8, 10];
// Small enough for three abreast at actual pixels, and for a wait of seconds.
const EXAMPLE_CROP = { x: 170, y: 50, side: 256 };
const chosen = [];

export async function synthesisForm(signal) {
  const options = await optionsOf("/v1/syntheses");
  const { syntheses } = await get("/v1/syntheses", { query: { limit: RECENT }, signal });
  const status = h("div");

  const submit = (gather) =>
    attempt(status, "Uploading…", async () => {
      const files = { reference: await gather() };
      const synthesis = await post("/v1/syntheses", { files, query: valuesOf(element), signal });
      location.hash = address("viewing", synthesis.id);
    });

  const element = form(
    () => submit(() => required(chosen, "a reference")),
    dropzone({
      label: "Reference",
      hint: "A small image: three must fit side by side",
      files: chosen,
    }),
    optionFields(options),
    h(
      "div",
      { class: "row" },
      h("button", { class: "primary" }, "Synthesise"),
      h(
        "button",
        { type: "button", onclick: () => submit(() => example(signal)) },
        "Try the example",
      ),
    ),
    status,
  );
  return h(
    "div",
    { class: "medium stack" },
    heading(
      "Which metric sees as you do?",
      "The service makes pairs of images that one metric calls equal and the other calls best and " +
        "worst. Your blind votes show which of them is wrong.",
    ),
    h("div", { class: "card" }, element),
    recentWork("Earlier tests", "viewing", syntheses, ({ reference }) => reference.name, {
      title: "Metrics",
      cell: ({ metrics }) => metrics.join(" against "),
    }),
  );
}

function optionFields({ metrics, level, seed, iterations }) {
  const names = metrics.items.enum;
  const number = (name, schema) =>
    h("input", {
      type: "number",
      name,
      value: schema.default,
      min: schema.minimum,
      max: schema.maximum,
    });
  const levels = Array.from({ length: level.items.maximum }, (_, index) => index + 1);
  return [
    h(
      "div",
      { class: "fields" },
      field("First metric", select({ name: "metrics" }, names, names[0])),
      field("Second metric", select({ name: "metrics" }, names, names[1])),
      field("Iterations", number("iterations", iterations)),
      field("Seed", number("seed", seed)),
    ),
    chips(
      "Noise levels, from faint to strong",
      "level",
      levels.map((value) => ({ value, checked: LEVELS.includes(value) })),
    ),
  ];
}

async function example(signal) {
  const { x, y, side } = EXAMPLE_CROP;
  const canvas = new OffscreenCanvas(side, side);
  const photograph = await createImageBitmap(await exampleFile("reference.png", signal));
  canvas.getContext("2d").drawImage(photograph, -x, -y);
  return [new File([await canvas.convertToBlob()], "example.png")];
}
