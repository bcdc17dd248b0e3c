// Evaluate: the form, or the evaluation that the address names.

import { blobUrl } from "../service/api.js";
import { catalogue } from "../service/catalogue.js";
import { copyButton } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { save } from "../ui/download.js";
import { percent } from "../ui/format.js";
import { heading, name } from "../ui/layout.js";
import { attempt } from "../ui/notices.js";
import { finished } from "../ui/progress.js";
import { calibrationCard } from "./calibration.js";
import { exampleWarning } from "./example.js";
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
      save(await blobUrl(evaluation.html_url, signal), "report.html");
    });
  return fill(
    root,
    heading(
      name(tableNames(evaluation)),
      `The mapping is ${report.mapping}, and the tests use ${percent(report.confidence)} confidence.`,
      h("button", { onclick: download }, "Download full report"),
      copyButton("Copy link", () => location.href),
      h("a", { class: "button primary", href: "#/evaluate" }, "New evaluation"),
    ),
    status,
    exampleWarning(evaluation.tables),
    reportCards(report, calibrationCard(submitted.get(id), await catalogue(), signal), signal),
  );
}
