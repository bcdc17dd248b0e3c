// Shows the reference and the candidate in turn, in the same place.

import { h } from "../ui/dom.js";

// One full cycle a second: well under the three flashes that can harm photosensitive people.
const MILLISECONDS = 500;

export function createFlicker(stage, signal) {
  const flip = () => stage.classList.toggle("flipped");
  const toggle = h("button", { type: "button", onclick: () => play(!timer) });
  const step = () => {
    play(false);
    flip();
  };
  const element = h(
    "div",
    { class: "row", hidden: true },
    toggle,
    h("button", { onclick: step }, "Flip"),
  );
  let timer = null;

  function play(on) {
    clearInterval(timer);
    timer = on ? setInterval(flip, MILLISECONDS) : null;
    toggle.textContent = on ? "Pause" : "Play";
  }

  function enable(on) {
    element.hidden = !on;
    stage.classList.remove("flipped");
    play(on && !matchMedia("(prefers-reduced-motion: reduce)").matches);
  }

  signal.addEventListener("abort", () => play(false));
  return { element, enable };
}
