// Evaluate: the form, or the evaluation that the address names.

import { blobUrl } from "../service/api.js";
import { copyButton } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { percent } from "../ui/format.js";
import { heading, name } from "../ui/layout.js";
import { attempt } from "../ui/notices.js";
import { finished } from "../ui/progress.js";
import { calibrationCard } from "./calibration.js";
import { evaluationForm, submitted, tableNames } from "./form.js";
import { reportCards } from "./report.js";

export async function evaluate(root, { id, signal }) {
  if (!id) return fill(root, await evaluationForm(signal));
  const evaluation = await finished(root, {
    path: `/v1/evaluations/${id}`,
    queue: "evaluation",
    doing: "Evaluating",
    back: "#/evaluate",
    signal,
  });
  const { report } = evaluation;
  const status = h("div");
  const download = () =>
    attempt(status, "", async () => {
      h("a", { href: await blobUrl(evaluation.html_url, signal), download: "report.html" }).click();
    });
  return fill(
    root,
    heading(
      name(tableNames(evaluation)),
      `Mapped by ${report.mapping}, and tested at ${percent(report.confidence)} confidence.`,
      h("button", { onclick: download }, "Download full report"),
      copyButton("Copy link", () => location.href),
      h("a", { class: "button primary", href: "#/evaluate" }, "New evaluation"),
    ),
    status,
    reportCards(report, calibrationCard(submitted.get(id), signal), signal),
  );
}
