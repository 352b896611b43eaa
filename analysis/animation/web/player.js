// The clock and the controls. The player is `window.cityhaul`, for scripts: cityhaul.seek(8 * 60).

import { pixelOf } from "./canvas.js";
import { CHART_MARGINS, drawChart } from "./chart.js";
import { clamp, loadFilm } from "./data.js";
import { filmSearch } from "./film_search.js";
import { listenForKeys } from "./keys.js";
import { Viewer, ZOOM_STEP } from "./map.js";
import { DetailsPanel } from "./panel.js";
import { placesOf, thingOf, thingsAt } from "./picking.js";
import { SceneMap } from "./scene_map.js";
import { dayChart, layOutMarks } from "./timeline.js";
import { byId, clockText, dayText, inScene, setText, wallClock } from "./words.js";

const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 5, 10, 30]; // Simulated minutes in a second.
const SAME_PLACE_PX = 3;

class Player extends Viewer {
  constructor(film) {
    super(film.scenes[0].roads.size);
    Object.assign(this, { film, time: film.opening, selected: null, marksDifferences: false });
    Object.assign(this, { chart: dayChart(film), details: new DetailsPanel(this), search: filmSearch(this) });
    this.panels = [...document.querySelectorAll(".map")].map((map, index) => new SceneMap(map, film.scenes[index], this));
    this.offerSpeeds();
    this.offerTrucks();
    this.listen();
    layOutMarks(this);
    this.play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
    this.draw();
    requestAnimationFrame((nowMs) => this.tick(nowMs, nowMs));
  }

  tick(nowMs, lastMs) {
    if (this.playing && !this.scrubbing) {
      // A hidden tab gets no frames, and should not leap when it is shown again.
      const next = this.time + Math.min(nowMs - lastMs, 500) / 1000 * byId("speed").value;
      this.seek(this.time >= this.film.end ? this.film.start : next);
    }
    if (this.stale) this.draw();
    requestAnimationFrame((nextMs) => this.tick(nextMs, nowMs));
  }

  draw() {
    this.stale = false;
    this.panels.forEach((panel) => panel.draw());
    drawChart(byId("congestion"), this.film, this.time, this.chart);
    this.details.update(this.time);
  }

  seek(time) {
    this.time = clamp(time, this.film.start, this.film.end);
    setText(byId("clock"), wallClock(this.time));
    setText(byId("day"), dayText(this.time));
    Object.assign(byId("time"), { value: this.time, ariaValueText: clockText(this.time) });
    this.stale = true;
  }

  play(playing) {
    this.playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
    this.seek(this.time);
  }

  pauseAt(time) {
    this.play(false);
    this.seek(time);
  }

  markDifferences(marksDifferences) {
    byId("mark-differences").checked = marksDifferences;
    Object.assign(this, { marksDifferences, stale: true });
  }

  /** A slider ignores a click on its own thumb, which is wide for the sake of fingers. */
  seekTo({ clientX }) {
    const { left, width } = byId("congestion").getBoundingClientRect(), { start, end } = this.film;
    this.seek(start + (end - start) * (clientX - left - CHART_MARGINS.left) / (width - CHART_MARGINS.left - CHART_MARGINS.right));
  }

  zoom(factor) {
    this.panelOf(this.selected?.scene).zoom(factor);
  }

  panelOf(scene) {
    return this.panels.find((panel) => panel.scene === scene) ?? this.panels.at(-1);
  }

  /** Selects something and goes there. */
  goTo(selected, places = placesOf(selected, this.time)) {
    this.select(selected); // First, since the open panel leaves the map less room.
    const panel = this.panelOf(selected.scene);
    panel.show(places);
    const { frame } = panel, xy = thingOf(selected)?.xy;
    if (xy) this.select(selected, thingsAt(selected.scene, frame, pixelOf(frame, xy), SAME_PLACE_PX, this.time));
  }

  /** Selects one of the things at a place. The view moves only if some of it would be out of sight. */
  pick(selected, neighbours) {
    this.select(selected, neighbours);
    const panel = this.panelOf(selected.scene), places = placesOf(selected, this.time);
    if (!panel.holds(places)) panel.show(places);
  }

  /** A selection as picking.js describes it, or null. */
  select(selected, neighbours = []) {
    Object.assign(this, { selected, stale: true });
    this.details.show(selected, neighbours);
    for (const panel of this.panels) panel.element.classList.toggle("other", Boolean(selected) && panel !== this.panelOf(selected.scene));
    const choice = this.trucks.findIndex(({ scene, truck }) => scene === selected?.scene && truck === selected.truck);
    if (byId("truck")) byId("truck").selectedIndex = choice + 1;
  }

  offerSpeeds() {
    const { start, end, speed: asked } = this.film;
    const usual = asked ?? (end - start > 240 ? 2 : 1);
    const speeds = [...new Set([...SPEEDS, usual])].sort((a, b) => a - b);
    byId("speed").append(...speeds.map((speed) => new Option(`${speed} min/s`, speed, false, speed === usual)));
  }

  offerTrucks() {
    this.trucks = this.film.scenes.flatMap((scene) => scene.trucks.map(({ id }) => ({ scene, truck: id })));
    const menu = byId("truck");
    if (!menu) return;
    menu.append(...this.trucks.map(({ scene, truck }, index) => new Option(inScene(truck, scene), index)));
    menu.onchange = () => (menu.selectedIndex ? this.goTo(this.trucks[menu.selectedIndex - 1]) : this.select(null));
  }

  listen() {
    const slider = byId("time");
    byId("play").onclick = () => this.play(!this.playing);
    byId("zoom-in").onclick = () => this.zoom(ZOOM_STEP);
    byId("zoom-out").onclick = () => this.zoom(1 / ZOOM_STEP);
    byId("zoom-fit").onclick = () => this.fit();
    byId("close").onclick = () => this.select(null);
    if (this.film.contrast) {
      // Their marks would hide the jams, so they wait to be asked for.
      byId("differs").onclick = () => {
        this.markDifferences(true);
        this.select({ contrast: true });
      };
      byId("mark-differences").onchange = ({ target }) => this.markDifferences(target.checked);
    }
    slider.oninput = () => this.seek(slider.valueAsNumber);
    slider.onpointerdown = () => (this.scrubbing = true);
    slider.onpointerup = (event) => this.seekTo(event);
    window.onpointerup = window.onpointercancel = () => (this.scrubbing = false);
    listenForKeys(this);
    window.onresize = () => layOutMarks(this);
  }
}

loadFilm().then((film) => (window.cityhaul = new Player(film)));
