// The app's page. It is `window.cityhaul`, for scripts. The server holds all that is saved, and is asked for its state.

import { linkPlaces, streetsOf, unpacked } from "../../animation/web/data.js";
import { Viewer, ZOOM_STEP } from "../../animation/web/map.js";
import { folded, matches, Search } from "../../animation/web/search.js";
import { byId, setText } from "../../animation/web/words.js";
import { Editor } from "./editor.js";
import { draftOf, measureKinds } from "./measures.js";
import { Overview } from "./overview.js";
import { isDue, showTask } from "./parts.js";
import { MODES, Placing } from "./placing.js";
import { keyLines, SchemeMap } from "./scheme_map.js";
import { ask, Refusal } from "./server.js";

const BUSY_POLL_MS = 300;
const IDLE_POLL_MS = 2000;
const LARGE_CHANGE = 0.1; // Of the largest.

function tellTrouble(error) {
  if (error && !(error instanceof Refusal)) throw error;
  Object.assign(byId("trouble"), { hidden: !error, textContent: error?.message ?? "" });
}

/** Asks for the state again and again, and soon while `show` says that work is under way. Returns a way to ask at once. */
function keepAsking(show) {
  let timer, turn = 0, wasCutOff = false;
  const update = async () => {
    const own = ++turn;
    clearTimeout(timer);
    const state = await ask("state").catch((error) => void tellTrouble(error));
    if (own !== turn) return;
    if (state && wasCutOff) tellTrouble(null);
    wasCutOff = !state;
    timer = setTimeout(update, state && show(state) ? BUSY_POLL_MS : IDLE_POLL_MS);
  };
  return update;
}

class App extends Viewer {
  constructor(city) {
    super(city.roads.size);
    Object.assign(this, { city, kinds: measureKinds(city), placing: new Placing(city), schemes: [], marks: [], marksVersion: 0 });
    Object.assign(this, { map: new SchemeMap(document.querySelector(".map"), city, this), editor: new Editor(this), overview: new Overview(this) });
    this.update = keepAsking((state) => this.show(state));
    this.offerSearch();
    byId("zoom-in").onclick = () => this.map.zoom(ZOOM_STEP);
    byId("zoom-out").onclick = () => this.map.zoom(1 / ZOOM_STEP);
    byId("zoom-fit").onclick = () => this.fit();
    this.tick();
  }

  /** The address names it, so that a reload keeps it. */
  get chosen() {
    return this.schemes.find(({ id }) => `#${encodeURIComponent(id)}` === location.hash);
  }

  tick() {
    if (this.stale) {
      this.stale = false;
      this.map.draw();
    }
    requestAnimationFrame(() => this.tick());
  }

  show({ city, task, schemes, ranking }) {
    if (city !== this.city.version) location.reload();
    Object.assign(this, { settling: task, schemes, ranking });
    this.refresh();
    return isDue(task) || schemes.some((scheme) => isDue(scheme.task));
  }

  /** The map goes to its measures and its larger changes. */
  async choose(id) {
    history.replaceState(null, "", `#${encodeURIComponent(id)}`);
    this.refresh();
    await this.update();
    await this.changesComing;
    const large = this.changes?.links.filter(({ size, isClear }) => isClear && Math.abs(size) > LARGE_CHANGE).map(({ link }) => link) ?? [];
    const links = [...large, ...this.marks.flatMap((mark) => mark.links)].flatMap((link) => linkPlaces(this.city.roads, link));
    const places = [...links, ...this.marks.flatMap(({ outline, line, points }) => [...outline, ...line, ...points])];
    if (this.changes || !this.map.holds(places)) this.map.show(places);
  }

  async act(path, body) {
    tellTrouble(null);
    await ask(path, body).catch(tellTrouble);
    await this.update();
  }

