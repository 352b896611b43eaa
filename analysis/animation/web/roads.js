// The layer that changes only with the slice, an event or the view: land, parks, water, zones and streets.

const HAIRLINE = 1.1; // Thinner streets have no room for a white filling, and are drawn as their casing alone.

const streetWidth = (roads, frame) => clamp(roads.block * frame.scale / 11, 0.45, 4.5);
const isShown = ({ shownFrom }, link, time) => !(shownFrom[link] > time);
const isUnstable = (zone, time) => zone.unstable.some(([from, to]) => from <= time && time < to);

function traceLink(context, { first, points, kerbward }, frame, link, asidePixels) {
  const shift = asidePixels / 127;
  for (let point = first[link]; point < first[link + 1]; point++) {
    const x = frame.x + frame.scale * points[2 * point] + shift * kerbward[2 * point];
    const y = frame.y - frame.scale * points[2 * point + 1] - shift * kerbward[2 * point + 1];
    if (point === first[link]) context.moveTo(x, y);
    else context.lineTo(x, y);
  }
}

function strokeLinks(context, roads, frame, links, colour, width, asidePixels) {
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

function fillRings(context, frame, rings, colour, rule) {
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

/** A number that stays the same for as long as this layer does. */
function roadsEpoch(scene, time) {
  scene.roadsTimes ??= rising([
    ...scene.day.borders,
    ...scene.roads.shownFrom,
    ...scene.zones.flatMap((zone) => zone.unstable.flat()),
    ...[...scene.queues, ...scene.events.filter((event) => event.links.length)].flatMap((each) => [each.start_min, each.end_min]),
  ]);
  return countUpTo(scene.roadsTimes, time);
}

function drawRoads(context, look, scene, frame, time, withDifferences) {
  drawGround(context, look, scene, frame);
  const unstable = scene.zones.filter((zone) => isUnstable(zone, time));
  for (const zone of unstable) {
    fillRings(context, frame, zone.rings, `${look.unstable}33`, "evenodd");
    Object.assign(context, { strokeStyle: look.unstable, lineWidth: 1.1 }).setLineDash([5, 4]);
    context.stroke();
    context.setLineDash([]);
  }
  if (withDifferences) drawSurplus(context, look, scene, frame, time);
  drawRules(context, look, scene, frame, time);
  drawStreets(context, look, scene, frame, time);
  drawQueues(context, look, scene, frame, time);
  drawClosures(context, look, scene, frame, time);
  drawStreetNames(context, look, scene, frame);
  for (const zone of frame.scale > 400 ? unstable : []) {
    drawLabel(context, look, zone.name, pixelOf(frame, zone.xy), "italic 600 14px Georgia, serif", "#54397d");
  }
}

/** Where the map's file says what is water, the rest of its sheet is land. Otherwise land is the streets' outline. */
function drawGround(context, look, scene, frame) {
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
function drawStreets(context, look, scene, frame, time) {
  const { roads } = scene, slice = sliceAt(scene, time);
  const groups = look.widths.map(() => look.delays.map(() => []));
  for (let link = 0; link < roads.count; link++) {
    if (!isShown(roads, link, time) || !isInView(roads, frame, link)) continue;
    const slowness = roads.freeTime[link] ? linkTime(scene, slice, link) / roads.freeTime[link] : 1;
    groups[roads.rank[link]][countUpTo(look.borders, slowness)].push(link);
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
