// The search box. An entry has a `title`, a `note`, and the `names` by which it is found, which are `folded`.

import { clamp } from "./data.js";
import { byId, element, obey, THOUSANDS } from "./words.js";

const MOST_FOUND = 30;

/** Capitals, accents and the kind of apostrophe make no difference to a search. */
export const folded = (text) => String(text).normalize("NFKD").replace(/\p{Diacritic}/gu, "").replaceAll("’", "'").toLowerCase().trim();

/** Whole names first, then those in which a word begins with each word typed, then those that hold them anywhere. */
export function matches(entries, typed, links = []) {
  const query = folded(typed), words = query.split(/\s+/);
  if (!query) return [];
  const ranks = [[], links, [], []];
  for (const entry of entries) {
    if (entry.names.includes(query)) ranks[0].push(entry);
    else if (words.every((word) => entry.names.some((name) => ` ${name}`.includes(` ${word}`)))) ranks[2].push(entry);
    else if (words.every((word) => entry.names.some((name) => name.includes(word)))) ranks[3].push(entry);
  }
  return ranks.flat();
}

export class Search {
  /** `find` gives the entries for what is typed, and `goTo` takes the one that is chosen. */
  constructor(find, goTo) {
    Object.assign(this, { find, goTo, box: byId("search"), list: byId("found"), found: [] });
    this.box.oninput = this.box.onfocus = () => this.offer();
    this.box.onblur = () => this.setOpen(false);
    this.list.onmousedown = (event) => event.preventDefault(); // The box must keep the focus until the click.
    this.box.onkeydown = (event) => event.isComposing || obey(event, {
      ArrowDown: () => this.point(this.pointed + 1),
      ArrowUp: () => this.point(this.pointed - 1),
      Enter: () => this.choose(this.found[this.pointed]),
      Escape: () => this.box.blur(),
    });
  }

  offer() {
    const typed = this.box.value, all = this.find(typed);
    this.found = all.slice(0, MOST_FOUND);
    this.list.replaceChildren(...this.found.map((entry, index) => Object.assign(
      element("li", element("span", entry.title), " ", element("small", entry.note)),
      { id: `found-${index}`, role: "option", onclick: () => this.choose(entry) },
    )));
    if (!all.length) this.list.append(element("li.aside", "Nothing has that name or id."));
    if (all.length > MOST_FOUND) this.list.append(element("li.aside", `${THOUSANDS.format(all.length - MOST_FOUND)} more: type on.`));
    this.setOpen(typed.trim() !== "");
    this.point(0);
  }

  setOpen(isOpen) {
    this.list.hidden = !isOpen;
    this.box.ariaExpanded = isOpen;
  }

  point(index) {
    this.pointed = clamp(index, 0, this.found.length - 1);
    const options = this.list.querySelectorAll("[role=option]");
    options.forEach((option, each) => (option.ariaSelected = each === this.pointed));
    options[this.pointed]?.scrollIntoView({ block: "nearest" });
    this.box.setAttribute("aria-activedescendant", options[this.pointed]?.id ?? "");
  }

  choose(entry) {
    if (!entry) return;
    this.box.value = "";
    this.box.blur();
    this.goTo(entry);
  }
}
