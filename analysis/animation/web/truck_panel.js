// A truck's day in the panel: its stops as things stand, and after a replan the morning's plan beside them.

import { eventsOn, isServed, isUnloading, NEVER, truckAt } from "./data.js";
import { atSiteText, batteryText } from "./last_mile.js";
import { outlookAt } from "./outlook.js";
import { heading, linkTo, tableOf, tableRow } from "./panel.js";
import { thingOf } from "./picking.js";
import { clockText, counted, element, inScene, minutesText, nameOf, numberText, setText, windowText } from "./words.js";

export function truckDetails(player, selected) {
  const { scene } = selected, truck = thingOf(selected);
  const tourOf = (time) => outlookAt(scene, time).tours.get(truck.id);
  const tour = tourOf(player.time), morning = tour.versions.length > 1 ? tour.versions[0].stops : null;
  const rows = tour.stops.map((stop, index) => stopRow(player, scene, stop, index + 1, morning));
  const kept = new Set(tour.stops.map((stop) => stop.customer));
  const dropped = (morning ?? []).filter((stop) => !kept.has(stop.customer));
  const headings = ["Stop", "Customer", "Arrives", ...(morning ? ["Morning's plan"] : []), "Window"];
  const doing = element("p.doing"), battery = element("p");
  const parts = [
    ...heading(inScene(truck.kind === "bike" ? "Bike" : "Truck", scene), truck.id),
    element("p", [truck.name, tourText(truck, tour)].filter(Boolean).join(". ")),
    ...tour.versions.slice(1).map((version) => element("p.news", newsText(version))),
    doing,
    ...(truck.battery_kwh == null ? [] : [battery]),
    tableOf(headings, [...rows, ...dropped.map((stop) => stopRow(player, scene, stop, null, morning))]),
  ];
  if (tour.stops.some((stop) => stop.expected)) parts.push(element("p.aside", "Times in italics are what the plan expects."));
  return {
    parts,
    key: (time) => [tourOf(time).versions.length, tourOf(time).horizon].join(),
    update(time) {
      setText(doing, doingText(scene, truck, time));
      setText(battery, batteryText(truck, time));
      rows.forEach((row, index) => row.classList.toggle("done", isServed(tour.stops[index], time)));
    },
  };
}

/** `number` is null for a stop of the morning's plan that the truck no longer has. */
function stopRow(player, scene, stop, number, morning) {
  const customer = scene.byId.customer.get(stop.customer) ?? {};
  const arrival = number ? element(stop.expected ? "i" : "span", clockText(stop.arrive_min)) : "dropped";
  const late = stop.late_min > 0 ? `, ${minutesText(stop.late_min)} late` : "";
  const cells = [number ?? "–", linkTo(player, { scene, customer: stop.customer }), arrival];
  if (morning) {
    const place = morning.findIndex((each) => each.customer === stop.customer);
    const moved = place + 1 === number ? "" : element("small", ` as\u00a0stop\u00a0${place + 1}`);
    cells.push(place < 0 ? "not in it" : element("span", clockText(morning[place].arrive_min), moved));
  }
  return tableRow("td", [...cells, windowText(customer) + late]);
}

function tourText(truck, { horizon, stops, versions }) {
  if (truck.depart_min == null || truck.depart_min >= horizon) {
    return stops.length ? `Has ${counted(stops.length, "stop")} to make.` : "Has no tour.";
  }
  const leaves = `Leaves ${truck.depot} at ${clockText(truck.depart_min)}`;
  if (versions.some(({ change }) => change === "breakdown") || (truck.return_min ?? NEVER) > horizon) return `${leaves}.`;
  const back = truck.return_min == null ? "not back when the day ends" : `back at ${clockText(truck.return_min)}`;
  return `${leaves}, ${back}${truck.distance_km == null ? "" : `, ${numberText(truck.distance_km)} km`}.`;
}

function newsText({ from_min: at, change }) {
  return change === "breakdown" ? `Broke down at ${clockText(at)}.` : `Replanned at ${clockText(at)}${change && `: ${change}`}.`;
}

function doingText(scene, truck, time) {
  const stop = truck.stops.find((each) => each.arrive_min <= time && time < each.depart_min);
  if (eventsOn(scene, "breakdown", time).some((event) => event.truck === truck.id)) return "Now: broken down";
  const [place, soon] = [time, time + 0.05].map((at) => truckAt(truck, at)?.xy.join());
  if (!stop) return atSiteText(truck, time) ?? (!place ? "Now: not out" : place === soon ? "Now: standing" : "Now: on its way");
  const name = nameOf(scene.byId.customer.get(stop.customer) ?? { id: stop.customer });
  if (!isUnloading(stop, time)) return `Now: waiting at ${name}`;
  return [`Now: at ${name}`, parkingText(scene, stop)].filter(Boolean).join(", ");
}

export function parkingText({ kerbMatters }, { parking, bay }) {
  return kerbMatters ? { street: "double-parked", bay: `in bay ${bay}`, "off-street": "off the street" }[parking] : null;
}
