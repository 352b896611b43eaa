// Streets' names, each beside a straight stretch of its street. Main streets come first, and lanes only from close by.

import { drawLabel, FONT, isInFrame, pixelOf } from "./canvas.js";
import { linkPlaces, streetsOf } from "./data.js";
import { streetWidth } from "./roads.js";

const NAME_FONT = `11px ${FONT}`;
const PIXELS_FOR_A_NAME = 22_000; // Of the map's area.
const BLOCK_FOR_LANES_PX = 70;
const LEAST_STRAIGHTNESS = 0.9; // A stretch's chord over its length.
const CELL_PX = 18; // No two names touch the same cell of this grid.
const STEP_PX = CELL_PX / 2;

/** Each named street as lines of links that follow one another; the most important and longest first. */
function namedLines(scene) {
  const { roads } = scene;
  roads.namedLines ??= [...streetsOf(scene)]
    .flatMap(([name, links]) => chainsOf(roads, links.filter((link) => roads.rank[link])).map((chain) => ({
      name,
      places: chain.flatMap((link) => linkPlaces(roads, link)),
      importance: Math.max(...chain.map((link) => roads.importance[link])),
      km: chain.reduce((sum, link) => sum + roads.km[link], 0),
    })))
    .sort((one, other) => other.importance - one.importance || other.km - one.km);
  return roads.namedLines;
}

function chainsOf({ words }, links) {
  const left = new Set(links), chains = [];
  const take = (fits) => {
    const link = links.find((each) => left.has(each) && fits(words[each]));
    return left.delete(link) ? link : null;
  };
  for (const seed of left) {
    const chain = [seed];
    left.delete(seed);
    const first = () => words[chain[0]], last = () => words[chain.at(-1)];
    for (let link; (link = take(({ from, to }) => from === last().to && to !== last().from)) != null;) chain.push(link);
    for (let link; (link = take(({ from, to }) => to === first().from && from !== first().to)) != null;) chain.unshift(link);
    chains.push(chain);
  }
  return chains;
}

/** Points a step apart along a line of pixels, with a gap (null) wherever it is out of the frame. */
function evenPixels(frame, places) {
  const even = [];
  let due = 0;
  places.map((place) => pixelOf(frame, place)).reduce(([x, y], [toX, toY]) => {
    const isFarOut = Math.max(x, toX) < 0 || Math.max(y, toY) < 0 || Math.min(x, toX) > frame.width || Math.min(y, toY) > frame.height;
    const length = isFarOut ? 0 : Math.hypot(toX - x, toY - y);
    if (isFarOut && even.at(-1)) even.push(null);
    for (; due < length; due += STEP_PX) {
      const pixel = [x + (toX - x) * due / length, y + (toY - y) * due / length];
      if (isInFrame(frame, pixel, 20)) even.push(pixel);
      else if (even.at(-1)) even.push(null);
    }
    due -= length;
    return [toX, toY];
  });
  return even;
}

/** Pixels from left to right that lie `rise` above a straight stretch, free, and near the middle of what shows. */
function baselineFor(even, width, rise, taken) {
  const steps = Math.ceil(width / STEP_PX), middle = (even.length - steps) / 2;
  const starts = [...even.keys()].filter((start) => start + steps < even.length);
  for (const start of starts.sort((one, other) => Math.abs(one - middle) - Math.abs(other - middle))) {
    const stretch = even.slice(start, start + steps + 1);
    if (stretch.includes(null)) continue;
    if (stretch[0][0] > stretch.at(-1)[0]) stretch.reverse();
    const [x, y] = stretch[0], dx = stretch.at(-1)[0] - x, dy = stretch.at(-1)[1] - y, chord = Math.hypot(dx, dy);
    if (chord < LEAST_STRAIGHTNESS * steps * STEP_PX) continue;
    const baseline = stretch.map((_, step) => [x + dx * step / steps + rise * dy / chord, y + dy * step / steps - rise * dx / chord]);
    if (!baseline.some((pixel) => taken.has(cellOf(pixel)))) return baseline;
  }
  return null;
}

const cellOf = ([x, y], across = 0, down = 0) => 4096 * (Math.floor(x / CELL_PX) + across) + Math.floor(y / CELL_PX) + down;

export function drawStreetNames(context, look, scene, frame) {
  const lines = namedLines(scene), written = new Set(), taken = new Set();
  const withLanes = scene.roads.block * frame.scale > BLOCK_FOR_LANES_PX || !lines[0]?.importance;
  const rise = 1.6 * streetWidth(scene.roads, frame) + 7;
  context.font = NAME_FONT;
  for (const line of lines) {
    if (written.size > frame.width * frame.height / PIXELS_FOR_A_NAME || !(line.importance || withLanes)) break;
    if (written.has(line.name)) continue;
    line.width ??= context.measureText(line.name).width;
    const baseline = baselineFor(evenPixels(frame, line.places), line.width, rise, taken);
    if (!baseline) continue;
    written.add(line.name);
    for (const pixel of baseline) for (const across of [-1, 0, 1]) for (const down of [-1, 0, 1]) taken.add(cellOf(pixel, across, down));
    const [x, y] = baseline[0], [toX, toY] = baseline.at(-1);
    context.save();
    context.translate((x + toX) / 2, (y + toY) / 2);
    context.rotate(Math.atan2(toY - y, toX - x));
    drawLabel(context, look, line.name, [0, 0], NAME_FONT, "#4a4f55", Infinity);
    context.restore();
  }
}