  refresh() {
    const { city, kinds, placing, chosen } = this, { draft, active } = this.editor;
    byId("overview").hidden = Boolean(draft);
    byId("editor").hidden = !draft;
    if (this.ranking) this.overview.show();
    Object.assign(byId("hint"), { hidden: !active }).replaceChildren(active ? MODES[active.mode].hint : "");
    this.map.element.classList.toggle("picking", Boolean(active));
    const marks = (draft ?? draftOf(kinds, chosen?.keys ?? {})).measures.flatMap((measure) => measure.places.map((place) =>
      ({ ...placing.markOf(place), kind: measure.kind, colour: city.look[kinds[measure.kind].colour], isActive: measure === active })));
    if (JSON.stringify(marks) !== JSON.stringify(this.marks)) Object.assign(this, { marks, marksVersion: this.marksVersion + 1, stale: true });
    this.showChanges(draft ? null : chosen);
  }

  /** A scheme's last map stays until its sharper one has come. */
  showChanges(scheme) {
    const key = scheme?.answer ? JSON.stringify([scheme.id, scheme.answer]) : null;
    const put = (changes) => {
      Object.assign(this, { changes, stale: true });
      byId("key").replaceChildren(...keyLines(this.city, changes).filter(Boolean));
    };
    if (key === this.changesKey) return;
    this.changesKey = key;
    if (!key || this.changes?.id !== scheme.id) put(null);
    this.changesComing = key && ask(`changes?id=${encodeURIComponent(scheme.id)}`).catch(tellTrouble).then((found) => {
      if (!found || key !== this.changesKey) return;
      const links = found.links.map(([id, size, isClear]) => ({ link: this.placing.links.get(id), size, isClear })).filter(({ link }) => link != null);
      put({ ...found, key, id: scheme.id, links, parking: found.parking.map(([x, y, size]) => ({ xy: this.placing.onPage([x, y]), size })) });
    });
  }

  /** Lights up what a click on this link would pick, or else its street. */
  point(link) {
    const mode = this.editor.active?.mode ?? "street", at = mode === "street" || mode === "links" ? link : -1;
    if (at === (this.pointed?.at ?? -1)) return;
    this.pointed = at < 0 ? null : { at, name: this.city.roads.words[at].name, links: this.placing.linksOf(this.placing.placeAt(mode, at)) };
    this.stale = true;
  }

  click(xy, link, isNear) {
    this.point(this.editor.active ? -1 : link);
    if (this.editor.active) this.editor.place((measure) => this.placing.click(measure, xy, link, isNear));
  }

  offerSearch() {
    const entries = [...streetsOf(this.city)].map(([name, links]) => ({ title: name, note: "", names: [folded(name)], links }));
    document.querySelector(".find").hidden = !entries.length;
    this.search = new Search((typed) => matches(entries, typed), ({ title, links }) => {
      const { active } = this.editor, places = links.flatMap((link) => linkPlaces(this.city.roads, link));
      if (active?.mode !== "street") this.point(links[0]);
      else if (!active.places.some(({ street }) => street === title)) this.editor.place(() => this.placing.toggle(active, { street: title }));
      if (active?.mode !== "street" || !this.map.holds(places)) this.map.show(places);
    });
  }
}

/** Before there is a scenario. */
function offerStart() {
  const box = byId("starting"), input = byId("map-file");
  const update = keepAsking(({ city, folder, task }) => {
    if (city !== null) location.reload();
    setText(byId("title"), folder ?? "");
    input.parentNode.hidden = isDue(task);
    showTask(box, task, ({ stage }) => stage || "Starting", () => ask("cancel", {}).catch(tellTrouble));
    return isDue(task);
  });
  input.onchange = async () => {
    const [file] = input.files;
    tellTrouble(null);
    if (file) await ask(`start?name=${encodeURIComponent(file.name)}`, file).catch(tellTrouble);
    input.value = "";
    update();
  };
  byId("start").hidden = false;
  update();
}

async function begin() {
  const parcel = await ask("city");
  if (!parcel) return offerStart();
  const city = await unpacked(parcel);
  document.title = `${city.name} · cityhaul`;
  setText(byId("title"), city.name);
  setText(document.querySelector(".credit"), city.credit);
  document.querySelector("main").hidden = false;
  const app = new App(city);
  await app.update();
  app.editor.reopen();
  window.cityhaul = app;
}

begin().catch((error) => {
  setText(byId("title"), "The scenario cannot be opened");
  tellTrouble(error);
});
