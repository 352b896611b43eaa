// Figures and names as text, and the elements that hold them. Users' names go in as text nodes only, never as markup.

import { isMoment, NEVER, sliceAmong } from "./data.js";

export const byId = (id) => document.getElementById(id);

/** `tag` may carry a class, as in "p.kind". */
export function element(tag, ...children) {
  const [name, className] = tag.split(".");
  const made = document.createElement(name);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Does what `actions` has for a key that is pressed alone. */
export function obey(event, actions) {
  if (!Object.hasOwn(actions, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  actions[event.key]();
}

// Times count on from the first midnight, and are read as in analysis/results/times.py.
const dayOf = (time) => Math.floor(Math.round(time) / 1440);

export function wallClock(time) {
  const minutes = Math.round(time) - 1440 * dayOf(time);
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

export function dayText(time) {
  const day = dayOf(time);
  return { 0: "", 1: "next day", "-1": "day before" }[day] ?? `${Math.abs(day)} days ${day > 0 ? "later" : "before"}`;
}

export const clockText = (time) => (time == null ? "–" : `${wallClock(time)} ${dayText(time)}`.trim());

export function tickText(time) {
  const day = dayOf(time), digits = String(Math.abs(day)).replace(/\d/g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]);
  return wallClock(time) + (day ? (day > 0 ? "⁺" : "⁻") + digits : "");
}

export const THOUSANDS = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
export const numberText = (value) => (value < 100 ? String(Number(value.toPrecision(3))) : THOUSANDS.format(value));
export const minutesText = (minutes) => `${Number(minutes.toFixed(1))} min`;
export const counted = (count, noun) => `${THOUSANDS.format(count)} ${noun}${count === 1 ? "" : "s"}`;
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const inScene = (words, { label }) => (label ? `${words} · ${label}` : words);
export const nameOf = (thing) => thing.name || thing.id;
export const streetName = ({ roads }, link) => roads.words[link].name || `link ${roads.words[link].id}`;

export function spanText(opens, shuts) {
  if (opens == null) return shuts == null ? "any time" : `by ${clockText(shuts)}`;
  if (shuts == null) return `from ${clockText(opens)}`;
  return `${dayOf(opens) === dayOf(shuts) ? wallClock(opens) : clockText(opens)}–${clockText(shuts)}`;
}

/** The slice that holds a moment. The clock rounds, so it may already show the next one's start. */
export function sliceText(borders, time) {
  const slice = sliceAmong(borders, time);
  return spanText(borders[slice], borders[slice + 1]);
}

export function windowText(customer) {
  const first = spanText(customer.window_start_min, customer.window_end_min);
  return customer.window2_start_min == null ? first : `${first} or ${spanText(customer.window2_start_min, customer.window2_end_min)}`;
}

/** Hours that reach beyond the film's are left open. */
export function hoursText({ start, end }, event) {
  const { start_min: from, end_min: to } = event;
  if (isMoment(event)) return clockText(from);
  if (from <= start && to >= end) return "all day";
  if (from < start) return `until ${clockText(to)}`;
  return spanText(from, to >= NEVER ? null : to);
}

/** As in "Incident, 08:05–10:00, on High Street: time × 6". */
export function eventText(film, scene, event) {
  const streets = [...new Set(event.links.map((link) => streetName(scene, link)))];
  const where = event.truck || (streets.length && `on ${streets.length > 2 ? counted(streets.length, "street") : streets.join(" and ")}`);
  const what = [capitalised(event.kind), hoursText(film, event), where].filter(Boolean).join(", ");
  return event.detail ? `${what}: ${event.detail}` : what;
}
