// The layer that is drawn for every frame: cars, trucks, places, signs and what is selected.

import { pixelOf, stamp, stampCopy } from "./canvas.js";
import { clamp, countUpTo, eventsOn, isDoubleParked, locate, truckAt } from "./data.js";
import { drawBattery } from "./last_mile.js";
import { linkIn, linksIn, thingOf } from "./picking.js";
import { drawBays, drawChosenPlace, drawCustomers, drawDepots } from "./places.js";
import { streetWidth, strokeLinks } from "./roads.js";
import { drawRoute, drawStopNumbers, drawTrail } from "./routes.js";
import { drawSigns } from "./signs.js";

const MOST_REPLANNED_ROUTES = 4; // Shown unasked at one time. More would be a tangle.

export function drawVehicles(context, look, scene, frame, { time, selected, marksDifferences }) {
  const size = clamp(frame.scale / 170, 2.4, 4.8);
  const sizeAmong = (things, crowd) => (things.length > crowd ? clamp(frame.scale / 450, 2.2, size) : size);
  const followed = scene.byId.truck.get(selected?.truck);
  drawChosenLink(context, look, scene, frame, selected);
  drawCars(context, look, scene, frame, time);
  scene.trucks.forEach((truck) => drawTrail(context, look, truck, frame, time));
  const replanned = new Set(eventsOn(scene, "replan", time).map((event) => scene.byId.truck.get(event.truck)));
  for (const truck of followed || replanned.size > MOST_REPLANNED_ROUTES ? [] : replanned) if (truck) drawRoute(context, look, scene, truck, frame, time, 0.6);
  if (followed) drawRoute(context, look, scene, followed, frame, time, 1);
  drawCustomers(context, look, scene, frame, time, sizeAmong(scene.customers, 200), marksDifferences);
  drawBays(context, look, scene, frame, time, sizeAmong(scene.trucks, 40));
  drawDepots(context, look, scene, frame, size);
  drawTrucks(context, look, scene, frame, time, 2.3 * sizeAmong(scene.trucks, 40), followed);
  if (followed) drawStopNumbers(context, look, scene, followed, frame, time, size);
  drawSigns(context, look, scene, frame, time);
  if (selected && !followed) drawChosenPlace(context, look, thingOf(selected, scene), frame, time, size);
}

/** A line beside the kerb, so that the street's own colour still shows. */
function drawChosenLink(context, look, scene, frame, selected) {
  const link = selected?.link == null ? -1 : linkIn(scene, selected);
  if (link < 0) return;
  const { roads } = scene, width = Math.max(streetWidth(roads, frame), 2);
  const kerb = Math.max(...look.widths) * 1.1 * width + 1;
  strokeLinks(context, roads, frame, linksIn(scene, selected), look.blue, 2, kerb + 1);
  strokeLinks(context, roads, frame, [link], look.blue, 5, kerb + 2.5);
}

function drawCars(context, look, { cars, roads }, frame, time) {
  const width = streetWidth(roads, frame), radius = clamp(0.45 * width, 0.65, 2.2);
  const asides = look.widths.map((share) => 0.55 * share * width / frame.scale);
  const place = [0, 0];
  const covered = cars.crowding / frame.scale * 2 * radius; // Where cars would hide the street's colour, they fade.
  Object.assign(context, { fillStyle: look.ink, globalAlpha: clamp(0.28 / covered, 0.15, 0.8) });
  for (let move = countUpTo(cars.allLeft, time), last = countUpTo(cars.enter, time); move < last; move++) {
    if (cars.leave[move] <= time) continue;
    const link = cars.link[move], share = (time - cars.enter[move]) / (cars.leave[move] - cars.enter[move]);
    locate(roads, link, share, asides[roads.rank[link]], place);
    const x = frame.x + frame.scale * place[0], y = frame.y - frame.scale * place[1];
    if (x < 0 || y < 0 || x > frame.width || y > frame.height) continue;
    if (radius < 1.5) { // Too small to look square, and far cheaper than a disc.
      context.fillRect(x - 0.9 * radius, y - 0.9 * radius, 1.8 * radius, 1.8 * radius);
    } else {
      context.beginPath();
      context.arc(x, y, radius, 0, 2 * Math.PI);
      context.fill();
    }
  }
  context.globalAlpha = 1;
}

/** A followed truck is drawn last, and the others pale. */
function drawTrucks(context, look, scene, frame, time, size, followed) {
  const replans = eventsOn(scene, "replan", time);
  const draw = (truck, own) => {
    const now = truckAt(truck, time);
    if (!now) return;
    const pixel = pixelOf(frame, now.xy);
    const replan = replans.find((event) => !event.truck || event.truck === truck.id);
    const age = replan && (time - replan.start_min) / (replan.end_min - replan.start_min);
    if (replan) stamp(context, "dot", pixel, own * (1.6 + age), null, look.blue, 2.5 - 2 * age);
    if (isDoubleParked(scene, truck, time)) stampCopy(context, "dot", pixel, 1.25 * own, `${look.red}30`, look.red, 1.5);
    const isBike = truck.kind === "bike";
    stamp(context, "truck", pixel, isBike ? 0.8 * own : own, isBike ? look.unstable : look.blue, "#fff", own / 7, -now.heading);
    drawBattery(context, look, truck, pixel, time, own);
  };
  context.globalAlpha = followed ? 0.4 : 1;
  for (const truck of scene.trucks) if (truck !== followed) draw(truck, size);
  context.globalAlpha = 1;
  if (followed) draw(followed, Math.max(1.25 * size, 10));
}
