// Every element is built here. Strings become text nodes, so data can never become markup.

export function h(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replaces an element's children. Lists are flattened; null, false and "" are skipped. */
export function fill(element, ...children) {
  const shown = (child) => child != null && child !== false && child !== "";
  element.replaceChildren(...children.flat(Infinity).filter(shown));
  return element;
}

function build(element, { style = {}, ...attributes }, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value != null && value !== false) element.setAttribute(name, value);
  }
  // The content security policy forbids the style attribute, but not this.
  for (const [name, value] of Object.entries(style)) element.style.setProperty(name, value);
  return fill(element, children);
}
