// Loads the images of a pair, each of them once.

import { loadImage } from "../service/api.js";
import { isTransparent } from "./backdrop.js";

/**
 * A source is a path of the service, a user's file, or a list of those to try in turn. Maps and
 * images expire separately, so the loader gives what is left, with the first `problem`.
 */
export function layerLoader(signal) {
  const layers = new Map();

  async function first([source, ...others], alt) {
    try {
      const image = await loadImage(source, alt, signal);
      return { image, hasTransparency: await isTransparent(image) };
    } catch (error) {
      if (others.length) return first(others, alt);
      throw error;
    }
  }

  /** One that failed is tried again when it is next asked for. */
  function layer(sources, alt, key = sources) {
    if (sources && !layers.has(key)) {
      layers.set(key, first([sources].flat().filter(Boolean), alt));
      layers.get(key).catch(() => layers.delete(key));
    }
    return layers.get(key);
  }

  return async (pair, chosenMap) => {
    const loaded = await Promise.allSettled([
      layer(pair.reference, "The reference", pair.referenceKey),
      layer(pair.candidate, "The candidate"),
      chosenMap && layer(pair.maps[chosenMap.name], `Map: ${chosenMap.title}`),
    ]);
    const [reference, candidate, map] = loaded.map(({ value }) => value?.image);
    map?.classList.add("map");
    return {
      reference,
      candidate,
      map,
      hasTransparency: loaded.some(({ value }) => value?.hasTransparency),
      problem: loaded.find(({ reason }) => reason)?.reason,
    };
  };
}
