// Where a measure lies: what a click on the map makes of its places, and how those are worded and drawn.
// A scheme holds the network's own coordinates, and the map page units.

import { clamp, locate, streetsOf } from "../../animation/web/data.js";
import { folded } from "../../animation/web/search.js";
import { counted } from "../../animation/web/words.js";

export const MODES = {
  street: { title: "Whole streets", hint: "Click streets on the map, or find one by its name" },
  links: { title: "Parts of streets", hint: "Click each stretch of street on the map" },
  area: { title: "An area", hint: "Click the area's corners on the map" },
  points: { hint: "Click the kerb wherever a bay should be" },
  point: { hint: "Click the map where it should be" },
  ends: { hint: "Click the two junctions that it should join" },
};

export const listOf = (value) => [value ?? []].flat();

export class Placing {
  constructor(city) {
    const { roads } = city, ends = roads.words.flatMap(({ from, to }, link) => [[from, locate(roads, link, 0, 0)], [to, locate(roads, link, 1, 0)]]);
    Object.assign(this, { city, nodes: new Map(ends), links: new Map(roads.words.map(({ id }, link) => [id, link])) });
  }

  /** An area needs coordinates, and all but a point needs streets. */
  modesOf({ modes }) {
    const { axes, roads } = this.city;
    return modes.filter((mode) => (mode !== "area" || axes) && (roads.count || mode.startsWith("point")));
  }

  onPage(own) {
    const { corner, unit } = this.city;
    return listOf(own).slice(0, 2).map((value, axis) => (value - corner[axis]) / unit[axis]);
  }

  /** To within a ten-thousandth of the map or less. */
  inOwn(xy) {
    const { corner, unit } = this.city, digits = clamp(Math.ceil(4 - Math.log10(unit[1])), 0, 9);
    return xy.map((value, axis) => Number((corner[axis] + value * unit[axis]).toFixed(digits)));
  }

  /** A link and the one that runs back beside it. */
  stretchOf(link) {
    const { words } = this.city.roads, { id, from, to, name } = words[link];
    return [id, ...words.filter((other) => other.from === to && other.to === from && other.name === name).map((other) => other.id)];
  }

  /** What a click on a link picks. One with no name can only be a stretch. */
  placeAt(mode, link) {
    const { name } = this.city.roads.words[link];
    return mode === "street" && name ? { street: name } : { links: this.stretchOf(link) };
  }

  nodeNear([east, north]) {
    const away = ([, [x, y]]) => Math.hypot(x - east, y - north);
    return [...this.nodes].reduce((best, node) => (away(node) < away(best) ? node : best))[0];
  }

  /** A click at `xy`, on `link` or -1. `isNear` says whether it is on some other place. A second click takes a pick back. */
  click(measure, xy, link, isNear) {
    const { mode, places } = measure, { axes } = this.city, own = this.inOwn(xy);
    const point = () => (axes ? { [axes[0]]: own[0], [axes[1]]: own[1] } : { node: this.nodeNear(xy) });
    if (mode === "area") {
      const corners = Array.isArray(places[0]?.area) ? places[0].area : [];
      if (!corners.some((corner) => isNear(this.onPage(corner)))) measure.places = [{ area: [...corners, own] }];
    } else if (mode === "ends") {
      const node = this.nodeNear(xy), [{ from, to } = {}] = places;
      measure.places = [from != null && to == null ? { from, to: node } : { from: node }];
    } else if (mode === "point") {
      measure.places = [point()];
    } else if (mode === "points") {
      const others = places.filter((place) => !this.markOf(place).points.some(isNear));
      measure.places = others.length < places.length ? others : [...places, point()];
    } else if (link >= 0) {
      this.toggle(measure, this.placeAt(mode, link));
    }
  }

  /** All of a measure's stretches share one row. */
  toggle(measure, { street, links }) {
    const others = measure.places.filter((place) => (street ? place.street !== street : !place.links));
    if (street) return void (measure.places = others.length < measure.places.length ? others : [...others, { street }]);
    const had = measure.places.flatMap((place) => listOf(place.links).map(String));
    const ids = had.includes(links[0]) ? had.filter((id) => !links.includes(id)) : [...new Set([...had, ...links])];
    measure.places = ids.length ? [...others, { links: ids }] : others;
  }

  linksOf({ street, links }) {
    const named = street == null ? [] : [...streetsOf(this.city)].filter(([name]) => folded(name) === folded(street));
    const exact = named.filter(([name]) => name === street);
    return [...(exact.length ? exact : named).flatMap(([, own]) => own), ...listOf(links).flatMap((id) => this.links.get(String(id)) ?? [])];
  }

  /** Its `links`, and in page units its `outline`, its `line` and its `points`. */
  markOf(place) {
    const end = (given) => (Array.isArray(given) ? this.onPage(given) : this.nodes.get(String(given)));
    const [x, y] = [place.lon ?? place.x, place.lat ?? place.y];
    return {
      links: this.linksOf(place),
      outline: Array.isArray(place.area) ? place.area.map((corner) => this.onPage(corner)) : [],
      line: [place.from, place.to].map(end).filter(Boolean),
      points: [x == null ? end(place.node) : this.onPage([x, y])].filter(Boolean),
    };
  }

  /** The name of the nearest street that has one. */
  streetNear([east, north]) {
    const { roads } = this.city;
    let best = { away: Infinity };
    for (const [name, links] of streetsOf(this.city)) {
      for (const [x, y] of links.flatMap((link) => [0.1, 0.3, 0.5, 0.7, 0.9].map((share) => locate(roads, link, share, 0)))) {
        const away = Math.hypot(x - east, y - north);
        if (away < best.away) best = { away, name };
      }
    }
    return best.name;
  }

  wordsFor(place) {
    const { links, outline, line, points } = this.markOf(place), near = (xy) => this.streetNear(xy) ?? "the point on the map";
    if (place.links) {
      const names = [...new Set(links.map((link) => this.city.roads.words[link].name).filter(Boolean))];
      return names.length ? `Part of ${names.join(", ")}` : links.length > 2 ? counted(links.length, "link") : `Link ${listOf(place.links).join(" and ")}`;
    }
    if (outline.length) return `An area with ${counted(outline.length, "corner")}`;
    if (line.length) return `From ${line.map(near).join(" to ")}`;
    return points.length ? `At ${near(points[0])}` : String(Object.values(place)[0] ?? "Its place");
  }

  /** What is missing before it can be run, if anything. */
  lackOf({ mode, places: [place] }) {
    const isShort = !place || (Array.isArray(place.area) && place.area.length < 3) || (mode === "ends" && place.to == null);
    return isShort ? `${MODES[mode].hint}${mode === "area" ? ": at least three" : ""}.` : "";
  }
}
