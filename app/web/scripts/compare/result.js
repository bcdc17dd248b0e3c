// A finished job: one candidate in the viewer with its scores, then all of them side by side.

import { rememberInAddress } from "../ui/address.js";
import { copyButton, radios } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { bytes, moment } from "../ui/format.js";
import { card, heading, name } from "../ui/layout.js";
import { badge, failure, warning } from "../ui/notices.js";
import { createViewer } from "../viewer/viewer.js";
import { curlCall } from "./curl.js";
import { forgetFiles } from "./form.js";
import { overview } from "./overview.js";
import { passBadge, scorePanel } from "./scores.js";

export function jobResult(job, catalogue, calibration, query, signal) {
  const metrics = job.options.metrics.map((key) => catalogue.get(key)).filter(Boolean);
  const viewer = createViewer(job, metrics, query.get("map"), signal);
  const [notices, scores] = [h("div", { class: "stack" }), h("div", { class: "stack" })];
  const inspection = h("div", { class: "inspection" }, viewer.element, scores);

  function show(index) {
    const result = job.results[index];
    fill(notices, result.error && failure(result.error), remarks(result).map(warning));
    inspection.hidden = Boolean(result.error);
    if (result.error) return;
    fill(scores, scorePanel(result, metrics, calibration));
    viewer.show(index);
  }

  const asked = Number.parseInt(query.get("candidate"));
  const first = job.results[asked]
    ? asked
    : Math.max(
        job.results.findIndex((r) => !r.error),
        0,
      );
  const choices = job.results.map((result, index) => [index, candidateLabel(result)]);
  const picker = radios("Candidate", "candidates", choices, first, (index) => {
    rememberInAddress({ candidate: index });
    show(index);
  });
  show(first);

  const call = curlCall(job);
  return [
    jobHeading(job),
    picker,
    notices,
    inspection,
    overview(job, metrics),
    card(
      {
        title: "The same from a terminal",
        note: "Run it in the folder that holds the files.",
        tools: copyButton("Copy", () => call),
      },
      h("pre", {}, call),
    ),
  ];
}

function jobHeading({ reference, tag, created_at }) {
  const facts = [
    `${reference.width} × ${reference.height}`,
    fileFacts(reference),
    moment(created_at),
  ];
  return heading(
    name(reference.name),
    [facts.join(" · "), " ", tag && badge(name(tag))],
    copyButton("Copy link", () => location.href),
    h("a", { class: "button primary", href: "#/compare", onclick: forgetFiles }, "New comparison"),
  );
}

function candidateLabel(result) {
  const mark = result.error ? badge("not scored", "bad") : passBadge(result.passed);
  return [name(result.distorted.name), h("small", {}, fileFacts(result.distorted), " ", mark)];
}

function fileFacts(file) {
  return [file.format?.toUpperCase(), bytes(file.bytes)].filter(Boolean).join(" · ");
}

function remarks({ warnings, resized }) {
  if (!resized) return warnings;
  const image = resized.image === "reference" ? "reference" : "candidate";
  return [`The ${image} was resized to ${resized.width} × ${resized.height}.`, ...warnings];
}
