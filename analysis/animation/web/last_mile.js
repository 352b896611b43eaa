// Hubs, charging points and batteries: how they stand at a time of day, on the map and in the panel.

import { stampCopy } from "./canvas.js";
import { clamp, during } from "./data.js";
import { heading, linkTo, tableOf, tableRow } from "./panel.js";
import { thingOf } from "./picking.js";
import { clockText, counted, element, inScene, numberText, setText } from "./words.js";

const LOW_BATTERY = 0.15; // Of a full one.
const DOINGS = { feed: "feeding", charge: "charging at", unload: "unloading at", load: "loading at", wait: "waiting at" };

export const ROLES = { depot: "Depot", hub: "Hub", charger: "Charging point" };

/** What a truck is doing at a hub, a charger or a tip, if it is at one. */
const siteSpellAt = ({ spells }, time) => spells.find((spell) => spell.site && during(spell, time));
const chargingAt = ({ spells }, time) => spells.filter((spell) => spell.kind === "charge" && during(spell, time));

/** It changes evenly through each drive and each charge. Null without a battery. */
function batteryAt(truck, time) {
  if (truck.battery_kwh == null) return null;
  const spell = truck.spells.findLast((each) => each.start_min <= time);
  if (!spell) return truck.battery_kwh;
  const part = clamp((time - spell.start_min) / (spell.end_min - spell.start_min || 1), 0, 1);
  return spell.before_kwh + part * (spell.battery_kwh - spell.before_kwh);
}

/** A gauge under the truck, and a bolt beside that while it charges. */
export function drawBattery(context, look, truck, [x, y], time, size) {
  const level = batteryAt(truck, time);
  if (level == null) return;
  const share = clamp(level / truck.battery_kwh, 0, 1), wide = 2.2 * size, high = Math.max(0.45 * size, 3);
  const left = x - wide / 2, top = y + 1.4 * size;
  Object.assign(context, { fillStyle: "#fff", strokeStyle: level < -1e-6 ? look.red : look.ink, lineWidth: 0.8 });
  context.fillRect(left, top, wide, high);
  context.fillStyle = share < LOW_BATTERY ? look.red : look.green;
  context.fillRect(left, top, share * wide, high);
  context.strokeRect(left, top, wide, high);
  if (chargingAt(truck, time).length) stampCopy(context, "bolt", [left + wide + 0.6 * size, top], 0.8 * size, look.orange, look.ink, 0.8);
}

/** Null unless the truck is at a hub, a charger or a tip. */
export function atSiteText(truck, time) {
  const spell = siteSpellAt(truck, time);
  return spell ? `Now: ${DOINGS[spell.kind]} ${spell.site}` : null;
}

export function batteryText(truck, time) {
  const level = batteryAt(truck, time);
  if (level == null) return "";
  return level < -1e-6 ? `Battery: flat, ${numberText(-level)} kWh short` : `Battery: ${Math.abs(level).toFixed(1)} of ${numberText(truck.battery_kwh)} kWh`;
}

function siteText(site, time) {
  const lots = site.transfers.filter((lot) => lot.arrive_min <= time && !(lot.leave_min != null && lot.leave_min <= time));
  const goods = site.role === "hub" && `goods here for ${counted(new Set(lots.map((lot) => lot.customer)).size, "order")}`;
  const points = site.chargers && `${chargingAt(site, time).length} of ${counted(site.chargers, "charging point")} in use`;
  return goods || points ? `Now: ${[goods, points].filter(Boolean).join(", ")}` : "";
}

/** Its calls are listed only once they have begun, since the day may still change them. */
export function siteDetails(player, selected) {
  const { scene } = selected, site = thingOf(selected), doing = element("p.doing");
  const trucks = scene.trucks.filter((truck) => truck.depot === site.id);
  const callsBy = (time) => site.spells.filter((spell) => spell.start_min <= time).sort((one, other) => one.start_min - other.start_min);
  const calls = callsBy(player.time).map((spell) =>
    tableRow("td", [clockText(spell.start_min), linkTo(player, { scene, truck: spell.truck }), `${spell.kind}s`]));
  const parts = [...heading(inScene(ROLES[site.role], scene), site.id), doing];
  if (site.role !== "charger") {
    const rows = trucks.map(({ id }) => tableRow("td", [linkTo(player, { scene, truck: id })]));
    parts.push(element("p", `${counted(trucks.length, site.role === "hub" ? "vehicle" : "truck")} in use.`), element("table", ...rows));
  }
  if (calls.length) parts.push(tableOf(["From", "Truck", "Does"], calls));
  return { parts, key: (time) => callsBy(time).length, update: (time) => setText(doing, siteText(site, time)) };
}
