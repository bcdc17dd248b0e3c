// The divider between the reference, on its left, and the candidate.

import { h } from "../ui/dom.js";
import { clamp } from "./camera.js";

const KEY_STEPS = { ArrowLeft: -2, ArrowDown: -2, ArrowRight: 2, ArrowUp: 2, Home: -100, End: 100 };

export function wipeSlider(stage) {
  const slider = h("div", { class: "wipe", role: "slider", tabindex: 0, "aria-label": "Wipe" });

  function moveTo(position) {
    slider.ariaValueNow = clamp(position, 0, 100).toFixed(1);
    stage.style.setProperty("--wipe", `${slider.ariaValueNow}%`);
  }

  slider.addEventListener("pointerdown", (event) => slider.setPointerCapture(event.pointerId));
  slider.addEventListener("pointermove", (event) => {
    const { x, width } = stage.getBoundingClientRect();
    if (slider.hasPointerCapture(event.pointerId)) moveTo((100 * (event.x - x)) / width);
  });
  slider.addEventListener("keydown", (event) => {
    if (!KEY_STEPS[event.key]) return;
    event.preventDefault();
    moveTo(Number(slider.ariaValueNow) + KEY_STEPS[event.key]);
  });
  moveTo(50);
  return slider;
}
