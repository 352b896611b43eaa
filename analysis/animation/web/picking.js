// What lies at a place on the map, and where a selection lies.
// A selection is {scene} with one of `truck`, `customer`, `bay` and `depot` (ids) or `link` (a position), or else {contrast}.

import { pixelOf } from "./canvas.js";
import { linkPlaces, streetsOf, truckAt } from "./data.js";
import { isKnown, outlookAt, routeAt } from "./outlook.js";
import { BAY_SIGN_PX } from "./places.js";

const KINDS = ["truck", "customer", "bay", "depot"];
export const kindOf = (selected) => KINDS.find((kind) => selected[kind] != null);
export const thingOf = (selected, scene = selected.scene) => scene?.byId[kindOf(selected)]?.get(selected[kindOf(selected)]);

/** The trucks, then the customers, bays and depots that are within reach of a pixel, each nearest first. */
export function thingsAt(scene, frame, pixel, reach, time) {
  const awayFrom = ([x, y], shift) => Math.hypot(x + shift - pixel[0], y + shift - pixel[1]);
  const near = (kind, things, placeOf, within, shifts = [0]) => things
    .filter(placeOf)
    .map((thing) => ({ id: thing.id, away: Math.min(...shifts.map((shift) => awayFrom(pixelOf(frame, placeOf(thing)), shift))) }))
    .filter(({ away }) => away <= within)
    .sort((one, other) => one.away - other.away)
    .map(({ id }) => ({ scene, [kind]: id }));
  return [
    ...near("truck", scene.trucks, (truck) => truckAt(truck, time)?.xy, reach),
    ...near("customer", scene.customers, (customer) => isKnown(customer, time) && customer.xy, 0.7 * reach),
    ...near("bay", scene.bays, (bay) => bay.xy, 0.7 * reach, [0, BAY_SIGN_PX]),
    ...near("depot", scene.sites, (site) => site.xy, 0.7 * reach),
  ];
}

/** The places that must be in view to see a selection: a truck's route, a whole street, or one place. */
export function placesOf(selected, time) {
  const { scene, link } = selected;
  if (selected.contrast) return [];
  if (link != null) return linksIn(scene, selected).flatMap((each) => linkPlaces(scene.roads, each));
  if (selected.truck == null) return [thingOf(selected).xy].filter(Boolean);
  const { stops } = outlookAt(scene, time).tours.get(selected.truck);
  const doors = stops.map((stop) => scene.byId.customer.get(stop.customer)?.xy).filter(Boolean);
  return [...Object.values(routeAt(scene, thingOf(selected), time)).flat(), ...doors];
}

/** A selected link's position in either scene, or -1 where that has no such link. */
export const linkIn = (scene, selected) => (scene === selected.scene ? selected.link : selected.scene.twins[selected.link]);

/** A selected link, or all those of a selected street. */
export function linksIn(scene, selected) {
  if (selected.wholeStreet) return streetsOf(scene).get(selected.scene.roads.words[selected.link].name) ?? [];
  return [linkIn(scene, selected)].filter((link) => link >= 0);
}
