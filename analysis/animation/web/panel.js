// The panel beside the map. Each kind of details gives `parts`, and may give an `update` for every new time and a `key`:
// when the key of a time differs from the last, the parts are made anew.

import { contrastDetails } from "./contrast_panel.js";
import { bayDetails, customerDetails } from "./customer_panel.js";
import { siteDetails } from "./last_mile.js";
import { kindOf, thingOf } from "./picking.js";
import { linkDetails } from "./street_panel.js";
import { truckDetails } from "./truck_panel.js";
import { byId, capitalised, element, nameOf } from "./words.js";

export const heading = (kind, name) => [element("p.kind", kind), element("h3", name)];
export const tableRow = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
export const tableOf = (headings, rows) => element("table", element("thead", tableRow("th", headings)), element("tbody", ...rows));
export const action = (onclick, ...words) => Object.assign(element("button.link", ...words), { onclick });

/** A name that leads to its truck, customer or bay. The id follows where the name is another. */
export function linkTo(player, selected) {
  const thing = thingOf(selected);
  if (!thing) return selected[kindOf(selected)];
  return action(() => player.goTo(selected), nameOf(thing), ...(nameOf(thing) === thing.id ? [] : [" ", element("small", thing.id)]));
}

/** A table with a row for each label, and a column for each scene. A row that is blank throughout is left out. */
export function factsTable(scenes, columns) {
  const labels = [...new Set(columns.flatMap(Object.keys))].filter((label) => columns.some((facts) => facts[label]));
  const rows = labels.map((label) => element("tr", element("th", label), ...columns.map((facts) => element("td", facts[label] || "–"))));
  return scenes.length > 1 ? tableOf(["", ...scenes.map(({ name }) => capitalised(name))], rows) : element("table", ...rows);
}

export class DetailsPanel {
  constructor(player) {
    this.player = player;
  }

  /** `neighbours` are the selections that share its place, itself among them. */
  show(selected, neighbours) {
    Object.assign(this, { selected, neighbours, details: null });
    byId("details").hidden = !selected;
    if (selected) this.fill();
    else byId("facts").replaceChildren();
    byId("facts").scrollTop = 0;
    this.offerNeighbours();
    this.update(this.player.time);
  }

  fill() {
    const { player, selected } = this;
    const make = selected.contrast ? contrastDetails : { truck: truckDetails, customer: customerDetails, bay: bayDetails, depot: siteDetails }[kindOf(selected)];
    this.details = (make ?? linkDetails)(player, selected);
    this.key = this.details.key?.(player.time);
    byId("facts").replaceChildren(...this.details.parts);
  }

  update(time) {
    if (!this.details) return;
    if (this.details.key?.(time) !== this.key) this.fill();
    this.details.update?.(time);
  }

  offerNeighbours() {
    const { player, neighbours } = this, box = byId("here");
    box.hidden = neighbours.length < 2;
    if (neighbours !== this.offered) {
      const choices = neighbours.map((each) => Object.assign(element("button", nameOf(thingOf(each))), {
        title: `${capitalised(kindOf(each))} ${thingOf(each).id}`,
        className: kindOf(each),
        onclick: () => player.pick(each, neighbours),
      }));
      box.replaceChildren(element("span", "At this place"), ...choices);
      this.offered = neighbours;
    }
    box.querySelectorAll("button").forEach((button, index) => (button.ariaPressed = thingOf(neighbours[index]) === thingOf(this.selected)));
    box.querySelector("[aria-pressed=true]")?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }
}
