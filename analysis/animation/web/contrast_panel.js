// What differs between the two scenes, in the panel.

import { MOST_MARKED_CUSTOMERS } from "./data.js";
import { action, heading, linkTo, tableOf, tableRow } from "./panel.js";
import { capitalised, counted, element, numberText, streetName } from "./words.js";

const MOST_LISTED_STREETS = 6;

export function surplusText({ contrast }, scene, link) {
  const amount = scene.surplus[link];
  const what = contrast.counts === "trucks" ? `${counted(amount, "more truck")}` : `${numberText(amount)} more cars' worth of traffic (PCU)`;
  return `${capitalised(scene.name)}: ${what} in the day`;
}

/** For each street, the link on which this scene's surplus is largest; the largest first. */
function surplusLinks(scene) {
  const links = [...scene.surplus.keys()].filter((link) => scene.surplus[link]);
  links.sort((one, other) => scene.surplus[other] - scene.surplus[one]);
  const named = new Set();
  return links.filter((link) => !named.has(streetName(scene, link)) && named.add(streetName(scene, link)));
}

export function contrastDetails(player) {
  const { film } = player, { scenes, contrast } = film;
  const [first, second] = scenes.map(({ name }) => capitalised(name));
  const streets = scenes.flatMap((scene) => surplusLinks(scene).slice(0, MOST_LISTED_STREETS).map((link) =>
    tableRow("td", [action(() => player.goTo({ scene, link }), streetName(scene, link)), surplusText(film, scene, link)])));
  const customers = contrast.customers.slice(0, MOST_MARKED_CUSTOMERS).map(([customer, how]) => {
    const scene = scenes.findLast((each) => each.byId.customer.has(customer)) ?? scenes[0];
    return tableRow("td", [linkTo(player, { scene, customer }), how]);
  });
  const parts = [
    ...heading("Over the whole day", "What differs"),
    ...(contrast.caution ? [element("p.news", contrast.caution)] : []),
    element("p", "This is one day of each, in which luck plays a part. The report says what is more than luck."),
    tableOf(["", first, second, `${second} has`], contrast.figures.map((cells) => tableRow("td", cells))),
    element("h4", streets.length ? "Streets that one uses more" : "No street is used clearly more in either"),
    element("table", ...streets),
  ];
  if (scenes.some((scene) => scene.customers.length)) {
    parts.push(element("h4", customers.length ? `${counted(contrast.customers.length, "customer")} served differently` : "All customers are served alike"));
    if (customers.length < contrast.customers.length) parts.push(element("p.aside", `The map marks these ${customers.length}, which differ most.`));
    parts.push(element("table", ...customers));
  }
  return { parts };
}
