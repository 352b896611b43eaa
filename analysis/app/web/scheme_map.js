// The app's map: the city, a scheme's measures on it, and what the scheme changes.

import { drawLabel, drawPlaceLabel, FONT, pixelOf, stamp, stampCopy, strokePlaces } from "../../animation/web/canvas.js";
import { clamp, locate } from "../../animation/web/data.js";
import { StreetMap, ZOOM_STEP } from "../../animation/web/map.js";
import { drawDepots } from "../../animation/web/places.js";
import { drawGround, drawStreets, fillRings, nearestLink, strokeLinks } from "../../animation/web/roads.js";
import { bandWidth } from "../../animation/web/signs.js";
import { drawStreetNames } from "../../animation/web/street_names.js";
import { element, obey, THOUSANDS } from "../../animation/web/words.js";
import { coloured } from "./parts.js";

const WIDEST_BAND_PX = 9;
const LARGEST_DOT_PX = 11;
const CROWD = 100; // So many customers are drawn small.
const MOST_LINKS_TO_HOVER = 20_000;

export class SchemeMap extends StreetMap {
  /** The `viewer` holds what is shown: `marks`, `changes` and the `pointed` place. */
  constructor(element, city, viewer) {
    super(element, city, viewer);
    if (city.sheet.margin == null && !city.land.length) element.style.background = city.look.land; // White streets need a ground.
    this.upper.addEventListener("pointermove", (event) => {
      if (event.pointerType !== "mouse" || event.buttons || city.roads.count > MOST_LINKS_TO_HOVER) return;
      viewer.point(this.linkAt([event.offsetX, event.offsetY], 12));
    });
    this.upper.onpointerleave = () => viewer.point(-1);
    const zoom = (factor) => () => this.zoom(factor);
    this.upper.addEventListener("keydown", (event) => obey(event, { "+": zoom(ZOOM_STEP), "=": zoom(ZOOM_STEP), "-": zoom(1 / ZOOM_STEP) }));
  }

  linkAt(pixel, reach) {
    return nearestLink(this.scene.look, this.scene, this.frame, pixel, reach, 0);
  }

  pick([x, y], reach) {
    const { frame } = this;
    const isNear = (place) => Math.hypot(...pixelOf(frame, place).map((at, axis) => at - [x, y][axis])) < reach;
    this.viewer.click([(x - frame.x) / frame.scale, (frame.y - y) / frame.scale], this.linkAt([x, y], reach), isNear);
  }

  draw() {
    const { scene: city } = this, { look } = city, { marks, changes, pointed } = this.viewer;
    const paintRoads = (context, frame) => {
      drawGround(context, look, city, frame);
      for (const { outline, colour } of marks) fillRings(context, frame, outline.flat(), `${colour}2e`, "evenodd");
      for (const { links, colour } of marks) strokeLinks(context, city.roads, frame, links, colour, bandWidth(city.roads, frame) + 4, 0);
      drawStreets(context, look, city, frame, 0);
      if (changes) drawFlowChanges(context, city, frame, changes.links);
      drawStreetNames(context, look, city, frame);
    };
    this.paint([this.viewer.marksVersion, changes?.key], paintRoads, (context, frame) => {
      if (changes) drawParkingChanges(context, look, frame, changes.parking);
      if (city.freight) drawFreight(context, city, frame, !changes);
      if (pointed) drawPointed(context, city, frame, pointed);
      marks.forEach((mark) => drawMark(context, look, frame, mark));
    });
  }
}

/** A change is its link, its size from -1 to 1, and whether it is clear of luck. */
function drawFlowChanges(context, { roads, look }, frame, changes) {
  for (const { link, size, isClear } of changes) {
    const width = Math.max(WIDEST_BAND_PX * Math.abs(size), 1.2);
    strokeLinks(context, roads, frame, [link], paled(size > 0 ? look.red : look.blue, isClear), width, 0.55 * width);
  }
}

const paled = (colour, isClear) => (isClear ? colour : `color-mix(in srgb, ${colour} 35%, white)`);

function drawParkingChanges(context, look, frame, changes) {
  for (const { xy, size } of changes) {
    stamp(context, "dot", pixelOf(frame, xy), Math.max(LARGEST_DOT_PX * Math.sqrt(Math.abs(size)), 2), size > 0 ? look.purple : look.green, "#fff", 1);
  }
}

function drawFreight(context, { freight, look }, frame, withStops) {
  const size = clamp(frame.scale / 400, freight.customers.length < CROWD ? 3.5 : 1.6, 3.5);
  for (const xy of withStops ? freight.customers : []) stampCopy(context, "dot", pixelOf(frame, xy), size, look.orange, "#fff", 0.6);
  for (const xy of withStops ? freight.bays : []) stampCopy(context, "square", pixelOf(frame, xy), size + 0.6, look.sky, "#fff", 0.6);
  drawDepots(context, look, freight, frame, 3.5);
}

function drawPointed(context, { roads, look }, frame, { links, name, at }) {
  strokeLinks(context, roads, frame, links, `${look.blue}70`, bandWidth(roads, frame), 0);
  if (name) drawPlaceLabel(context, look, frame, name, pixelOf(frame, locate(roads, at, 0.5, 0)), 20, look.navy, 44);
}

function drawMark(context, look, frame, { kind, outline, line, points, colour, isActive }) {
  strokePlaces(context, frame, [...outline, ...outline.slice(0, 1)], colour, 2.5);
  strokePlaces(context, frame, line, colour, 6);
  for (const xy of [...(isActive ? outline : []), ...line]) stamp(context, "dot", pixelOf(frame, xy), 4.5, "#fff", colour, 2);
  for (const pixel of points.map((xy) => pixelOf(frame, xy))) {
    stamp(context, kind === "hub" ? "dot" : "square", pixel, kind === "hub" ? 11 : 8.5, colour, "#fff", 1.5);
    drawLabel(context, { paper: colour }, kind === "hub" ? "H" : "P", [pixel[0], pixel[1] + 1], `700 12px ${FONT}`, "#fff");
  }
}

/** The map's key, for what it now shows. */
export function keyLines({ look, freight }, changes) {
  const line = (shape, colour, words) => element("li", coloured(element(`i.${shape}`), colour), words);
  if (!changes) {
    const bays = freight?.bays.length && line("square", look.sky, "Loading bay");
    return freight ? [line("square", look.navy, "Depot"), line("dot", look.orange, "Customer"), bays] : [];
  }
  const has = (changed, sign) => changed.some(({ size }) => size * sign > 0), { links, parking, hour, most } = changes;
  return [
    has(links, 1) && line("", look.red, "More traffic"),
    has(links, -1) && line("", look.blue, "Less traffic"),
    has(parking, -1) && line("dot", look.green, "Less double-parking"),
    has(parking, 1) && line("dot", look.purple, "More double-parking"),
    links.length && element("li.aside", `Up to ${THOUSANDS.format(most)} cars in the hour from ${hour}`),
    links.some(({ isClear }) => !isClear) && element("li.aside", "Pale lines may be luck"),
  ];
}
