// Drawing on a canvas: marks, lines and labels.
// `frame` turns places into pixels: x = frame.x + frame.scale * east, y = frame.y - frame.scale * north.

import { clamp } from "./data.js";

export const FONT = 'system-ui, -apple-system, "Segoe UI", "Liberation Sans", sans-serif';
const SHAPES = {
  truck: new Path2D("M1.25 0L-1 0.95L-0.5 0L-1 -0.95Z"),
  hub: new Path2D("M0 -1.3L1.13 -0.65V0.65L0 1.3L-1.13 0.65V-0.65Z"),
  bolt: new Path2D("M0.45 -1.3L-0.85 0.2H-0.07L-0.45 1.3L0.85 -0.2H0.07Z"),
  square: new Path2D("M-1 -1H1V1H-1Z"),
  dot: new Path2D("M-1 0a1 1 0 1 0 2 0a1 1 0 1 0 -2 0Z"),
  late: new Path2D("M0 -1.4L1.4 0L0 1.4L-1.4 0Z"),
  cross: new Path2D("M-1 -1L1 1M1 -1L-1 1"),
  warning: new Path2D("M0 -1.15L1.15 0.85H-1.15Z"),
  exclaim: new Path2D("M0 -0.4V0.15M0 0.5V0.52"),
  parking: new Path2D("M-0.3 0.55V-0.55H0.1a0.32 0.32 0 0 1 0 0.64H-0.3"),
};

const pixelRatio = () => Math.min(devicePixelRatio, 2);
export const pixelOf = (frame, [east, north]) => [frame.x + frame.scale * east, frame.y - frame.scale * north];
export const isInFrame = (frame, [x, y], margin = 0) => x >= margin && y >= margin && x <= frame.width - margin && y <= frame.height - margin;

/** A cleared context in CSS pixels, sharp on any screen. */
export function freshContext(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const ratio = pixelRatio();
  const wide = Math.round(width * ratio), high = Math.round(height * ratio);
  if (canvas.width !== wide || canvas.height !== high) Object.assign(canvas, { width: wide, height: high });
  const context = canvas.getContext("2d");
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, width, height);
  return Object.assign(context, { lineCap: "round", lineJoin: "round" });
}

export function stamp(context, shape, [x, y], size, fill, stroke, width, turn = 0) {
  context.save();
  context.translate(x, y);
  context.rotate(turn);
  context.scale(size, size);
  Object.assign(context, { fillStyle: fill, strokeStyle: stroke, lineWidth: width / size });
  if (fill) context.fill(SHAPES[shape]);
  context.stroke(SHAPES[shape]);
  context.restore();
}

const sprites = new Map();

/** The same as `stamp`, but copied from a small picture, which is far cheaper for a thousand customers. */
export function stampCopy(context, shape, [x, y], size, ...paint) {
  const ratio = pixelRatio(), rounded = Math.round(4 * size) / 4, half = Math.ceil(1.5 * rounded + 1);
  const key = [shape, rounded, ratio, ...paint].join();
  if (!sprites.has(key)) {
    sprites.set(key, document.createElement("canvas"));
    stamp(freshContext(sprites.get(key), 2 * half, 2 * half), shape, [half, half], rounded, ...paint);
  }
  const sprite = sprites.get(key), snap = (value) => Math.round(ratio * (value - half)) / ratio;
  context.drawImage(sprite, snap(x), snap(y), sprite.width / ratio, sprite.height / ratio);
}

export function strokePlaces(context, frame, places, strokeStyle, lineWidth, dashes = []) {
  Object.assign(context, { strokeStyle, lineWidth }).setLineDash(dashes);
  context.beginPath();
  for (const place of places) context.lineTo(...pixelOf(frame, place));
  context.stroke();
  context.setLineDash([]);
}

export function drawLabel(context, look, text, [x, y], font, colour, mostLetters = 32) {
  Object.assign(context, { font, textAlign: "center", textBaseline: "middle", lineWidth: 3 });
  Object.assign(context, { strokeStyle: look.paper, fillStyle: colour });
  const letters = [...text];
  const short = letters.length > mostLetters ? `${letters.slice(0, mostLetters - 1).join("")}…` : text;
  context.strokeText(short, x, y);
  context.fillText(short, x, y);
}

/** The label of a place that is in the frame, moved in from the edge so that all of it shows. */
export function drawPlaceLabel(context, look, frame, text, pixel, rise, colour, mostLetters = 32) {
  if (!isInFrame(frame, pixel)) return;
  context.font = `600 12px ${FONT}`;
  const half = context.measureText([...text].slice(0, mostLetters).join("")).width / 2 + 6;
  const within = [clamp(pixel[0], half, frame.width - half), clamp(pixel[1] - rise, frame.caption + 10, frame.height - 10)];
  drawLabel(context, look, text, within, context.font, colour, mostLetters);
}
