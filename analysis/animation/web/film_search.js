// Finding a customer, truck, street, depot or bay by its name or id.

import { linkFlow, streetsOf } from "./data.js";
import { ROLES } from "./last_mile.js";
import { folded, matches, Search } from "./search.js";
import { byId, inScene } from "./words.js";

/** {title, note, names, choose}. With two scenes, trucks are listed for each, and all else once. The rarest kinds come first. */
function searchEntries({ scenes }) {
  const entries = new Map();
  const addEach = (thingsOf, entryOf) => scenes.forEach((scene) => [...thingsOf(scene)].forEach((thing) => {
    const [key, title, note, names, choose] = entryOf(thing, scene);
    entries.set(JSON.stringify(key), { title, note, names: names.filter(Boolean).map(folded), choose });
  }));
  addEach(streetsOf, ([name, links], scene) =>
    [["street", name], name, "Street", [name], () => ({ scene, link: busiestLink(scene, links), wholeStreet: true })]);
  addEach(({ sites }) => sites, ({ id, role }, scene) => [["depot", id], id, ROLES[role], [id, `${ROLES[role]} ${id}`], () => ({ scene, depot: id })]);
  addEach(({ bays }) => bays, ({ id }, scene) =>
    [["bay", id], id, "Loading bay", [id, `loading bay ${id}`], () => ({ scene, bay: id })]);
  addEach(({ customers }) => customers, ({ id, name, address }, scene) => {
    const note = [name ? `Customer ${id}` : "Customer", address].filter(Boolean).join(" · ");
    return [["customer", id], name || id, note, [name, id, address], () => ({ scene, customer: id })];
  });
  addEach(({ trucks }) => trucks, ({ id, name }, scene) =>
    [["truck", id, scene.name], id, inScene(name ? `Truck ${name}` : "Truck", scene), [id, name], () => ({ scene, truck: id })]);
  return [...entries.values()];
}

function busiestLink(scene, links) {
  const flows = links.map((link) => scene.day.delay.reduce((sum, _, slice) => sum + linkFlow(scene, slice, link), 0));
  return links[flows.indexOf(Math.max(...flows))];
}

/** Links are too many to list, so one is found only by its whole id, with or without the word "link". */
function linkEntries({ scenes }, typed) {
  const id = typed.trim().replace(/^link\s+/i, "");
  for (const scene of [...scenes].reverse()) {
    const link = scene.roads.words.findIndex((words) => words.id === id);
    if (link >= 0) return [{ title: `Link ${id}`, note: scene.roads.words[link].name, choose: () => ({ scene, link }) }];
  }
  return [];
}

export function filmSearch(player) {
  let entries;
  const find = (typed) => matches(entries ??= searchEntries(player.film), typed, linkEntries(player.film, typed));
  return new Search(find, (entry) => {
    player.goTo(entry.choose());
    byId("facts").focus({ preventScroll: true });
  });
}
