// Chooses files and options, and submits a job.

import { exampleFile, post } from "../service/api.js";
import { address } from "../ui/address.js";
import { chips, field, select } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { dropzone, required } from "../ui/dropzone.js";
import { disclosure } from "../ui/layout.js";
import { startScreen, uploadForm } from "../ui/start.js";

const EXAMPLE = ["reference.png", "distorted.jpg", "distorted.webp", "distorted.avif"];
// Both outlive the form, so that going back to change one thing keeps the rest.
const chosen = { reference: [], distorted: [] };
let lastOptions = { calibration: ["live"], maps: ["all"] };

export function compareForm(metrics, calibrations, signal) {
  async function send(files, options) {
    lastOptions = options;
    const job = await post("/v1/jobs", { files, query: options, signal });
    location.hash = address("compare", job.id);
  }

  const zones = [
    dropzone({ label: "Reference", hint: "The original image", files: chosen.reference }),
    dropzone({
      label: "Candidates",
      hint: "Up to 32 processed versions of it",
      files: chosen.distorted,
      multiple: true,
    }),
  ];
  return startScreen(
    {
      title: "How much worse does it look?",
      subtitle: "Score processed images against their original, and see where the damage is.",
    },
    uploadForm(
      { action: "Compare", chosen: chosenFiles, example: () => example(signal), send },
      h("div", { class: "halves" }, zones),
      disclosure("Options", optionFields(metrics, calibrations)),
    ),
  );
}

export function forgetFiles() {
  for (const files of Object.values(chosen)) files.length = 0;
}

function chosenFiles() {
  return {
    reference: required(chosen.reference, "a reference"),
    distorted: required(chosen.distorted, "at least one candidate"),
  };
}

async function example(signal) {
  const files = await Promise.all(EXAMPLE.map((name) => exampleFile(name, signal)));
  return { reference: files.slice(0, 1), distorted: files.slice(1) };
}

function optionFields(metrics, calibrations) {
  const last = (name) => lastOptions[name]?.[0];
  const choice = (name, choices) => select({ name }, choices, last(name));
  const text = (name, attributes) => h("input", { name, value: last(name), ...attributes });
  const metricChip = (metric) => ({
    value: metric.name,
    text: metric.label,
    hint: metric.title,
    checked: lastOptions.metrics?.includes(metric.name) ?? metric.default,
  });
  const defaultsFirst = [...metrics.values()].sort((a, b) => b.default - a.default);
  return [
    chips("Metrics", "metrics", defaultsFirst.map(metricChip)),
    h(
      "div",
      { class: "fields" },
      field(
        "Calibration",
        choice("calibration", [["", "None"], ...calibrations.map(({ name }) => name)]),
        "Predicts people's ratings.",
      ),
      field(
        "Maps",
        choice("maps", [
          ["all", "All"],
          ["main", "The main ones"],
          ["none", "None"],
        ]),
      ),
      field(
        "If the sizes differ",
        choice("resize", [
          ["none", "Refuse the pair"],
          ["distorted", "Resize the candidate"],
          ["reference", "Resize the reference"],
        ]),
      ),
      field(
        "Colour profiles",
        choice("color", [
          ["convert", "Convert to sRGB"],
          ["ignore", "Ignore"],
        ]),
      ),
      field(
        "Thresholds",
        text("threshold", { placeholder: "mad:40" }),
        "The worst passing scores.",
      ),
      field("Background", text("background", { placeholder: "ffffff" }), "Behind transparency."),
      field("Tag", text("tag", { maxlength: 128 }), "Groups jobs in Monitor."),
    ),
  ];
}
