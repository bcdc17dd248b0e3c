// The reference and a candidate under one camera, with a map over the candidate.

import { loadImage } from "../service/api.js";
import { radios } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { percent } from "../ui/format.js";
import { name } from "../ui/layout.js";
import { failure, loading, warning } from "../ui/notices.js";
import { Camera } from "./camera.js";
import { createFlicker } from "./flicker.js";
import { attachGestures, zoomStep } from "./gestures.js";
import { overlayControls } from "./overlay.js";
import { wipeSlider } from "./wipe.js";

const MODES = [
  ["wipe", "Wipe"],
  ["flicker", "Flicker"],
  ["side", "Side by side"],
];
const KEYS =
  "Plus and minus zoom, the arrow keys pan, 0 fits, 1 shows actual pixels and M switches the map.";

/** `shape` has a width and a height. `mapGroups` and `askedMap` are for `overlayControls`. */
export function createViewer(shape, signal, mapGroups = [], askedMap = null) {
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
  stage.style.setProperty("--shape", shape.width / shape.height);

  const zoomText = h("span", { class: "zoom" });
  const camera = new Camera(stage, (zoom) => (zoomText.textContent = percent(zoom)));
  camera.setImageSize(shape.width, shape.height);
  attachGestures(stage, camera);
  const flicker = createFlicker(stage, signal);
  const setMode = (mode) => {
    stage.dataset.mode = mode;
    flicker.enable(mode === "flicker");
  };

  const overlay = overlayControls(mapGroups, askedMap, stage, () => show(current));
  stage.addEventListener("keydown", (event) => {
    if (event.key.toLowerCase() === "m" && !event.ctrlKey && !event.metaKey) overlay.toggle();
  });
  const image = imageCache(signal);
  let current = null;
  let turn = 0;
  const worst = h(
    "button",
    { class: "quiet", hidden: true, onclick: () => camera.focus(current.worstArea) },
    "Show the worst area",
  );

  /**
   * `pair` has the URLs `reference`, `candidate` and `maps` (by name), a `caption`, a `size`, a
   * `backdrop` and a `worstArea`. Pairs with the same `referenceKey` share their reference. If there
   * is nothing to show, `pair` has only a `problem`.
   */
  async function show(pair) {
    current = pair;
    const ownTurn = ++turn;
    worst.hidden = !pair.worstArea;
    stage.classList.toggle("blank", Boolean(pair.problem));
    if (pair.problem) return fill(status, warning(pair.problem));
    const chosen = overlay.chosen();
    const mapUrl = chosen && pair.maps[chosen.name];
    fill(status, loading("Loading the images…"));
    const loaded = await Promise.allSettled([
      image(pair.reference, "The reference", pair.referenceKey),
      image(pair.candidate, "The candidate"),
      mapUrl && image(mapUrl, `Map: ${chosen.title}`),
    ]);
    if (ownTurn !== turn || signal.aborted) return null;

    // Maps and images expire separately, so show what is left.
    const [reference, candidate, map] = loaded.map(({ value }) => value);
    const problem = loaded.find(({ reason }) => reason)?.reason;
    map?.classList.add("map");
    const area = map && chosen.name === "quality" && pair.worstArea;
    const marks = (text) => [
      area && areaOutline(area, pair.size),
      h("span", { class: "caption" }, text),
    ];
    fill(referencePane, reference, marks("Reference"));
    fill(candidatePane, candidate, map, marks(name(pair.caption)));
    stage.style.setProperty("--backdrop", `#${pair.backdrop ?? "ffffff"}`);
    camera.setImageSize(pair.size.width, pair.size.height);
    return fill(status, problem && failure(problem));
  }

  const toolbar = h(
    "div",
    { class: "toolbar" },
    radios("Mode", "segments", MODES, "wipe", setMode),
    flicker.element,
    worst,
    zoomControls(camera, zoomText),
  );
  const attributes = { class: "card viewer", "aria-label": "Viewer" };
  return { element: h("section", attributes, toolbar, stage, overlay.element), show };
}

function areaOutline({ x, y, width, height }, size) {
  const across = (pixels) => `var(--width) * ${pixels / size.width}`;
  const down = (pixels) => `var(--height) * ${pixels / size.height}`;
  const style = {
    left: `calc(var(--x) + ${across(x)})`,
    top: `calc(var(--y) + ${down(y)})`,
    width: `calc(${across(width)})`,
    height: `calc(${down(height)})`,
  };
  return h("div", { class: "worst-area", style });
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
