// Compare: the form, or the job that the address names.

import { get } from "../service/api.js";
import { catalogue } from "../service/catalogue.js";
import { fill } from "../ui/dom.js";
import { finished } from "../ui/progress.js";
import { workspace } from "../ui/workspace.js";
import { createViewer } from "../viewer/viewer.js";
import { compareForm, settingsForm, submitted } from "./form.js";
import { jobResult } from "./result.js";

export async function compare(root, { id, query, signal }) {
  const [metrics, { calibrations }] = await Promise.all([
    catalogue(),
    get("/v1/calibrations", { signal }),
  ]);
  if (!id) return fill(root, compareForm(metrics, calibrations, signal));
  const own = submitted.get(id);
  // One viewer serves the wait and the result, so that the zoom stays.
  let viewer = null;
  const viewerOf = (job) => (viewer ??= openViewer(job, own?.files, signal));
  const beside = (card, job) =>
    workspace({ reference: job.reference, viewer: viewerOf(job).element }, card);
  const job = await finished(root, {
    path: `/v1/jobs/${id}`,
    queue: "scoring",
    doing: "Scoring",
    back: "#/compare",
    frame: own && beside,
    signal,
  });
  const calibration = calibrations.find(({ name }) => name === job.options.calibration);
  const settings = own && settingsForm(own, metrics, calibrations, signal);
  const focused = document.activeElement;
  fill(
    root,
    jobResult(job, metrics, { viewer: viewerOf(job), calibration, query, settings }, signal),
  );
  return focused.focus({ preventScroll: true });
}

/** It starts with the user's own `files`, if this tab has them. */
function openViewer({ reference: size, options }, files, signal) {
  const viewer = createViewer(size, signal);
  if (!files) return viewer;
  const { resize, background, density } = options;
  // Only the service can line up images of different sizes.
  const [[reference], candidate] = [files.reference, resize === "none" && files.distorted[0]];
  viewer.preview({ reference, candidate, caption: candidate.name, size, background, density });
  return viewer;
}
