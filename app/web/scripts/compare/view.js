// Compare: the form, or the job that the address names.

import { get } from "../service/api.js";
import { catalogue } from "../service/catalogue.js";
import { fill } from "../ui/dom.js";
import { finished } from "../ui/progress.js";
import { compareForm } from "./form.js";
import { jobResult } from "./result.js";

export async function compare(root, { id, query, signal }) {
  const [metrics, { calibrations }] = await Promise.all([
    catalogue(),
    get("/v1/calibrations", { signal }),
  ]);
  if (!id) return fill(root, compareForm(metrics, calibrations, signal));
  const job = await finished(root, {
    path: `/v1/jobs/${id}`,
    queue: "scoring",
    doing: "Scoring",
    back: "#/compare",
    signal,
  });
  const calibration = calibrations.find(({ name }) => name === job.options.calibration);
  return fill(root, jobResult(job, metrics, calibration, query, signal));
}
