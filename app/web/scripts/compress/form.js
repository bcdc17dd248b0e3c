// Takes one image and a target, and submits an encode job as soon as the image is dropped.

import { exampleFile, post } from "../service/api.js";
import { address } from "../ui/address.js";
import { chips, field } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { dropzone, required } from "../ui/dropzone.js";
import { gradeOf } from "../ui/grade.js";
import { disclosure } from "../ui/layout.js";
import { startScreen, uploadForm } from "../ui/start.js";
import { formatName } from "../ui/workspace.js";

const FORMATS = ["avif", "webp", "jpeg", "jxl"];
const TARGETS = { min: 30, max: 95 };

/** The file and the options of this tab's jobs, by id. Another target needs them again. */
export const submitted = new Map();
let lastOptions = { target: ["70"], formats: FORMATS.slice(0, 3), effort: ["5"] };

/** `options` are the values of the form, in which the target is a score of `metric`. */
export async function submitEncode(metric, reference, options, signal) {
  lastOptions = options;
  const query = { ...options, target: `${metric.name}:${options.target}` };
  const { id } = await post("/v1/encodes", { files: { reference }, query, signal });
  submitted.set(id, { reference, options });
  location.hash = address("compress", id);
}

export function compressForm(metric, signal) {
  const files = [];
  const form = uploadForm(
    {
      action: "Compress",
      chosen: () => [...required(files, "an image")],
      example: async () => [await exampleFile("reference.png", signal)],
      send(reference, options) {
        required(options.formats ?? [], "at least one of the “Formats”");
        return submitEncode(metric, reference, options, signal);
      },
    },
    dropzone({
      label: "Image",
      hint: "Use the best original that you have",
      files,
      onchange: () => files.length && form.requestSubmit(),
    }),
    h("div", { class: "halves" }, targetField(metric, lastOptions.target[0]), formatChips()),
    optionFields(),
  );
  return startScreen(
    {
      title: "How small can it get?",
      subtitle: "Drop one image, and get the smallest AVIF, WebP and JPEG that still look good.",
    },
    form,
  );
}

export function targetField(metric, value) {
  const slider = h("input", { type: "range", name: "target", ...TARGETS, value });
  const text = h("span", { "aria-hidden": "true" });
  const update = () => {
    slider.ariaValueText = `${slider.value}, ${gradeOf(metric, Number(slider.value))}`;
    fill(text, slider.ariaValueText);
  };
  slider.addEventListener("input", update);
  update();
  return h("div", { class: "target" }, field("Target quality", slider), text);
}

function formatChips() {
  const chip = (value) => ({
    value,
    text: formatName(value),
    checked: lastOptions.formats.includes(value),
  });
  return chips("Formats", "formats", FORMATS.map(chip));
}

function optionFields() {
  const input = (name, attributes) =>
    h("input", { name, value: lastOptions[name]?.[0], ...attributes });
  const details = disclosure(
    "Options",
    h(
      "div",
      { class: "fields thirds" },
      field(
        "Maximum width",
        input("width", { type: "number", min: 1, placeholder: "Unchanged" }),
        "A wider image is scaled down to this many pixels.",
      ),
      field(
        "Background",
        input("background", { placeholder: "Keep transparency" }),
        "This colour replaces transparency, as in ffffff.",
      ),
      field(
        "Effort",
        input("effort", { type: "number", min: 1, max: 9 }),
        "From 1 to 9. More effort takes longer and saves bytes.",
      ),
    ),
  );
  // A dropped image is sent at once, so options that would change it must be in sight.
  details.open = Boolean(lastOptions.width?.[0] || lastOptions.background?.[0]);
  return details;
}
