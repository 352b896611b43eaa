// A street map on two canvases, with panning, zooming and picking by mouse, touch and keyboard. The app shares it.

import { freshContext, isInFrame, pixelOf, stamp } from "./canvas.js";
import { clamp, roundDown } from "./data.js";
import { numberText, obey } from "./words.js";

const SLOW_DRAWING_MS = 20;
const MOST_ZOOM = 400;
export const ZOOM_STEP = 1.5;
const VIEW_MARGIN_PX = 28;

/** How much to show round one place: a short walk, between one block and four, and never most of the map. */
const neighbourhoodOf = ({ block, kmPerUnit }) => Math.min(clamp(kmPerUnit ? 0.6 / kmPerUnit : Infinity, block, 4 * block), 0.6);

/** What a page's maps share, so that they move together: the `view` {east, north, zoom} of a sheet of this `size`. */
export class Viewer {
  constructor(size) {
    this.size = size;
    this.fit();
  }

  look({ east, north, zoom }) {
    const [wide, high] = this.size;
    this.view = { east: clamp(east, -0.2, wide + 0.2), north: clamp(north, -0.2, high + 0.2), zoom };
    Object.assign(this, { viewChangedMs: performance.now(), stale: true });
  }

  fit() {
    const [wide, high] = this.size;
    this.look({ east: wide / 2, north: high / 2, zoom: 1 });
  }
}

/** The lower canvas holds the `roads`, and the upper all that changes more often. A subclass draws, and has `pick`. */
export class StreetMap {
  constructor(element, scene, viewer) {
    Object.assign(this, { element, scene, viewer, drawn: {}, pointers: new Map() });
    [this.roads, this.upper] = element.querySelectorAll("canvas");
    new ResizeObserver(() => (viewer.stale = true)).observe(element);
    this.listen();
  }

  /** In the first scene's page units, in which the view is held. */
  get sharedFrame() {
    const { clientWidth: width, clientHeight: height } = this.element;
    const [wide, high] = this.viewer.size, { east, north, zoom } = this.viewer.view;
    const caption = this.scene.label ? Math.min(60, height / 6) : 10;
    const scale = zoom * Math.max(Math.min(width / (wide + 0.11), (height - caption) / (high + 0.11)), 1);
    return { width, height, caption, scale, x: width / 2 - scale * east, y: (height + caption) / 2 + scale * north };
  }

  get frame() {
    const shared = this.sharedFrame, { origin, unit } = this.scene.sheet;
    const [x, y] = pixelOf(shared, origin);
    return { ...shared, x, y, scale: shared.scale * unit };
  }

  /** The pixel on which the view is centred. */
  get centre() {
    const { width, height, caption } = this.sharedFrame;
    return [width / 2, (height + caption) / 2];
  }

  /** Each painter gets a context and the frame. `paintRoads` is called only for another view or `epoch`. */
  paint(epoch, paintRoads, paintUpper) {
    const { frame } = this;
    if (!frame.width || !frame.height) return;
    this.refreshRoads(frame, epoch, paintRoads);
    const context = freshContext(this.upper);
    paintUpper(context, frame);
    if (this.upper.matches(":focus-visible")) stamp(context, "cross", this.centre, 8, null, "#000", 1.5, Math.PI / 4);
  }

  /** A large network is too slow to draw on every step of a drag, so its last picture is moved until the hand rests. */
  refreshRoads(frame, epoch, paintRoads) {
    const { scene, drawn } = this, { viewChangedMs } = this.viewer;
    const state = [epoch, Object.values(frame)].join();
    const began = performance.now();
    if (state === drawn.state) {
      this.roads.style.transform = "";
    } else if (drawn.tookMs > SLOW_DRAWING_MS && began - viewChangedMs < 150) {
      const grown = frame.scale / drawn.frame.scale;
      const shift = `${frame.x - grown * drawn.frame.x}px, ${frame.y - grown * drawn.frame.y}px`;
      this.roads.style.transform = `translate(${shift}) scale(${grown})`;
      this.viewer.stale = true;
    } else {
      paintRoads(freshContext(this.roads), frame);
      this.roads.style.transform = "";
      // A browser may put the painting off, so the size of the network counts beside the time seen here.
      this.drawn = { state, frame, tookMs: Math.max(performance.now() - began, scene.roads.count / 100) };
      this.showScale(frame);
    }
  }

