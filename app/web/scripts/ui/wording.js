// The service's messages name options of the API. Here they get the names of the page's controls.

export const RESIZE = {
  label: "If the sizes differ",
  choices: [
    ["none", "Refuse the pair"],
    ["auto", "Find the matching part"],
    ["distorted", "Resize the candidate"],
    ["reference", "Resize the reference"],
    ["crop", "Crop both"],
  ],
};
export const COLOR = {
  label: "Colour profiles",
  choices: [
    ["convert", "Convert to sRGB"],
    ["ignore", "Ignore"],
  ],
};
export const DISPLAY = {
  label: "Screen",
  choices: [
    ["", "Automatic"],
    ["srgb", "sRGB"],
    ["p3", "Display P3"],
    ["hdr", "HDR"],
  ],
};
export const METADATA = {
  label: "Metadata",
  choices: [
    ["none", "Remove all"],
    ["copyright", "Keep the copyright"],
  ],
};
export const SUBSAMPLING = {
  label: "Chroma subsampling",
  choices: [["auto", "Automatic"], "4:2:0", "4:4:4"],
};

export function choiceText({ choices }, value) {
  return new Map(choices).get(value) ?? value;
}

const CONTROLS = new Map(
  Object.entries({
    resize: RESIZE,
    color: COLOR,
    display: DISPLAY,
    metadata: METADATA,
    subsampling: SUBSAMPLING,
  }),
);
const choice = (control, value) => `“${choiceText(control, value)}”`;
const under = (control, ...values) =>
  `${values.map((value) => choice(control, value)).join(" or ")} under “${control.label}”`;

const REWRITES = [
  [
    /\b([Ss])et resize to 'reference' or 'distorted'( to scale that image to the other's size)?/g,
    (_, s) => `${s === "S" ? "Choose" : "choose"} ${under(RESIZE, "distorted", "reference")}`,
  ],
  [/\bresize=reference or resize=distorted\b/g, () => under(RESIZE, "distorted", "reference")],
  [
    /(?<= )(\w+)=(\w+(?::\d)*)/g,
    (all, key, value) => (CONTROLS.has(key) ? under(CONTROLS.get(key), value) : all),
  ],
  [/\bas in background=(\w+)/g, "by entering $1 under “Background”"],
  [/^(.* is not a threshold\.) (.*?) The metrics are:.*/, "Check “Thresholds”: $1 $2"],
  [/^(?=.* is not a background colour\.)/, "Check “Background”: "],
  [/\bdistorted image\b/g, "candidate"],
  [/^distorted(?=:? )/, "Candidate"],
  [/^reference(?=:? )/, "Reference"],
  [/\bsubjective_direction\b/g, "“Better ratings are”"],
  [/\bratings in subjective\b/, "ratings under “Ratings”"],
  [/\bname them in metrics\b/, "choose them under “Scores”"],
  [/\bName (at most \d+) in metrics\b/, "Choose $1 under “Scores”"],
  [/\bwith COLUMN=METRIC\b/, "under “Metric in each column”, and save again"],
];

/** With a `form`, a message that starts with a field's name gets that field's label instead. */
export function inPageWords(text, form) {
  const label = (whole, name) => {
    const found = form?.elements.namedItem(name)?.labels?.[0];
    return found ? `Check “${found.textContent}”: ` : whole;
  };
  const labelled = text.replace(/^(\w+): /, label);
  return REWRITES.reduce((said, [pattern, words]) => said.replace(pattern, words), labelled);
}
