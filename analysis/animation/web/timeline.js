// Under the slider: the day's chart, and a labelled mark for each event.

import { FONT } from "./canvas.js";
import { clamp, isMoment, linkPlaces, truckAt } from "./data.js";
import { ruleColours } from "./signs.js";
import { byId, capitalised, clockText, counted, element, eventText, hoursText } from "./words.js";

const MARK_PADDING_PX = 14;
const MOST_IN_A_TOOLTIP = 12;

const eventColour = (look, kind) => ({ replan: look.blue, ...ruleColours(look) })[kind] ?? look.ink;
const holdsFromStart = (film, event) => event.start_min <= film.start && !isMoment(event);

/** {scene, event} for all that fall within the film, in order. What both scenes have is listed once. */
function eventsOfFilm(film) {
  const all = film.scenes.flatMap((scene) => scene.events.map((event) => ({ scene, event, text: eventText(film, scene, event) })));
  const within = all.filter(({ event }) => event.start_min <= film.end && (isMoment(event) ? event.start_min : event.end_min) >= film.start);
  return [...new Map(within.map((each) => [each.text, each])).values()].sort((one, other) => one.event.start_min - other.event.start_min);
}

/** The day's congestion, or the trucks out where there is none. Along its foot, bars show how long each event lasts. */
export function dayChart(film) {
  const { scenes, look, start, end } = film;
  const marks = eventsOfFilm(film).map(({ event }) => ({
    from: event.start_min,
    to: isMoment(event) ? event.start_min : event.end_min,
    colour: eventColour(look, event.kind),
    height: isMoment(event) ? 8 : 3,
  }));
  const series = scenes.map(({ name, day, colour }) => ({ name, borders: day.borders, values: day.delay, colour }));
  if (series.some(({ values }) => values.some(Boolean))) return { title: "Congestion (% over free-flow)", series, marks };
  const step = Math.ceil((end - start) / 240) || 1;
  const borders = Array.from({ length: Math.ceil((end - start) / step) + 2 }, (_, index) => Math.floor(start) + step * index);
  const out = ({ trucks }) => borders.slice(0, -1).map((time) => trucks.filter((truck) => truckAt(truck, time)).length);
  return { title: "Trucks out", series: scenes.map(({ name, colour }, index) => ({ name, colour, borders, values: out(scenes[index]) })), marks };
}

/** Rules that hold from the start have a row of their own, and so have replans, of which there may be hundreds. */
export function layOutMarks(player) {
  const { film } = player, events = eventsOfFilm(film);
  const rowOf = ({ event }) => (event.kind === "replan" ? 2 : holdsFromStart(film, event) ? 0 : 1);
  const rows = [0, 1, 2].map((row) => events.filter((each) => rowOf(each) === row)).filter((row) => row.length);
  byId("marks").replaceChildren();
  for (const row of rows) fillRow(player, byId("marks").appendChild(element("div")), row);
}

/** A label lies to the right of its tick, or near the day's end to the left. One that would run into the last joins it. */
function fillRow(player, row, events) {
  const { film } = player, width = row.clientWidth, ruler = byId("congestion").getContext("2d");
  ruler.font = `11px ${FONT}`;
  const widthOf = (group) => ruler.measureText(markLabel(film, group)).width + MARK_PADDING_PX;
  const marks = [];
  for (const each of events) {
    const x = width * clamp((each.event.start_min - film.start) / (film.end - film.start), 0, 1), last = marks.at(-1);
    const freeFrom = last ? last.x + widthOf(last.group) : 0;
    if (last && Math.min(x, width - widthOf([each])) < freeFrom) last.group.push(each);
    else marks.push({ x, freeFrom, group: [each] });
  }
  for (const { x, freeFrom, group } of marks) {
    const isFlipped = x + widthOf(group) > width && x - freeFrom > width - x;
    const mark = row.appendChild(element(isFlipped ? "button.mark flipped" : "button.mark", markLabel(film, group)));
    Object.assign(mark.style, isFlipped ? { right: `${width - x}px`, maxWidth: `${x - freeFrom}px` } : { left: `${x}px`, maxWidth: `${width - x}px` });
    mark.style.setProperty("--colour", eventColour(film.look, group[0].event.kind));
    mark.title = group.slice(0, MOST_IN_A_TOOLTIP).map(({ text }) => text).join("\n");
    mark.onclick = () => goToNext(player, group);
  }
}

function markLabel(film, group) {
  const [{ event }] = group, kinds = new Set(group.map((each) => each.event.kind));
  const what = capitalised(group.length > 1 && kinds.size === 1 ? counted(group.length, event.kind) : [...kinds].join(", "));
  if (holdsFromStart(film, event)) return group.length === 1 ? `${what}, ${hoursText(film, event)}` : `${what} from the start`;
  const times = [...new Set([event, group.at(-1).event].map((each) => clockText(each.start_min)))].join("–");
  return `${times}${group.length > 1 ? ":" : ""} ${what}`;
}

/** Each click on a shared label goes on to the next of its events. */
function goToNext(player, group) {
  const { scene, event } = group[0];
  group.push(group.shift());
  player.pauseAt(event.start_min);
  if (scene.byId.truck.has(event.truck)) player.goTo({ scene, truck: event.truck });
  else if (event.links.length) player.goTo({ scene, link: event.links[0] }, event.links.flatMap((link) => linkPlaces(scene.roads, link)));
}
