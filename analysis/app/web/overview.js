// The schemes in their ranking, and the chosen one's answer.

import { tableOf, tableRow } from "../../animation/web/panel.js";
import { byId, counted, element } from "../../animation/web/words.js";
import { draftOf } from "./measures.js";
import { button, faultLines, fold, isDue, pageLink, refill, showTask } from "./parts.js";

const STEPS = [
  "Choose a measure: close a street, charge for an area, add loading bays…",
  "Show on the map where it goes, and give its hours.",
  "Run it. Each scheme is set against the city as it is, and ranked among the others.",
];

const signOf = ({ mean, low, high }) => ((low ?? mean) > 0 ? "gain" : (high ?? mean) < 0 ? "loss" : "");

function stateText({ task, answer }) {
  if (isDue(task)) return task.state === "waiting" ? "waiting its turn" : answer ? (answer.isFirstLook ? "a first look so far…" : "getting sharper…") : "running…";
  if (task?.state === "failed") return "could not be run";
  if (!answer) return "not run yet";
  return answer.pages ? "" : "stopped early";
}

/** A bar from zero to the net benefit, with a line across its interval. All rows share the scale from `least` to `most`. */
function rangeBar({ mean, low, high }, least, most) {
  const bar = (kind, from, to) => {
    const part = element(`i.${kind}`), percent = (value) => `${100 * value / (most - least || 1)}%`;
    Object.assign(part.style, { left: percent(Math.min(from, to) - least) }, kind !== "zero" && { width: percent(Math.abs(to - from)) });
    return part;
  };
  return element("div.range", bar("", 0, mean), bar("margin", low ?? mean, high ?? mean), bar("zero", 0, 0));
}

function rankingParts(app) {
  const { schemes, ranking, chosen } = app;
  if (!schemes.length) return [element("p", "What would a change to the streets be worth?"), element("ol.steps", ...STEPS.map((step) => element("li", step)))];
  const ends = schemes.filter(({ id }) => ranking.rows?.[id]).flatMap(({ answer }) => Object.values(answer?.net ?? {})).filter((value) => value != null);
  const order = ({ id }) => ranking.rows?.[id]?.order ?? schemes.length;
  const rows = schemes.toSorted((one, other) => order(one) - order(other)).map((scheme) => {
    const { id, name, answer } = scheme, { rank, remark, figure = "" } = ranking.rows?.[id] ?? {};
    const worth = rank && answer ? [figure, rangeBar(answer.net, Math.min(0, ...ends), Math.max(0, ...ends))] : [figure];
    const row = element(id === chosen?.id ? "tr.chosen" : "tr",
      element("td", rank ?? ""),
      element("td", Object.assign(button(name, null, "link"), { ariaCurrent: id === chosen?.id }), element("small", [stateText(scheme), remark].filter(Boolean).join("; "))),
      element(`td.${answer ? signOf(answer.net) : ""}`, ...worth));
    return Object.assign(row, { onclick: () => app.choose(id) });
  });
  return [
    tableOf(["", "Scheme", `Net benefit a day (${app.city.currency})`], rows),
    !chosen && element("p.aside", "Click a scheme to see it on the map."),
    ranking.faults && faultLines(ranking.faults),
    ranking.report && Object.assign(pageLink("Its report", ranking.report), { className: "link" }),
    ranking.answer && fold("The ranking in words", element("p", ranking.answer),
      element("p.aside", "In the scenario's folder, this gives the same figures:"), element("pre", ranking.command)),
  ];
}

function schemeParts(app, scheme, progress) {
  const { id, name, file, text, isOurs, answer, task } = scheme, act = (path) => () => app.act(path, { id });
  const edit = (more) => () => app.editor.open({ ...draftOf(app.kinds, scheme.keys), ...more });
  const remove = () => confirm(`Remove “${name}”, with its file and its results?`) && app.act("remove", { id });
  const [heads, ...effects] = answer?.effects ?? [];
  return [
    element("h2", name),
    answer && element("p.about", answer.about),
    progress,
    ...(answer ? [
      element(`p.worth ${signOf(answer.net)}`, answer.worth),
      element("p.aside", answer.sharpness),
      ...answer.cautions.map((caution) => element("p.caution", caution)),
      element("p", answer.first),
      ...answer.madeUp.map((line) => element("p.aside", line)),
    ] : []),
    element("div.buttons", ...[
      !isDue(task) && !answer?.pages && button(answer ? "Go on running" : "Run", act("run"), "primary"),
      !isDue(task) && answer?.pages && app.ranking.faults && button("Run again", act("run"), "primary"),
      ...Object.entries(answer?.pages ?? {}).map(([words, href]) => pageLink(words, href)),
      isOurs && button("Change", edit({ id }), "link"),
      button("Copy", edit({ name: "" }), "link"),
      isOurs && button("Remove", remove, "link"),
    ].filter(Boolean)),
    answer && fold("The whole answer", element("p", answer.whole), tableOf(heads, effects.map((cells) => tableRow("td", cells)))),
    fold(`Its file, ${file}`, element("pre", text)),
  ];
}

function runWords({ state, stage, done, total }, settling) {
  if (state === "waiting") return isDue(settling) ? "It starts when the city as it is has settled" : "Waiting for another scheme";
  return stage === "Runs" ? `${done} of ${counted(total, "run")} done` : stage || "Starting";
}

export class Overview {
  constructor(app) {
    Object.assign(this, { app, progress: element("div") });
    byId("new").onclick = () => app.editor.open(draftOf(app.kinds, {}));
  }

  show() {
    const { app, progress } = this, { schemes, ranking, chosen, settling } = app;
    const steady = (scheme) => scheme && { ...scheme, task: scheme.task?.state };
    showTask(byId("settling"), settling, () => "The city's traffic is settling. You can draw meanwhile.");
    refill(byId("ranking"), [schemes.map(steady), ranking, chosen?.id], () => rankingParts(app));
    refill(byId("scheme"), [steady(chosen), ranking.faults], () => (chosen ? schemeParts(app, chosen, progress) : []));
    showTask(progress, chosen?.task, (task) => runWords(task, settling), () => app.act("cancel", { id: app.chosen.id }));
  }
}
