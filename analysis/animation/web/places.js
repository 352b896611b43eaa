// Customers, loading bays and sites on the map.

import { drawPlaceLabel, isInFrame, pixelOf, stamp, stampCopy } from "./canvas.js";
import { clamp, isServed, spacesTaken } from "./data.js";
import { isKnown, outlookAt } from "./outlook.js";
import { nameOf } from "./words.js";

const MOST_DEPOT_LABELS = 12;
export const BAY_SIGN_PX = 10; // A bay's sign stands this far right of and below it, clear of its customers and trucks.

/** An order that has just come in waits for a tour. */
function stateOf(customer, stop, time) {
  if (!stop) return customer.known_at_min != null && !customer.reason ? "waiting" : "unserved";
  if (!isServed(stop, time)) return "waiting";
  if (!stop.completes) return customer.reason ? "unserved" : "waiting";
  return stop.late_min > 0 ? "late" : "served";
}

/** Of several at one place, the mark that shows is that of the one who is worst off. */
export function drawCustomers(context, look, scene, frame, time, size, withDifferences) {
  const { stops } = outlookAt(scene, time);
  const marks = {
    differs: ["dot", 2 * size, look.sky, look.sky, 1],
    served: ["dot", 1.1 * size, look.green, "#fff", 1],
    waiting: ["dot", 0.9 * size, "#fff", look.navy, 1.3],
    late: ["late", 1.1 * size, look.red, "#fff", 1],
    unserved: ["cross", size, null, look.ink, 1.6],
  };
  const pixels = Object.fromEntries(Object.keys(marks).map((state) => [state, new Map()]));
  for (const customer of scene.customers) {
    const pixel = customer.xy && isKnown(customer, time) && pixelOf(frame, customer.xy), stop = stops.get(customer.id);
    if (!pixel || !isInFrame(frame, pixel, -10)) continue;
    const state = stateOf(customer, stop, time);
    const spot = 8192 * Math.round(pixel[0]) + Math.round(pixel[1]);
    pixels[state].set(spot, pixel);
    if (withDifferences && scene.marked.has(customer.id)) pixels.differs.set(spot, pixel);
  }
  for (const [state, [shape, ...paint]] of Object.entries(marks)) {
    for (const pixel of pixels[state].values()) stampCopy(context, shape, pixel, ...paint);
  }
}

/** Filled while every space is taken. */
export function drawBays(context, look, { bays }, frame, time, size) {
  for (const bay of bays.filter(({ xy }) => xy)) {
    const pixel = pixelOf(frame, bay.xy).map((at) => at + BAY_SIGN_PX), isFull = spacesTaken(bay, time) >= bay.spaces;
    stampCopy(context, "square", pixel, 1.5 * size, isFull ? look.navy : "#fff", look.navy, size / 4);
    stampCopy(context, "parking", pixel, 1.5 * size, null, isFull ? "#fff" : look.navy, size / 3.4);
  }
}

export function drawDepots(context, look, { sites }, frame, size) {
  const marks = {
    depot: ["square", 1.4 * size, look.navy, "#fff", 1.5],
    hub: ["hub", 1.6 * size, look.unstable, "#fff", 1.5],
    charger: ["bolt", 1.7 * size, look.orange, look.ink, 0.9],
  };
  for (const { id, xy, role = "depot" } of sites) {
    const [x, y] = pixelOf(frame, xy), [shape, ...paint] = marks[role];
    stamp(context, shape, [x, y], ...paint);
    if (sites.length <= clamp(frame.scale / 50, 3, MOST_DEPOT_LABELS)) drawPlaceLabel(context, look, frame, id, [x, y], 2 * size + 7, look.navy);
  }
}

export function drawChosenPlace(context, look, place, frame, time, size) {
  if (!place?.xy || !isKnown(place, time)) return;
  const [x, y] = pixelOf(frame, place.xy);
  stamp(context, "dot", [x, y], size + 9, null, look.navy, 2);
  drawPlaceLabel(context, look, frame, nameOf(place), [x, y], -size - 20, look.navy);
}
