// What may be shown at a time of day. The page never looks past the next news: an incident, a breakdown, or a
// truck's own replan. Up to that horizon it shows what was driven, and beyond it what the plan in force expects.

import { countUpTo, linkPlaces, NEVER, rising, truckAt, wayBetween } from "./data.js";

export const isSurprise = ({ kind }) => kind === "incident" || kind === "breakdown";
export const isKnown = (customer, time) => customer.known_at_min == null || customer.known_at_min <= time;
export const nextSurprise = ({ events }, time) => events.find((event) => isSurprise(event) && event.start_min > time)?.start_min ?? Infinity;

/** `tours` by truck, and `stops` by customer: the last, where an order is split. The same object comes back until there is news. */
export function outlookAt(scene, time) {
  scene.newsTimes ??= rising(scene.events.map((event) => event.start_min));
  const news = countUpTo(scene.newsTimes, time);
  if (scene.outlook?.news !== news) {
    const tours = new Map(scene.trucks.map((truck) => [truck.id, tourAt(scene, truck, time)]));
    const inTurn = [...tours.values()].flatMap((tour) => tour.stops).sort((one, other) => one.start_min - other.start_min);
    const stops = new Map(inTurn.map((stop) => [stop.customer, stop]));
    scene.outlook = { news, tours, stops };
  }
  return scene.outlook;
}

/** `versions` are the truck's plans so far, from the morning's to the one in force. */
function tourAt(scene, truck, time) {
  const versions = truck.versions.filter((version) => version.from_min <= time);
  const horizon = Math.min(nextSurprise(scene, time), truck.versions[versions.length]?.from_min ?? Infinity);
  if (horizon === Infinity || !versions.length) return { versions, horizon: Infinity, stops: truck.stops };
  const driven = truck.stops.filter((stop) => stop.arrive_min <= horizon);
  const reached = new Set(driven.map((stop) => stop.customer));
  const expected = versions.at(-1).stops.filter((stop) => !reached.has(stop.customer));
  return { versions, horizon, stops: [...driven, ...expected] };
}

/** The lines that a truck has `driven`, has `ahead`, and has `givenUp` of the morning's plan. */
export function routeAt(scene, truck, time) {
  const { versions } = outlookAt(scene, time).tours.get(truck.id);
  const restOf = (version) => version.rest.flatMap((link) => linkPlaces(scene.roads, link));
  const inForce = versions.at(-1);
  const willChange = versions.length < truck.versions.length;
  const hasTour = !willChange || inForce.stops.length > 0 || truckAt(truck, time);
  const ahead = hasTour ? wayBetween(truck, time, willChange ? Math.max(inForce.left_min, time) : NEVER) : [];
  return {
    driven: wayBetween(truck, -NEVER, time),
    ahead: willChange ? [...ahead, ...restOf(inForce)] : ahead,
    givenUp: versions.length > 1 ? restOf(versions[0]) : [],
  };
}
