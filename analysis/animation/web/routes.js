// A truck's way on the map.

import { drawLabel, FONT, pixelOf, strokePlaces } from "./canvas.js";
import { clamp, truckAt, wayBetween } from "./data.js";
import { outlookAt, routeAt } from "./outlook.js";

/** The last few minutes of it. */
export function drawTrail(context, look, truck, frame, time) {
  if (!truckAt(truck, time)) return;
  strokePlaces(context, frame, wayBetween(truck, time - look.trail, time), `${look.blue}b0`, clamp(frame.scale / 220, 2, 3.5));
}

/** Solid where the truck has been, dotted where it means to go, and over a band where the morning's plan went. */
export function drawRoute(context, look, scene, truck, frame, time, weight) {
  const { driven, ahead, givenUp } = routeAt(scene, truck, time);
  strokePlaces(context, frame, givenUp, `${look.muted}99`, 11 * weight);
  for (const line of [driven, ahead]) strokePlaces(context, frame, line, "#fff", 6 * weight);
  // From the far end, so that the dots stand still as the truck drives.
  strokePlaces(context, frame, ahead.reverse(), look.blue, 3 * weight, [0.5, 6 * weight]);
  strokePlaces(context, frame, driven, look.blue, 3.5 * weight);
}

/** Stops at one place share a label, such as "3–5". */
export function drawStopNumbers(context, look, scene, truck, frame, time, size) {
  const labels = [];
  outlookAt(scene, time).tours.get(truck.id).stops.forEach((stop, index) => {
    const xy = scene.byId.customer.get(stop.customer)?.xy;
    if (!xy) return;
    const [x, y] = pixelOf(frame, xy), last = labels.at(-1);
    if (last && Math.hypot(x - last.x, y - last.y) < 16) last.to = index + 1;
    else labels.push({ x, y, from: index + 1 });
  });
  for (const { x, y, from, to } of labels) {
    drawLabel(context, look, to ? `${from}–${to}` : `${from}`, [x, y - size - 9], `700 12px ${FONT}`, look.blue);
  }
}
