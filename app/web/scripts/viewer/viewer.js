// The reference and a candidate under one camera, with a map over the candidate.

import { loadImage } from "../service/api.js";
import { rememberInAddress } from "../ui/address.js";
import { field, radios } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { percent } from "../ui/format.js";
import { name } from "../ui/layout.js";
import { failure, loading } from "../ui/notices.js";
import { Camera } from "./camera.js";
import { createFlicker } from "./flicker.js";
import { attachGestures, zoomStep } from "./gestures.js";
import { legend } from "./legend.js";
import { wipeSlider } from "./wipe.js";

const MODES = [
  ["wipe", "Wipe"],
  ["flicker", "Flicker"],
  ["side", "Side by side"],
];
const KEYS = "Plus and minus zoom, the arrow keys pan, 0 fits and 1 shows actual pixels.";

export function createViewer(job, metrics, firstMap, signal) {
  const [referencePane, candidatePane] = ["reference", "candidate"].map((side) =>
    h("div", { class: `pane ${side}` }),
  );
  const status = h("div", { class: "stage-status" });
  const stage = h(
    "div",
    {
      class: "stage",
      tabindex: 0,
      role: "group",
      "aria-label": `Images. ${KEYS}`,
      "data-mode": "wipe",
    },
    referencePane,
    candidatePane,
  );
  stage.append(wipeSlider(stage), status);
  stage.style.setProperty("--shape", job.reference.width / job.reference.height);

  const zoomText = h("span", { class: "zoom" });
  const camera = new Camera(stage, (zoom) => (zoomText.textContent = percent(zoom)));
  attachGestures(stage, camera);
  const flicker = createFlicker(stage, signal);
  const setMode = (mode) => {
    stage.dataset.mode = mode;
    flicker.enable(mode === "flicker");
  };

  const overlay = overlayControls(job, metrics, firstMap, stage, () => show(current));
  const image = imageCache(signal);
  let current = 0;
  let turn = 0;

  async function show(index) {
    current = index;
    const ownTurn = ++turn;
    const result = job.results[index];
    const base = `/v1/jobs/${job.id}/results/${index}`;
    const mapUrl = result.maps[overlay.chosen()];
    // Unless it was resized, the reference is the same for every candidate.
    const referenceKey = result.resized?.image === "reference" ? base : "reference";
    fill(status, loading("Loading the images…"));
    const loaded = await Promise.allSettled([
      image(`${base}/reference.png`, "The reference", referenceKey),
      image(`${base}/distorted.png`, "The candidate"),
      mapUrl && image(mapUrl, `The ${overlay.chosen()} map`),
    ]);
    if (ownTurn !== turn || signal.aborted) return;

    // Maps and images expire separately, so show what is left.
    const [reference, candidate, map] = loaded.map(({ value }) => value);
    const problem = loaded.find(({ reason }) => reason)?.reason;
    map?.classList.add("map");
    fill(status, problem && failure(problem));
    fill(referencePane, reference, h("span", { class: "caption" }, "Reference"));
    fill(
      candidatePane,
      candidate,
      map,
      h("span", { class: "caption" }, name(result.distorted.name)),
    );
    const backdrop = Object.values(result.metrics).find((found) => found.background)?.background;
    stage.style.setProperty("--backdrop", `#${backdrop ?? "ffffff"}`);
    const { width, height } = result.resized ?? job.reference;
    camera.setImageSize(width, height);
  }

  const toolbar = h(
    "div",
    { class: "toolbar" },
    radios("Mode", "segments", MODES, "wipe", setMode),
    flicker.element,
    zoomControls(camera, zoomText),
  );
  const attributes = { class: "card viewer", "aria-label": "Viewer" };
  return { element: h("section", attributes, toolbar, overlay.element, stage), show };
}

function zoomControls(camera, zoomText) {
  const button = (text, label, onclick) =>
    h("button", { class: "quiet", "aria-label": label, title: label, onclick }, text);
  return h(
    "div",
    { class: "zoom-controls" },
    button("−", "Zoom out", () => zoomStep(camera, -1)),
    zoomText,
    button("+", "Zoom in", () => zoomStep(camera, 1)),
    button("Fit", "Fit the whole image", () => camera.fit()),
    button("1:1", "1:1, actual pixels", () => camera.zoomTo(1)),
  );
}

function overlayControls(job, metrics, firstMap, stage, onchange) {
  const made = (map) => job.results.some((result) => map.name in result.maps);
  const maps = metrics.flatMap((metric) => metric.maps.filter(made));
  const option = (map) => h("option", { selected: map.name === firstMap }, map.name);
  const group = ({ label, maps: own }) =>
    own.some(made) && h("optgroup", { label }, own.filter(made).map(option));
  const choice = h("select", {}, h("option", { value: "" }, "None"), metrics.map(group));
  const opacity = h("input", { type: "range", min: 0, max: 100, value: 70 });
  const key = h("div", { class: "legend" });

  function update() {
    const map = maps.find((each) => each.name === choice.value);
    opacity.disabled = !map;
    stage.style.setProperty("--map-opacity", opacity.value / 100);
    fill(
      key,
      map ? legend(map) : h("p", { class: "hint" }, "Choose a map to see where the damage is."),
    );
  }

  opacity.addEventListener("input", update);
  choice.addEventListener("change", () => {
    rememberInAddress({ map: choice.value });
    update();
    onchange();
  });
  update();
  const content = [field("Map", choice), field("Opacity", opacity), key];
  return {
    element: maps.length > 0 && h("div", { class: "overlay-controls" }, content),
    chosen: () => choice.value,
  };
}

/** Loads each image once. One that failed is tried again when it is next asked for. */
function imageCache(signal) {
  const images = new Map();
  return (path, alt, key = path) => {
    if (!images.has(key)) {
      images.set(key, loadImage(path, alt, signal));
      images.get(key).catch(() => images.delete(key));
    }
    return images.get(key);
  };
}
