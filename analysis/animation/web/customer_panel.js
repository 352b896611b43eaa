// A customer or a loading bay in the panel. With two scenes, a customer has a column for each.

import { isServed, spacesTaken } from "./data.js";
import { isKnown, nextSurprise, outlookAt } from "./outlook.js";
import { action, factsTable, heading, linkTo, tableOf, tableRow } from "./panel.js";
import { thingOf } from "./picking.js";
import { parkingText } from "./truck_panel.js";
import { clockText, counted, element, inScene, minutesText, nameOf, setText, spanText, windowText } from "./words.js";

export function customerDetails(player, selected) {
  const { film, time } = player, customer = thingOf(selected);
  const scenes = film.scenes.filter((scene) => thingOf(selected, scene));
  const stopsAt = (at) => scenes.map((scene) => outlookAt(scene, at).stops.get(customer.id));
  const key = (at) => JSON.stringify([isKnown(customer, at), stopsAt(at), scenes.map((scene) => nextSurprise(scene, at))]);
  const parts = [...heading(customer.name ? `Customer ${customer.id}` : "Customer", nameOf(customer))];
  if (customer.address) parts.push(element("p", customer.address));
  parts.push(...customer.own.map(([label, cell]) => element("p.own", `${label}: ${cell}`)));
  if (!isKnown(customer, time)) {
    const comesIn = action(() => player.pauseAt(customer.known_at_min), "Go to when it does");
    return { parts: [...parts, element("p", "This order has not come in yet. ", comesIn)], key };
  }
  const stops = stopsAt(time);
  parts.push(factsTable(scenes, scenes.map((scene, index) => visitFacts(player, scene, thingOf(selected, scene), stops[index]))));
  if (stops.some((stop) => stop?.expected)) parts.push(element("p.aside", "Times in italics are what the plan expects."));
  const difference = selected.scene.differences.get(customer.id);
  if (difference) parts.push(element("p.differs", `What differs: ${difference}.`));
  const visit = selected.scene.stops.find((stop) => stop.customer === customer.id);
  if (visit) parts.push(element("p.aside", action(() => player.pauseAt(visit.arrive_min), "Go to the truck's arrival")));
  return { parts, key };
}

function visitFacts(player, scene, customer, stop) {
  if (!stop) return { Unserved: unservedText(scene, customer, player.time), Window: windowText(customer) };
  const timed = (text) => element(stop.expected ? "i" : "span", text);
  const { arrive_min: arrive, start_min: start, depart_min: depart } = stop;
  const loads = [...outlookAt(scene, player.time).tours.values()].flatMap((tour) => tour.stops).filter((each) => each.customer === customer.id).length;
  const wait = start - arrive >= 0.05 ? minutesText(start - arrive) : "none";
  return {
    Truck: linkTo(player, { scene, truck: stop.truck }),
    Arrival: timed(clockText(arrive)),
    Wait: start != null && timed(wait),
    Service: start != null && depart != null && timed(`${spanText(start, depart)} (${minutesText(depart - start)})`),
    Window: windowText(customer),
    Late: stop.late_min > 0 && minutesText(stop.late_min),
    Parking: parkingText(scene, stop),
    Hub: [...new Set(scene.transfers.filter((lot) => lot.customer === customer.id && !stop.expected).map(({ hub }) => hub))].join(", "),
    Loads: loads > 1 && `${loads}, of which this is the last`,
  };
}

/** The day's last word on an order may tell of news that is still to come. */
function unservedText(scene, customer, time) {
  const isOpen = nextSurprise(scene, time) < Infinity || scene.stops.some((stop) => stop.customer === customer.id);
  return isOpen && customer.xy ? "in no truck's tour so far" : customer.reason ?? "no truck reached it";
}

export function bayDetails(player, selected) {
  const { scene } = selected, bay = thingOf(selected), taken = element("p.doing");
  const stopsAt = (time) => bay.stops.filter((stop) => outlookAt(scene, time).stops.get(stop.customer) === stop);
  const stops = stopsAt(player.time).sort((one, other) => one.start_min - other.start_min);
  const rows = stops.map(({ truck, customer, start_min: start, depart_min: depart }) =>
    tableRow("td", [spanText(start, depart), linkTo(player, { scene, truck }), linkTo(player, { scene, customer })]));
  return {
    parts: [...heading(inScene("Loading bay", scene), bay.id), taken, tableOf(["Taken", "Truck", "For"], rows)],
    key: (time) => stopsAt(time).length,
    update(time) {
      setText(taken, `Now: ${spacesTaken(bay, time)} of ${counted(bay.spaces, "space")} taken`);
      rows.forEach((row, index) => row.classList.toggle("done", isServed(stops[index], time)));
    },
  };
}
