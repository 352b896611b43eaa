// A link in the panel: its flow and time through the day, its queue, and the events on it.
// A street that was searched for is shown whole, with the charts of its busiest link.

import { drawChart } from "./chart.js";
import { surplusText } from "./contrast_panel.js";
import { during, linkFlow, linkTime, sliceAt } from "./data.js";
import { isSurprise, nextSurprise } from "./outlook.js";
import { heading } from "./panel.js";
import { linkIn, linksIn } from "./picking.js";
import { capitalised, counted, element, eventText, minutesText, numberText, setText, sliceText, THOUSANDS } from "./words.js";

export function linkDetails({ film, time }, selected) {
  const { scene, link } = selected, { roads } = scene, { id, name, from, to } = roads.words[link];
  const twins = film.scenes.filter((each) => linkIn(each, selected) >= 0);
  const charts = [["Flow (PCU/h)", linkFlow], ["Time (min)", linkTime]].map(([title, read]) => ({
    title,
    canvas: Object.assign(element("canvas"), { role: "img", ariaLabel: `${title} through the day` }),
    series: twins.map((each) => ({
      name: each.name,
      borders: each.day.borders,
      values: slicesBefore(each, nextSurprise(each, time)).map((slice) => read(each, slice, linkIn(each, selected))),
      colour: each.colour,
    })),
  }));
  const facts = `from node ${from} to ${to}: ${numberText(roads.km[link])} km, ${numberText(roads.freeTime[link])} min when empty.`;
  const queues = scene.queues.filter((queue) => queue.link === link), queueing = element("p.doing"), whole = element("p.doing");
  const more = twins.filter((each) => each.surplus[linkIn(each, selected)]);
  const news = newsOn(film, twins, selected, time).map((text) => element("p.news", text));
  return {
    parts: [
      ...(selected.wholeStreet
        ? [...heading("Street", name), whole, ...news, element("h4", "Its busiest link"), element("p", `Link ${id}, ${facts}`)]
        : [...heading(`Link ${id}`, name || `${from} → ${to}`), element("p", capitalised(facts)), ...news]),
      ...more.map((each) => element("p.differs", `${surplusText(film, each, linkIn(each, selected))}.`)),
      ...(queues.length ? [queueing] : []),
      ...charts.map((chart) => chart.canvas),
    ],
    key: (at) => twins.map((each) => nextSurprise(each, at)).join(),
    update(at) {
      const queue = queues.find((each) => during(each, at));
      setText(queueing, queue ? `Now: a queue as long as ${counted(Math.round(queue.queue_pcu), "car")}, and a wait of ${minutesText(queue.wait_min)}` : "Now: no queue");
      if (selected.wholeStreet) setText(whole, streetText(twins, selected, at));
      charts.forEach((chart) => drawChart(chart.canvas, film, at, chart));
    },
  };
}

const slicesBefore = ({ day }, horizon) => [...day.delay.keys()].filter((slice) => !slice || day.borders[slice] < horizon);

/** The events on a selection in either scene. One that only one of two scenes has is told with that one's name. */
function newsOn(film, scenes, selected, time) {
  const texts = scenes.map((scene) => {
    const links = new Set(linksIn(scene, selected));
    const known = scene.events.filter((event) => !(isSurprise(event) && event.start_min > time));
    return known.filter((event) => event.links.some((link) => links.has(link))).map((event) => eventText(film, scene, event));
  });
  const told = texts.flatMap((own, index) => own.map((text) =>
    (texts.every((others) => others.includes(text)) ? text : `${capitalised(scenes[index].name)} only. ${text}`)));
  return [...new Set(told)];
}

/** Its length, and its flow and speed in the present slice, as means over its length. */
function streetText(scenes, selected, time) {
  const sum = (scene, read) => linksIn(scene, selected).reduce((total, link) => total + read(link), 0);
  const lengthOf = (scene) => sum(scene, (link) => scene.roads.km[link]);
  const states = scenes.map((scene) => {
    const slice = sliceAt(scene, time), km = lengthOf(scene);
    const flow = sum(scene, (link) => scene.roads.km[link] * linkFlow(scene, slice, link)) / km;
    const speed = 60 * km / sum(scene, (link) => linkTime(scene, slice, link));
    return Number.isFinite(flow + speed) ? `${scene.name} ${numberText(flow)} PCU/h at ${THOUSANDS.format(speed)} km/h`.trim() : "";
  }).filter(Boolean);
  const size = `${counted(linksIn(selected.scene, selected).length, "link")}, ${numberText(lengthOf(selected.scene))} km with each direction counted.`;
  return states.length ? `${size} Means for ${sliceText(selected.scene.day.borders, time)}: ${states.join(", ")}.` : size;
}
