// A finished encode job: each format's smallest file, under the wipe and ready to download.

import { blobUrl } from "../service/api.js";
import { form, radios } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { save, stem } from "../ui/download.js";
import { bytes, percent } from "../ui/format.js";
import { headline, scoreMark } from "../ui/grade.js";
import { attempt, badge, warning } from "../ui/notices.js";
import { formatName, workspace } from "../ui/workspace.js";
import { createViewer } from "../viewer/viewer.js";
import { submitEncode, submitted, targetField } from "./form.js";

export function encodeResult(job, metric, signal) {
  const { reference, options } = job;
  const encodes = job.encodes.toSorted(
    (a, b) => b.met - a.met || (a.bytes ?? Infinity) - (b.bytes ?? Infinity),
  );
  const viewer = createViewer(job, signal);
  const scores = h("section", { class: "card scores", "aria-label": "Scores" });
  const status = h("div", { class: "remarks" });

  function show(encode) {
    fill(
      scores,
      headline(metric, encode),
      encode.note && h("p", { class: "hint caution" }, encode.note),
    );
    if (!encode.url)
      return viewer.show({ problem: `There is no ${formatName(encode.format)} file.` });
    return viewer.show({
      reference: job.reference_url,
      candidate: encode.url,
      caption: `${formatName(encode.format)} · ${bytes(encode.bytes)}`,
      size: job,
    });
  }

  function downloadButton({ format, url }) {
    const fileName = `${stem(reference.name)}.${format === "jpeg" ? "jpg" : format}`;
    const onclick = () =>
      attempt(status, "", async () => save(await blobUrl(url, signal), fileName));
    const kind = format === job.best?.format ? "primary" : null;
    const label = `Download ${formatName(format)}`;
    return h(
      "div",
      {},
      h("button", { class: kind, "aria-label": label, disabled: !url, onclick }, "Download"),
    );
  }

  const choices = encodes.map((encode) => [encode, encodeLabel(job, encode, metric)]);
  show(encodes[0]);
  return workspace(
    {
      reference,
      options: [
        `Target ${options.target.metric}:${options.target.value}`,
        `Effort ${options.effort}`,
        job.width !== reference.width && `Scaled to ${job.width} × ${job.height}`,
        options.background && `Background ${options.background}`,
      ].filter(Boolean),
      actions: h("a", { class: "button", href: "#/compress", "aria-label": "New image" }, "New"),
      viewer: viewer.element,
    },
    scores,
    h("div", { class: "stack remarks" }, job.warnings.map(warning)),
    h(
      "div",
      { class: "encodes" },
      radios("Format", "candidates", choices, encodes[0], show),
      h("div", { class: "downloads" }, encodes.map(downloadButton)),
    ),
    status,
    retarget(job, metric, signal),
  );
}

function encodeLabel({ reference, best }, encode, metric) {
  const { format, bytes: size, setting, mode, met } = encode;
  const title = [formatName(format), size != null && ` · ${bytes(size)}`];
  const mark = met ? format === best?.format && badge("smallest", "good") : badge("misses", "bad");
  const share = size / reference.bytes;
  const change =
    share < 1 ? `${percent(Math.min(1 - share, 0.99))} smaller` : `${percent(share - 1)} larger`;
  const how = mode === "lossless" ? "Lossless" : `Setting ${setting}, ${mode}`;
  return [
    h(
      "span",
      {},
      h("strong", {}, title),
      " ",
      mark,
      size != null && [h("small", {}, change), h("small", {}, how)],
    ),
    scoreMark(metric, encode),
  ];
}

function retarget(job, metric, signal) {
  const earlier = submitted.get(job.id);
  if (!earlier) {
    const link = h("a", { href: "#/compress" }, "drop the image again");
    return h("p", { class: "hint" }, "To try another target, ", link, ".");
  }
  const status = h("div");
  const again = ({ target }) =>
    attempt(status, "Uploading…", () =>
      submitEncode(metric, earlier.reference, { ...earlier.options, target }, signal),
    );
  const controls = [targetField(metric, job.options.target.value), h("button", {}, "Apply")];
  return h(
    "div",
    { class: "card retarget" },
    form(again, h("div", { class: "row" }, controls), status),
  );
}
