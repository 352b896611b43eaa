// The film's data, and questions about it. Times are minutes after midnight; places are page units, north up.

import { byId } from "./words.js";

export const NEVER = 1e6; // As NEVER_MIN in events.py.
export const MOST_MARKED_CUSTOMERS = 100; // Two searches of a large fleet agree on hardly any visit.
const ARRAY_KINDS = {
  int8: Int8Array, uint8: Uint8Array, uint16: Uint16Array, int32: Int32Array, uint32: Uint32Array, float32: Float32Array,
};

async function inflate(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

/** The reverse of `Packer` in packing.py. */
function unpack(buffer, kind) {
  if (kind in ARRAY_KINDS) return new ARRAY_KINDS[kind](buffer);
  const value = JSON.parse(new TextDecoder().decode(buffer));
  if (kind !== "table") return value;
  return value.data.map((cells) => Object.fromEntries(cells.map((cell, index) => [value.columns[index], cell])));
}

/** `data`, with all that was packed put in its place. */
export async function unpacked({ data, packs }) {
  const buffers = await Promise.all(packs.map(inflate));
  const unpackWithin = (holder) => {
    for (const [key, value] of Object.entries(holder)) {
      if (value?.packed != null) holder[key] = unpack(buffers[value.packed], value.kind);
      else if (value && typeof value === "object") unpackWithin(value);
    }
  };
  unpackWithin(data);
  return data;
}

export async function loadFilm() {
  const film = await unpacked(JSON.parse(byId("data").textContent));
  film.scenes.forEach((scene, index) => {
    let latest = -Infinity;
    scene.cars.allLeft = scene.cars.leave.map((leave) => (latest = Math.max(latest, leave)));
    scene.surplus = film.contrast?.surplus[index] ?? [];
    scene.twins = film.contrast?.twins[index];
    scene.differences = new Map(film.contrast?.customers);
    scene.marked = new Set([...scene.differences.keys()].slice(0, MOST_MARKED_CUSTOMERS));
    joinFleet(scene);
  });
  return film;
}

/** Gives each truck its track, stops, spells and versions, each bay its stops, and each site what happens there. */
function joinFleet(scene) {
  const lookUp = (things) => new Map(things.map((thing) => [thing.id, thing]));
  scene.byId = { customer: lookUp(scene.customers), truck: lookUp(scene.trucks), bay: lookUp(scene.bays), depot: lookUp(scene.sites) };
  for (const place of [...scene.customers, ...scene.bays]) place.xy = place.x == null ? null : [place.x, place.y];
  for (const bay of scene.bays) bay.stops = [];
  for (const site of scene.sites) Object.assign(site, { spells: [], transfers: scene.transfers.filter(({ hub }) => hub === site.id) });
  const versions = new Map(scene.versions);
  let first = 0;
  for (const truck of scene.trucks) {
    truck.track = scene.tracks.subarray(first, (first += 3 * truck.rows));
    Object.assign(truck, { stops: [], spells: [] });
    truck.versions = versions.get(truck.id) ?? [];
    for (const version of truck.versions) {
      version.stops = version.stops.map(([customer, arrive_min, start_min, depart_min]) =>
        ({ truck: truck.id, customer, arrive_min, start_min, depart_min, expected: true }));
    }
  }
  for (const spell of scene.spells) {
    scene.byId.truck.get(spell.truck)?.spells.push(spell);
    scene.byId.depot.get(spell.site)?.spells.push(spell);
  }
  for (const stop of scene.stops) {
    scene.byId.truck.get(stop.truck)?.stops.push(stop);
    scene.byId.bay.get(stop.bay)?.stops.push(stop);
  }
}

/** How many of the rising values are at most `value`, reading every `stride`-th. */
export function countUpTo(values, value, stride = 1) {
  let low = 0, high = values.length / stride;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle * stride] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const rising = (times) => Float64Array.from(new Set(times)).sort();
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const sliceAmong = (borders, time) => clamp(countUpTo(borders, time) - 1, 0, borders.length - 2);
export const sliceAt = ({ day }, time) => sliceAmong(day.borders, time);
export const linkFlow = ({ day, roads }, slice, link) => day.flow[slice * roads.count + link] * day.flowStep;
export const linkTime = ({ day, roads }, slice, link) => Math.expm1(day.time[slice * roads.count + link] / day.timeCodes) / 100;
export const during = (event, time) => event.start_min <= time && time < event.end_min;
export const isMoment = ({ kind }) => kind === "replan" || kind === "breakdown";
export const eventsOn = ({ events }, kind, time) => events.filter((event) => event.kind === kind && during(event, time));
export const isServed = (stop, time) => stop?.arrive_min != null && !stop.expected && time >= (stop.start_min ?? stop.arrive_min);
export const isUnloading = (stop, time) => stop.start_min <= time && time < stop.depart_min;
export const spacesTaken = ({ stops }, time) => new Set(stops.filter((stop) => isUnloading(stop, time)).map(({ truck }) => truck)).size;

export const isDoubleParked = ({ kerbMatters }, { stops }, time) =>
  kerbMatters && stops.some((stop) => stop.parking === "street" && isUnloading(stop, time));

/** The links of each street, by its name. */
export function streetsOf({ roads }) {
  if (!roads.streets) {
    roads.streets = new Map();
    roads.words.forEach(({ name }, link) => {
      if (name && !roads.streets.has(name)) roads.streets.set(name, []);
      roads.streets.get(name)?.push(link);
    });
  }
  return roads.streets;
}

export function linkPlaces({ first, points }, link) {
  const places = [];
  for (let point = first[link]; point < first[link + 1]; point++) places.push([points[2 * point], points[2 * point + 1]]);
  return places;
}

/** Sets `out` to the place that lies a share of the way along a link, and `aside` towards the kerb. */
export function locate({ first, along, points, kerbward }, link, share, aside, out = []) {
  let point = first[link];
  while (point < first[link + 1] - 2 && along[point + 1] < share) point++;
  const part = (share - along[point]) / (along[point + 1] - along[point] || 1);
  for (let axis = 0; axis < 2; axis++) {
    const from = 2 * point + axis, to = from + 2;
    const shift = (kerbward[from] + part * (kerbward[to] - kerbward[from])) / 127;
    out[axis] = points[from] + part * (points[to] - points[from]) + aside * shift;
  }
  return out;
}

/** A truck's place and heading, or null while it is not out. Its track is rows of time, x and y. */
export function truckAt({ track }, time) {
  const rounded = Math.fround(time); // As the track's times are.
  if (!(rounded >= track[0] && rounded <= track.at(-3))) return null;
  const row = 3 * clamp(countUpTo(track, rounded, 3) - 1, 0, track.length / 3 - 2);
  const part = (rounded - track[row]) / (track[row + 3] - track[row] || 1);
  const step = (at) => [track[at + 4] - track[at + 1], track[at + 5] - track[at + 2]];
  let moving = row;
  while (moving > 0 && Math.hypot(...step(moving)) < 1e-6) moving -= 3;
  const [dx, dy] = step(row), [east, north] = step(moving);
  return { xy: [track[row + 1] + part * dx, track[row + 2] + part * dy], heading: Math.atan2(north, east) };
}

/** The places that a truck passes from one time to another. */
export function wayBetween(truck, from, to) {
  const { track } = truck, places = [truckAt(truck, from)?.xy];
  for (let row = 3 * countUpTo(track, from, 3); track[row] <= Math.fround(to); row += 3) places.push([track[row + 1], track[row + 2]]);
  return [...places, truckAt(truck, to)?.xy].filter(Boolean);
}

/** The largest of 1, 2, 5, 10, 20 and so on that is at most `value`. */
export function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((step) => step * power <= value) ?? 1);
}
