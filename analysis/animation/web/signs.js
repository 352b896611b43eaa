// What is marked on the streets: queues, rules in force, incidents, and what one scene uses more than the other.

import { drawPlaceLabel, pixelOf, stamp, strokePlaces } from "./canvas.js";
import { during, eventsOn, locate, truckAt } from "./data.js";
import { isShown, streetWidth, strokeLinks } from "./roads.js";
import { capitalised } from "./words.js";

const MOST_RULE_LABELS = 6;

export const bandWidth = (roads, frame) => 3 * streetWidth(roads, frame) + 4;
export const ruleColours = (look) => ({ change: look.purple, charge: look.green });

export function drawSurplus(context, look, { roads, surplus }, frame, time) {
  const links = [...surplus.keys()].filter((link) => surplus[link] && isShown(roads, link, time));
  strokeLinks(context, roads, frame, links, look.sky, bandWidth(roads, frame), 0.55 * streetWidth(roads, frame));
}

/** Changes and charges, as bands under their streets. */
export function drawRules(context, look, scene, frame, time) {
  for (const [kind, colour] of Object.entries(ruleColours(look))) {
    const links = eventsOn(scene, kind, time).flatMap((event) => event.links);
    strokeLinks(context, scene.roads, frame, links, colour, bandWidth(scene.roads, frame) + 2, 0);
  }
}

/** Dotted, for a street that is closed to some or to all. */
export function drawClosures(context, look, scene, frame, time) {
  const closed = eventsOn(scene, "change", time).filter(({ detail }) => detail === "closed");
  const links = [...eventsOn(scene, "restriction", time), ...closed].flatMap((event) => event.links);
  context.setLineDash([1, 5]);
  strokeLinks(context, scene.roads, frame, links, look.ink, 1.6, 0);
  context.setLineDash([]);
}

/** A row of bars back from the link's end, as long as the queue is. */
export function drawQueues(context, look, { roads, queues }, frame, time) {
  const width = streetWidth(roads, frame), steps = [0, 1, 2, 3, 4, 5, 6, 7, 8];
  context.lineCap = "butt";
  for (const { link, share } of queues.filter((queue) => during(queue, time))) {
    const aside = 0.55 * width * look.widths[roads.rank[link]] / frame.scale;
    const places = steps.map((step) => locate(roads, link, 1 - share * step / steps.at(-1), aside));
    strokePlaces(context, frame, places, look.ink, width + 3, [width / 2 + 2, width / 2 + 1]);
  }
  context.lineCap = "round";
}

export function drawSigns(context, look, scene, frame, time) {
  const rules = ["change", "charge"].flatMap((kind) => eventsOn(scene, kind, time)).filter(({ links }) => links.length);
  for (const rule of rules.length <= MOST_RULE_LABELS ? rules : []) {
    rule.xy ??= northernmost(rule.links.map((link) => locate(scene.roads, link, 0.5, 0)));
    drawPlaceLabel(context, look, frame, `${capitalised(rule.kind)}: ${rule.detail}`, pixelOf(frame, rule.xy), 18, look.ink, 44);
  }
  const incidents = eventsOn(scene, "incident", time).flatMap(({ links }) => links.map((link) => locate(scene.roads, link, 0.5, 0)));
  const broken = eventsOn(scene, "breakdown", time).map(({ truck }) => scene.byId.truck.get(truck)).filter(Boolean);
  for (const xy of [...incidents, ...broken.map((truck) => truckAt(truck, time)?.xy).filter(Boolean)]) {
    stamp(context, "warning", pixelOf(frame, xy), 10, look.ink, "#fff", 1.5);
    stamp(context, "exclaim", pixelOf(frame, xy), 10, null, "#fff", 2);
  }
}

const northernmost = (places) => places.reduce((best, place) => (place[1] > best[1] ? place : best));
