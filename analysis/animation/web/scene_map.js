// A scene's map. Its lower canvas changes only with the slice, an event or the view.

import { drawLabel, pixelOf } from "./canvas.js";
import { countUpTo, isDoubleParked, isServed, linkTime, rising, sliceAt, truckAt } from "./data.js";
import { StreetMap } from "./map.js";
import { isKnown, nextSurprise } from "./outlook.js";
import { thingsAt } from "./picking.js";
import { drawGround, drawStreets, fillRings, nearestLink } from "./roads.js";
import { drawClosures, drawQueues, drawRules, drawSurplus } from "./signs.js";
import { drawStreetNames } from "./street_names.js";
import { drawVehicles } from "./vehicles.js";
import { counted, setText, THOUSANDS } from "./words.js";

const isUnstable = (zone, time) => zone.unstable.some(([from, to]) => from <= time && time < to);

/** A number that stays the same for as long as the lower canvas does. */
function roadsEpoch(scene, time) {
  scene.roadsTimes ??= rising([
    ...scene.day.borders,
    ...scene.roads.shownFrom,
    ...scene.zones.flatMap((zone) => zone.unstable.flat()),
    ...[...scene.queues, ...scene.events.filter((event) => event.links.length)].flatMap((each) => [each.start_min, each.end_min]),
  ]);
  return countUpTo(scene.roadsTimes, time);
}

function drawRoads(context, look, scene, frame, time, withDifferences) {
  drawGround(context, look, scene, frame);
  const unstable = scene.zones.filter((zone) => isUnstable(zone, time));
  for (const zone of unstable) {
    fillRings(context, frame, zone.rings, `${look.unstable}33`, "evenodd");
    Object.assign(context, { strokeStyle: look.unstable, lineWidth: 1.1 }).setLineDash([5, 4]);
    context.stroke();
    context.setLineDash([]);
  }
  if (withDifferences) drawSurplus(context, look, scene, frame, time);
  drawRules(context, look, scene, frame, time);
  const { freeTime } = scene.roads, slice = sliceAt(scene, time);
  drawStreets(context, look, scene, frame, time, (link) => (freeTime[link] ? linkTime(scene, slice, link) / freeTime[link] : 1));
  drawQueues(context, look, scene, frame, time);
  drawClosures(context, look, scene, frame, time);
  drawStreetNames(context, look, scene, frame);
  for (const zone of frame.scale > 400 ? unstable : []) {
    drawLabel(context, look, zone.name, pixelOf(frame, zone.xy), "italic 600 14px Georgia, serif", "#54397d");
  }
}

export class SceneMap extends StreetMap {
  draw() {
    const { scene, viewer: player } = this, { film, time, marksDifferences } = player;
    this.paint(
      [roadsEpoch(scene, time), marksDifferences],
      (context, frame) => drawRoads(context, film.look, scene, frame, time, marksDifferences),
      (context, frame) => drawVehicles(context, film.look, scene, frame, player),
    );
    setText(this.element.querySelector(".status"), this.status(time));
  }

  status(time) {
    const { scene } = this, { customers, trucks, stops, cost } = scene;
    if (!customers.length) return "";
    const served = stops.filter((stop) => stop.completes && isServed(stop, time)).length;
    const known = customers.filter((customer) => isKnown(customer, time)).length;
    const out = trucks.filter((truck) => truckAt(truck, time));
    const parked = out.filter((truck) => isDoubleParked(scene, truck, time)).length;
    const bikes = out.filter(({ kind }) => kind === "bike").length;
    const outText = `${counted(out.length - bikes, "truck")}${bikes ? ` and ${counted(bikes, "bike")}` : ""} out`;
    const isSettled = nextSurprise(scene, time) === Infinity && known === customers.length
      && !scene.events.some((event) => event.kind === "replan" && event.start_min > time);
    const parts = [`${THOUSANDS.format(served)} of ${THOUSANDS.format(known)} served`, outText, parked && `${parked} double-parked`, isSettled && `day's cost ${cost}`];
    return parts.filter(Boolean).join(" · ");
  }

  /** Selects the truck, customer, bay or street at a pixel, in that order, and offers whatever else is there. */
  pick(pixel, reach) {
    const { scene, frame, viewer: player } = this;
    const things = thingsAt(scene, frame, pixel, reach, player.time);
    if (things.length) return player.pick(things[0], things);
    const link = nearestLink(player.film.look, scene, frame, pixel, reach, player.time);
    player.select(link < 0 ? null : { scene, link });
  }
}
