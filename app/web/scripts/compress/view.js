// Compress: the form, or the encode job that the address names.

import { catalogue } from "../service/catalogue.js";
import { fill } from "../ui/dom.js";
import { finished } from "../ui/progress.js";
import { compressForm } from "./form.js";
import { encodeResult } from "./result.js";

export async function compress(root, { id, signal }) {
  const metrics = await catalogue();
  if (!id) return fill(root, compressForm(metrics.get("quality"), signal));
  const job = await finished(root, {
    path: `/v1/encodes/${id}`,
    queue: "scoring",
    doing: "Searching for the smallest files",
    back: "#/compress",
    signal,
  });
  return fill(root, encodeResult(job, metrics.get(job.options.target.metric), signal));
}
