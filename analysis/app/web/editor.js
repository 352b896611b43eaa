// The form in which a scheme is drawn up. A fault shows beside its field.

import { byId, capitalised, element } from "../../animation/web/words.js";
import { keysOf, newMeasure, number, PLACE_KEYS } from "./measures.js";
import { button, coloured, faultLines, refill } from "./parts.js";
import { listOf, MODES } from "./placing.js";
import { ask, Refusal } from "./server.js";

const DRAFT = "cityhaul-draft"; // Kept by the tab, so that a reload loses nothing.
const MOST_NAME_LETTERS = 60; // Of a name that we make up.

let fieldCount = 0;

/** A field that reads and writes `values[key]`. Text that is no number goes to the server, which says what is wrong. */
function fieldFor({ key, label, type, options, hint = "", isWide }, values, changed) {
  const set = (value) => {
    if (value === "" || value === false || value.length === 0) delete values[key];
    else values[key] = value;
    changed();
  };
  const id = `field-${++fieldCount}`, fault = Object.assign(faultLines([]), { id: `${id}-fault` });
  const tick = (words, checked, onchange, value = "") =>
    element("label.tick", Object.assign(element("input"), { type: "checkbox", checked, onchange, value }), words);
  if (type === "tick") return element("div.field wide", tick(label, Boolean(values[key]), ({ target }) => set(target.checked)), fault);
  // A file may hold a choice that we do not offer.
  const all = options && { ...Object.fromEntries(listOf(values[key]).map((each) => [each, each])), ...options };
  const offered = all && [...new Set([...Object.keys(options), ...Object.keys(all)])].map((value) => [value, all[value]]);
  if (type === "ticks") {
    const read = () => set([...group.querySelectorAll(":checked")].map(({ value }) => value));
    const boxes = offered.map(([value, words]) => tick(words, listOf(values[key]).includes(value), read, value));
    const group = element("fieldset.field wide", element("legend", label), ...boxes, fault);
    return group;
  }
  const input = type === "choice"
    ? element("select", ...offered.map(([value, words]) => new Option(words, value)))
    : Object.assign(element("input"), { type: "text", placeholder: hint, autocomplete: "off", inputMode: type === "number" ? "decimal" : "" });
  Object.assign(input, { id, value: values[key] ?? "" }).setAttribute("aria-describedby", fault.id);
  input.oninput = () => {
    const text = input.value.trim();
    set(type === "number" && /^-?\d*\.?\d+$/.test(text) ? Number(text) : text);
  };
  return element(isWide ? "div.field wide" : "div.field", Object.assign(element("label", label), { htmlFor: id }), input, fault);
}

export class Editor {
  constructor(app) {
    Object.assign(this, { app, form: byId("editor"), draft: null, active: null });
    this.form.onsubmit = (event) => {
      event.preventDefault();
      this.run();
    };
  }

  /** With the draft that the tab has kept, if it is of this city. */
  reopen() {
    const kept = JSON.parse(sessionStorage.getItem(DRAFT));
    if (kept?.city === this.app.city.name) this.open(kept.draft);
  }

  /** A draft with an `id` replaces that scheme. */
  open(draft) {
    Object.assign(this, { draft, active: draft.measures.at(-1) });
    this.fill();
    this.form.parentNode.scrollTop = 0;
  }

  close() {
    Object.assign(this, { draft: null, active: null });
    sessionStorage.removeItem(DRAFT);
    this.form.replaceChildren();
    this.app.refresh();
  }

  changed() {
    sessionStorage.setItem(DRAFT, JSON.stringify({ city: this.app.city.name, draft: this.draft }));
    for (const [measure, { card }] of this.cards) card.classList.toggle("active", measure === this.active);
    this.form.querySelector(".name input").placeholder = this.madeUpName();
    this.app.refresh();
  }

  fill() {
    const { app, draft } = this, { kinds, city, placing } = app, changed = () => this.changed();
    const offered = Object.entries(kinds).filter(([, kind]) => (city.freight || !kind.needsFreight) && placing.modesOf(kind).length);
    const field = (spec, values) => fieldFor({ ...spec, isWide: true }, values, changed);
    this.cards = new Map(draft.measures.map((measure) => [measure, this.cardFor(measure)]));
    this.fields = {
      name: field({ key: "name", label: "Name" }, draft),
      "appraisal.cost_per_day": field(number("cost_per_day", `What the scheme itself costs a day (${city.currency})`, { hint: "0" }), draft.appraisal),
    };
    this.fields.name.classList.add("name");
    this.foot = element("div.buttons", faultLines([]), element("button.primary", "Save and run"), button("Discard", () => this.close()));
    this.form.replaceChildren(
      element("div.heading", element("h2", draft.id ? "Change the scheme" : "New scheme")),
      ...[...this.cards.values()].map(({ card }) => card),
      ...(Object.keys(draft.rest).length ? [element("p.aside", `It also keeps these lines of its file: ${Object.keys(draft.rest).join(", ")}.`)] : []),
      element("h3", draft.measures.length ? "Add another measure" : "What should it do?"),
      element("div.kinds", ...offered.map(([name, { title, colour }]) => coloured(button(title, () => this.add(name)), city.look[colour]))),
      element("div.fields", ...Object.values(this.fields)),
      this.foot,
    );
    this.changed();
  }

  add(kind) {
    this.active = { ...newMeasure(this.app.kinds, kind), mode: this.app.placing.modesOf(this.app.kinds[kind])[0] };
    this.draft.measures.push(this.active);
    this.fill();
    const { card } = this.cards.get(this.active);
    card.focus({ preventScroll: true });
    card.scrollIntoView({ block: "nearest" });
  }

