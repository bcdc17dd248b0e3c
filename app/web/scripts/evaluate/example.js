// The example table, whose ratings are made up.

import { warning } from "../ui/notices.js";

export const EXAMPLE = "made-up-ratings.csv";

export function exampleWarning(tables) {
  return (
    tables.some((table) => table.name === EXAMPLE) &&
    warning(
      "The ratings in this example are made up from the strength of each distortion, and no person " +
        "gave them. The scores are real, but the result does not show which metric is better.",
    )
  );
}
