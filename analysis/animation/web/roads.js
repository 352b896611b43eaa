// Land, parks, water and streets, and the street at a pixel.

import { pixelOf } from "./canvas.js";
import { clamp, countUpTo } from "./data.js";

const HAIRLINE = 1.1; // Thinner streets have no room for a white filling, and are drawn as their casing alone.

export const streetWidth = (roads, frame) => clamp(roads.block * frame.scale / 11, 0.45, 4.5);
export const isShown = ({ shownFrom }, link, time) => !(shownFrom[link] > time);

function traceLink(context, { first, points, kerbward }, frame, link, asidePixels) {
  const shift = asidePixels / 127;
  for (let point = first[link]; point < first[link + 1]; point++) {
    const x = frame.x + frame.scale * points[2 * point] + shift * kerbward[2 * point];
    const y = frame.y - frame.scale * points[2 * point + 1] - shift * kerbward[2 * point + 1];
    if (point === first[link]) context.moveTo(x, y);
    else context.lineTo(x, y);
  }
}

export function strokeLinks(context, roads, frame, links, colour, width, asidePixels) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  // Browsers stroke many short paths far faster than one long one.
  for (let from = 0; from < links.length; from += 24) {
    context.beginPath();
    for (const link of links.slice(from, from + 24)) traceLink(context, roads, frame, link, asidePixels);
    context.stroke();
  }
}

/** `rings` is one run of x and y, with NaN after each ring. */
function traceRings(context, frame, rings) {
  let isFirst = true;
  for (let i = 0; i < rings.length; i += 2) {
    const x = frame.x + frame.scale * rings[i], y = frame.y - frame.scale * rings[i + 1];
    if (isFirst) context.moveTo(x, y);
    else context.lineTo(x, y); // A canvas passes over NaN.
    isFirst = Number.isNaN(x);
  }
}

export function fillRings(context, frame, rings, colour, rule) {
  context.beginPath();
  traceRings(context, frame, rings);
  context.fillStyle = colour;
  context.fill(rule);
}

function isInView({ first, points }, frame, link) {
  let sides = 15; // The sides of the view that every point so far lies beyond.
  for (let point = first[link]; point < first[link + 1] && sides; point++) {
    const x = frame.x + frame.scale * points[2 * point], y = frame.y - frame.scale * points[2 * point + 1];
    sides &= (x < -9) | (x > frame.width + 9) << 1 | (y < -9) << 2 | (y > frame.height + 9) << 3;
  }
  return !sides;
}

/** Where the map's file says what is water, the rest of its sheet is land. Otherwise land is the streets' outline. */
export function drawGround(context, look, scene, frame) {
  const { margin } = scene.sheet, [wide, high] = scene.roads.size;
  if (margin == null) {
    fillRings(context, frame, scene.land, look.land, "evenodd");
  } else {
    context.fillStyle = look.land;
    context.fillRect(...pixelOf(frame, [-margin, high + margin]), frame.scale * (wide + 2 * margin), frame.scale * (high + 2 * margin));
  }
  fillRings(context, frame, scene.parks, look.park, "nonzero");
  fillRings(context, frame, scene.water, look.water, "nonzero");
}

/** Each direction on its own side, in the colour of its delay, the worst on top. */
export function drawStreets(context, look, { roads }, frame, time, slownessOf = () => 1) {
  const groups = look.widths.map(() => look.delays.map(() => []));
  for (let link = 0; link < roads.count; link++) {
    if (!isShown(roads, link, time) || !isInView(roads, frame, link)) continue;
    groups[roads.rank[link]][countUpTo(look.borders, slownessOf(link))].push(link);
  }
  strokeLinks(context, roads, frame, groups[0].flat(), `${look.casing}99`, roads.rank.some(Boolean) ? 0.6 : 1.6, 0);
  const widths = look.widths.map((share) => share * streetWidth(roads, frame));
  const hairlines = streetWidth(roads, frame) < HAIRLINE;
  for (const rank of [1, 2, 3]) {
    const width = widths[rank], cased = hairlines ? 0.8 * width : width + Math.min(1.3, width);
    strokeLinks(context, roads, frame, groups[rank].flat(), look.casing, cased, 0.55 * width);
  }
  look.delays.forEach((colour, level) => {
    for (const rank of [1, 2, 3]) {
      if (level === 0 && hairlines) continue;
      const width = level ? Math.max(widths[rank], 1.6) : widths[rank];
      strokeLinks(context, roads, frame, groups[rank][level], colour, width, 0.55 * width);
    }
  });
}

/** The link whose own side of the street is nearest to a pixel, or -1 when none is within reach. */
export function nearestLink(look, { roads }, frame, [x, y], reach, time) {
  let best = -1, link, lastX, lastY;
  const ruler = {
    moveTo(toX, toY) { [lastX, lastY] = [toX, toY]; },
    lineTo(toX, toY) {
      const dx = toX - lastX, dy = toY - lastY;
      const part = clamp(((x - lastX) * dx + (y - lastY) * dy) / (dx * dx + dy * dy || 1), 0, 1);
      const distance = Math.hypot(lastX + part * dx - x, lastY + part * dy - y) + (roads.rank[link] ? 0 : 3);
      if (distance < reach) [reach, best] = [distance, link];
      this.moveTo(toX, toY);
    },
  };
  const width = streetWidth(roads, frame);
  for (link = 0; link < roads.count; link++) {
    if (isShown(roads, link, time)) traceLink(ruler, roads, frame, link, 0.55 * width * (look.widths[roads.rank[link]] || 1));
  }
  return best;
}