  showScale(frame) {
    const { kmPerUnit } = this.scene.roads, bar = this.element.querySelector(".scale");
    if (!kmPerUnit || frame.scale <= 0) return;
    const km = roundDown(130 * kmPerUnit / frame.scale);
    bar.textContent = km < 1 ? `${numberText(1000 * km)} m` : `${numberText(km)} km`;
    bar.style.width = `${km / kmPerUnit * frame.scale}px`;
    bar.classList.add("bar");
  }

  holds(places) {
    const { frame } = this;
    return places.every((place) => isInFrame(frame, pixelOf(frame, place), 8));
  }

  /** Fills the map with these places, but comes no closer than a neighbourhood. */
  show(places) {
    if (!places.length) return;
    const { frame, viewer } = this, { origin, unit } = this.scene.sheet;
    const [[west, east], [south, north]] = [0, 1].map((axis) => places.reduce(
      ([low, high], place) => [Math.min(low, place[axis]), Math.max(high, place[axis])], [Infinity, -Infinity]));
    const least = neighbourhoodOf(this.scene.roads);
    const room = (pixels) => Math.max(pixels - 2 * VIEW_MARGIN_PX, pixels / 2);
    const scale = Math.min(room(frame.width) / Math.max(east - west, least), room(frame.height - frame.caption) / Math.max(north - south, least));
    viewer.look({
      east: origin[0] + unit * (west + east) / 2,
      north: origin[1] + unit * (south + north) / 2,
      zoom: clamp(viewer.view.zoom * scale / frame.scale, 0.3, MOST_ZOOM),
    });
  }

  pan(dx, dy) {
    const { east, north, zoom } = this.viewer.view, { scale } = this.sharedFrame;
    this.viewer.look({ east: east - dx / scale, north: north + dy / scale, zoom });
  }

  /** Zooms, keeping the place under a pixel where it is. */
  zoom(factor, [x, y] = this.centre) {
    const before = this.sharedFrame, { view } = this.viewer;
    const place = [(x - before.x) / before.scale, (before.y - y) / before.scale];
    this.viewer.look({ ...view, zoom: clamp(view.zoom * factor, 0.5, MOST_ZOOM) });
    const [movedX, movedY] = pixelOf(this.sharedFrame, place);
    this.pan(x - movedX, y - movedY);
  }

  listen() {
    const canvas = this.upper, pixel = (event) => [event.offsetX, event.offsetY];
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, pixel(event));
      this.dragged = this.pointers.size > 1 ? Infinity : 0;
    };
    canvas.onpointermove = (event) => this.pointers.has(event.pointerId) && this.drag(event.pointerId, pixel(event));
    canvas.onpointercancel = (event) => this.pointers.delete(event.pointerId);
    canvas.onpointerup = (event) => {
      const reach = event.pointerType === "touch" ? 22 : 12;
      if (this.pointers.delete(event.pointerId) && this.dragged < reach / 2) this.pick(pixel(event), reach);
    };
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), pixel(event));
    }, { passive: false });
    canvas.onfocus = canvas.onblur = () => (this.viewer.stale = true);
    canvas.onkeydown = (event) => obey(event, {
      ArrowLeft: () => this.pan(20, 0), ArrowRight: () => this.pan(-20, 0),
      ArrowUp: () => this.pan(0, 20), ArrowDown: () => this.pan(0, -20),
      Enter: () => this.pick(this.centre, 20),
    });
  }

  drag(id, [x, y]) {
    const [fromX, fromY] = this.pointers.get(id), fingers = this.pointers.size;
    const other = [...this.pointers].find(([each]) => each !== id)?.[1];
    this.pointers.set(id, [x, y]);
    this.dragged += Math.hypot(x - fromX, y - fromY);
    this.pan((x - fromX) / fingers, (y - fromY) / fingers);
    if (!other) return;
    const spread = Math.hypot(x - other[0], y - other[1]) / (Math.hypot(fromX - other[0], fromY - other[1]) || 1);
    this.zoom(spread || 1, [(x + other[0]) / 2, (y + other[1]) / 2]);
  }
}