  remove(measure) {
    this.draft.measures.splice(this.draft.measures.indexOf(measure), 1);
    this.active = this.draft.measures.at(-1);
    this.fill();
  }

  cardFor(measure) {
    const { kinds, city } = this.app, kind = kinds[measure.kind];
    const fields = kind.fields.map((spec) => ({ part: "values", ...spec, box: fieldFor(spec, measure[spec.part ?? "values"], () => this.changed()) }));
    const where = element("div.where"), fault = faultLines([]);
    const heading = element("div.heading", element("h3", kind.title), button("Remove", () => this.remove(measure), "link"));
    const card = element("section.measure", heading, where, element("div.fields", ...fields.map(({ box }) => box)), fault);
    Object.assign(coloured(card, city.look[kind.colour]), { tabIndex: -1, ariaLabel: kind.title });
    card.addEventListener("focusin", () => {
      this.active = measure;
      this.changed();
    });
    this.showPlaces(measure, where);
    return { card, where, fields, fault };
  }

  showPlaces(measure, where) {
    const { placing, kinds } = this.app, modes = placing.modesOf(kinds[measure.kind]), { places } = measure;
    const doing = (change) => () => this.place(() => Object.assign(measure, change), measure);
    const modeButton = (mode) => Object.assign(
      button(MODES[mode].title, doing(mode === measure.mode ? {} : { mode, places: [] })), { ariaPressed: mode === measure.mode });
    const chip = (place) => Object.assign(
      button(placing.wordsFor(place), doing({ places: places.filter((each) => each !== place) }), "chip"), { title: "Take it out" });
    const corners = Array.isArray(places[0]?.area) ? places[0].area : [];
    refill(where, [measure.mode, places], () => [
      modes.length > 1 && element("div.modes", ...modes.map(modeButton)),
      element("div.places", ...(places.length ? places.map(chip) : [element("span.aside", `${MODES[measure.mode].hint}.`)]),
        ...(corners.length > 1 ? [button("Undo a corner", doing({ places: [{ area: corners.slice(0, -1) }] }), "link")] : [])),
      faultLines([]),
    ]);
  }

  /** Lets `change` alter a measure's places. */
  place(change, measure = this.active) {
    change(measure);
    this.active = measure;
    this.showPlaces(measure, this.cards.get(measure).where);
    this.changed();
  }

  madeUpName() {
    const { kinds, placing, schemes } = this.app, [first, ...others] = this.draft.measures;
    if (!first?.places.length) return "";
    const where = placing.wordsFor(first.places[0]).replace(/ with \d+ corners?$/, "").replace(/^(An|At|Part|From|Link) /, (word) => word.toLowerCase());
    const more = others.length || first.places.length > 1 ? ", and more" : "";
    const name = [...`${kinds[first.kind].called} ${where}`].slice(0, MOST_NAME_LETTERS).join("") + more;
    const names = [name, ...schemes.map((_, index) => `${name} (${index + 2})`)];
    return names.find((each) => !schemes.some((scheme) => scheme.name === each && scheme.id !== this.draft.id));
  }

  async run() {
    const { app, draft } = this, submit = this.foot.querySelector(".primary");
    for (const fault of this.form.querySelectorAll(".fault")) fault.textContent = "";
    for (const input of this.form.querySelectorAll("[aria-invalid]")) input.ariaInvalid = null;
    this.showLacks();
    if (!this.form.querySelector(".fault:not(:empty)")) {
      const { keys, rows } = keysOf(app.kinds, { ...draft, name: draft.name || this.madeUpName() }, app.city.freight?.sites.map(({ id }) => id) ?? []);
      submit.disabled = true;
      try {
        const { id } = await ask("save", { id: draft.id, keys });
        await app.choose(id);
        this.close();
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        error.faults.forEach((fault) => this.showFault(fault, rows));
      }
      submit.disabled = false;
    }
    this.form.querySelector(".fault:not(:empty)")?.scrollIntoView({ block: "nearest" });
  }

  showLacks() {
    if (!this.cards.size && !Object.keys(this.draft.rest).length) tellFault(this.foot, "Choose a measure first.");
    for (const [measure, { where, fields }] of this.cards) {
      const lack = this.app.placing.lackOf(measure);
      if (lack) tellFault(where, lack);
      for (const { key, part, type, isNeeded, unless = key, box } of fields) {
        if (isNeeded && (measure[part][key] ?? measure[part][unless]) == null) tellFault(box, type === "number" || !type ? "Fill this in." : "Choose one.");
      }
    }
  }

  /** As in "change.0.start: ..." or "bay.1, spaces: ...". One about a whole row often begins with the key that it means. */
  showFault(fault, rows) {
    const [, dotted = "", text] = fault.match(/^([\w.]+(?:, \w+)?): (.*)$/s) ?? [];
    const [section, row, key = text?.split(" ")[0]] = dotted.split(/\.|, /), found = rows.get(`${section}.${row}`);
    if (Object.hasOwn(this.fields, dotted)) return tellFault(this.fields[dotted], text);
    if (!found) return tellFault(this.foot, fault);
    const { where, fields, card } = this.cards.get(found.measure);
    const field = fields.find((each) => each.key === key && each.part === found.part);
    tellFault(field?.box ?? (PLACE_KEYS.includes(key) || dotted === `${section}.${row}` ? where : card), text);
  }
}

function tellFault(box, text) {
  const line = box.querySelector(":scope > .fault"), told = capitalised(text);
  if (!line.textContent.includes(told)) line.append(line.textContent && "\n", told);
  box.querySelectorAll(":scope > :is(input, select)").forEach((input) => (input.ariaInvalid = true));
}
