// The measures that a planner can choose, and the way between them and a scheme's keys.
// A measure has a `kind`, `places` and `values`, and makes one row of its kind's `section` for each place.
// A hub also has the row of its `bikes`.

import { capitalised } from "../../animation/web/words.js";

export const PLACE_KEYS = ["street", "links", "area", "zone", "lon", "lat", "x", "y", "node", "from", "to"];
const ON_STREETS = ["street", "links", "area"];
const COMPASS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];
const ORDERS_ON_A_BIKE = 8; // Our own guess, like the other figures that a form starts with.

export const number = (key, label, more) => ({ key, label, type: "number", isNeeded: true, ...more });
const choice = (key, label, options, more) => ({ key, label, type: "choice", options, ...more });
const HOURS = [{ key: "start", label: "From (as 07:00)", hint: "all day" }, { key: "end", label: "Until", hint: "all day" }];
const ticks = (key, label, options, more) => ({ key, label, type: "ticks", options, ...more });
const FUELS = ticks("fuels", "Only these fuels (none ticked: all)", { diesel: "Diesel", petrol: "Petrol", electric: "Electric" });

/** By name. `called` begins a scheme's name, `colour` names one of the map's, and `is` knows a row as its own. */
export function measureKinds({ currency, freight, classes }) {
  const vehicles = Object.fromEntries(classes.map(([name, label]) => [name, capitalised(label)]));
  const loadKey = (name) => (name ? `capacity_${name}` : "capacity"), loads = Object.entries(freight?.loads ?? {});
  const carriers = freight?.carriers ?? [], ofBikes = { part: "bikes" };
  const change = (title, called, key, values, fields, modes = ON_STREETS) =>
    ({ title, called, section: "change", colour: "purple", modes, values, fields: [...fields, ...HOURS], is: (row) => key in row });
  return {
    close: change("Close streets", "Closing", "closed", { closed: true }, []),
    oneway: change("Make one-way", "One-way", "oneway", {}, [
      choice("oneway", "Traffic may only go", { "": "choose…", ...Object.fromEntries(COMPASS.map((way) => [way, way])) }, { isNeeded: true, isWide: true }),
    ], ["street", "links"]),
    slow: change("Set a speed limit", "A speed limit for", "speed_kmh", { speed_kmh: 30 }, [number("speed_kmh", "Speed limit (km/h)", { isWide: true })]),
    narrow: change("Narrow the road", "Narrowing", "capacity_factor", { capacity_factor: 0.5 }, [
      number("capacity_factor", "Share of its capacity that is left (0.5 is half)", { isWide: true }),
    ]),
    charge: {
      title: "Charge drivers", called: "A charge for", section: "charge", colour: "green", modes: ["area", "street", "links"], values: { amount: 2 },
      fields: [
        number("amount", `Amount (${currency})`), choice("per", "Paid", { "": "at each entry", day: "once a day", km: "for each km" }),
        ...HOURS, ticks("classes", "Only these pay (none ticked: all)", vehicles), FUELS,
      ],
    },
    restrict: {
      title: "Keep vehicles out", called: "A ban for", section: "restriction", colour: "ink", modes: ON_STREETS, values: {},
      fields: [
        ticks("classes", "Keep out", vehicles, { isNeeded: true, unless: "fuels" }), FUELS,
        { key: "except_delivery", label: "Except those that start or stop there", type: "tick" }, ...HOURS,
      ],
    },
    bays: {
      title: "Add loading bays", called: "Loading bays", section: "bay", colour: "navy", modes: ["points"], needsFreight: true, values: { spaces: 2 },
      fields: [number("spaces", "Spaces in each")],
    },
    hub: {
      title: "Open a bike hub", called: "A bike hub", section: "site", colour: "navy", modes: ["point"], needsFreight: true, is: (row) => row.hub === true,
      values: { hub: true, handling_min: 10 },
      bikes: {
        type: "cargo bike", kind: "bike", count: 4, ...Object.fromEntries(loads.map(([name, usual]) => [loadKey(name), Math.ceil(ORDERS_ON_A_BIKE * usual) || 1])),
        shift_start: freight?.start, flexible_start: true, max_trips: 10, cost_per_hour: freight?.costPerHour, carrier: carriers[0] || undefined,
      },
      fields: [
        number("count", "Cargo bikes", ofBikes), ...loads.map(([name]) => number(loadKey(name), `Load of each${name && ` (${name})`}`, ofBikes)),
        { key: "shift_start", label: "From", isNeeded: true, ...ofBikes }, { key: "shift_end", label: "Until", hint: "any time", ...ofBikes },
        number("cost_per_hour", `A bike's hour (${currency})`, ofBikes), number("handling_min", "Minutes to pass goods on"),
        ...(carriers.length > 1 ? [choice("carrier", "Run by", Object.fromEntries(carriers.map((name) => [name, name])), ofBikes)] : []),
      ],
    },
    road: {
      title: "Build a road", called: "A road", section: "new_link", colour: "purple", modes: ["ends"], values: { lanes: 1 },
      fields: [
        number("lanes", "Lanes each way"), number("speed_kmh", "Speed (km/h)", { isNeeded: false, hint: "as nearby" }),
        { key: "oneway", label: "One-way, from its first end", type: "tick" },
      ],
    },
  };
}

