// Form controls, each with its label.

import { h } from "./dom.js";

let serial = 0;

export function field(label, control, hint) {
  control.id = `field-${++serial}`;
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return h(
    "div",
    { class: "field" },
    h("label", { for: control.id }, label),
    control,
    hint && h("small", { id: `${control.id}-hint` }, hint),
  );
}

/** Each choice is a value, or a pair of a value and its text. */
export function select(attributes, choices, chosen) {
  const option = (choice) => {
    const [value, text = value] = [choice].flat();
    return h("option", { value, selected: value === chosen }, text);
  };
  return h("select", attributes, choices.map(option));
}

/** Makes controls that start from `values`, which has a list under each name. */
export function namedFields(values) {
  const last = (name) => values[name]?.[0];
  return {
    choice: (name, { label, choices }, hint) =>
      field(label, select({ name }, choices, last(name)), hint),
    text: (name, attributes) => h("input", { name, value: last(name), ...attributes }),
  };
}

/** Check boxes drawn as chips. Each choice is `{value, text, hint, checked}`. */
export function chips(legend, name, choices) {
  const chip = ({ value, text = value, hint, checked }) =>
    h("label", { title: hint }, h("input", { type: "checkbox", name, value, checked }), text);
  return h("fieldset", { class: "chips" }, h("legend", {}, legend), choices.map(chip));
}

/** Radio buttons, which the arrow keys move through. Each choice is a value and its content. */
export function radios(label, kind, choices, chosen, onchoose) {
  const name = `radios-${++serial}`;
  const radio = ([value, content]) => {
    const input = {
      type: "radio",
      name,
      checked: value === chosen,
      onchange: () => onchoose(value),
    };
    return h("label", {}, h("input", input), content);
  };
  return h("div", { class: kind, role: "radiogroup", "aria-label": label }, choices.map(radio));
}

/** A form whose `onsubmit` gets the values: a list under each name. */
export function form(onsubmit, ...content) {
  const element = h("form", { class: "stack" }, content);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    onsubmit(valuesOf(element));
  });
  return element;
}

export function valuesOf(element) {
  const data = new FormData(element);
  return Object.fromEntries([...data.keys()].map((name) => [name, data.getAll(name)]));
}

export function copyButton(label, text) {
  const button = h("button", { type: "button", "aria-live": "polite" }, label);
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(text());
      button.textContent = "Copied";
      setTimeout(() => (button.textContent = label), 1500);
    } catch {
      // There is no clipboard over plain HTTP, except on localhost.
      prompt("Copy this:", text());
    }
  });
  return button;
}
