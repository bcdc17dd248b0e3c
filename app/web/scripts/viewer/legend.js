// A map's colour scale and meaning.

import { h } from "../ui/dom.js";

export function legend({ color, description, kind }) {
  const { dark, bright, exponent, colors } = color;
  const valueAt = (share) => dark + (bright - dark) * share ** (1 / exponent);
  const label = (share) => h("span", {}, Number(valueAt(share).toPrecision(2)));
  return [
    h(
      "div",
      { class: "scale" },
      h("div", { style: { background: `linear-gradient(to right, ${colors.join()})` } }),
      [0, 0.5, 1].map(label),
    ),
    h("p", { class: "hint" }, description, kind === "damage" && " Brighter is worse."),
  ];
}