const only = (row, wanted) => Object.fromEntries(Object.entries(row).filter(([key]) => wanted(key)));

export function newMeasure(kinds, kind) {
  const { values, bikes, modes } = structuredClone(only(kinds[kind], (key) => key !== "is"));
  return { kind, mode: modes[0], places: [], values, bikes };
}

/** The draft of a scheme with these keys. Rows that differ only in place are one measure; what no form shows is the `rest`. */
export function draftOf(kinds, keys) {
  const { extends: _, name = "", appraisal = {}, ...rest } = structuredClone(keys), measures = [];
  const take = (section, wanted) => {
    if (!Array.isArray(rest[section])) return [];
    const taken = rest[section].filter((row) => row?.constructor === Object && wanted(row));
    rest[section] = rest[section].filter((row) => !taken.includes(row));
    if (!rest[section].length) delete rest[section];
    return taken;
  };
  for (const [kind, { section, modes, is = () => true }] of Object.entries(kinds)) {
    for (const row of take(section, is)) {
      const place = only(row, (key) => PLACE_KEYS.includes(key)), values = only(row, (key) => !(key in place));
      const mode = modes.find((each) => each in place) ?? modes[0];
      const [bikes = {}] = kind === "hub" ? take("vehicle", (vehicle) => vehicle === rest.vehicle.find((each) => each?.depot === row.id)) : [];
      const alike = ["street", "points"].includes(mode) && measures.find((each) =>
        each.kind === kind && each.mode === mode && JSON.stringify(each.values) === JSON.stringify(values));
      if (alike) alike.places.push(place);
      else measures.push({ kind, mode, places: [place], values, bikes });
    }
  }
  return { name: String(name), measures, appraisal, rest };
}

/** The scheme's `keys`, and for each row's dotted name, as in "change.1", its measure and the `part` that holds its values. */
export function keysOf(kinds, { name, measures, appraisal, rest }, takenIds) {
  const keys = { name, ...structuredClone(rest) }, rows = new Map(), ids = new Set([...takenIds, ...measures.map(({ values }) => values.id)]);
  const add = (section, row, measure, part) => rows.set(`${section}.${(keys[section] ??= []).push(row) - 1}`, { measure, part });
  for (const measure of measures) {
    const { kind, places, values, bikes } = measure;
    for (let count = 1; kind === "hub" && !values.id; count++) if (!ids.has(`Hub ${count}`)) ids.add((values.id = `Hub ${count}`));
    for (const place of places) add(kinds[kind].section, { ...place, ...values }, measure, "values");
    if (kind === "hub") add("vehicle", { ...bikes, depot: values.id }, measure, "bikes");
  }
  if (Object.keys(appraisal).length) keys.appraisal = appraisal;
  return { keys, rows };
}
