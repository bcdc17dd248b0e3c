// The screen that images are judged for: the options `density` and `display`.

import { field, namedFields } from "./controls.js";
import { choiceText, DISPLAY } from "./wording.js";

/** `values` has a list under each option's name. */
export function screenFields(values) {
  const { choice, text } = namedFields(values);
  return [
    field(
      "Density",
      text("density", { type: "number", min: 1, max: 4, step: "any", placeholder: "1" }),
      "Image pixels for each CSS pixel. Enter 2 for a 2x file.",
    ),
    choice("display", DISPLAY, "Automatic means sRGB, or HDR for a PQ or HLG file."),
  ];
}

export function screenInForce({ density, display }) {
  return [
    density > 1 && `Density ${density}`,
    display && display !== "srgb" && `Screen ${choiceText(DISPLAY, display)}`,
  ];
}
