// Pieces of the panel.

import { element, setText } from "../../animation/web/words.js";

export const button = (words, onclick, kind = "") => Object.assign(element(`button.${kind}`, words), { type: "button", onclick });
export const faultLines = (faults) => Object.assign(element("p.fault", faults.join("\n")), { role: "alert" });
export const fold = (title, ...parts) => element("details", element("summary", title), ...parts);
export const pageLink = (words, href) => Object.assign(element("a.button", words), { href, target: "_blank" });
export const isDue = (task) => task?.state === "waiting" || task?.state === "running";

export function coloured(part, colour) {
  part.style.setProperty("--colour", colour);
  return part;
}

const shownFor = new WeakMap();

/** Makes a box's parts anew only when their data has changed, and keeps its open folds and its focus. */
export function refill(box, data, partsOf) {
  const key = JSON.stringify(data);
  if (shownFor.get(box) === key) return;
  shownFor.set(box, key);
  const open = [...box.querySelectorAll("[open] > summary")].map((summary) => summary.textContent);
  const focused = box.contains(document.activeElement) && document.activeElement.textContent;
  box.replaceChildren(...partsOf().filter(Boolean));
  for (const summary of box.querySelectorAll("summary")) summary.parentNode.open = open.includes(summary.textContent);
  [...box.querySelectorAll("button, a, summary")].find((each) => each.textContent === focused)?.focus({ preventScroll: true });
}

/** A task's progress, or why it failed. `wordsOf` words a step of it. Its button stays put while the rest changes. */
export function showTask(box, task, wordsOf, cancel) {
  refill(box, [isDue(task), task?.faults], () => [
    isDue(task) && element("div.progress", element("span"), element("progress"), ...(cancel ? [button("Cancel", cancel)] : [])),
    task?.faults.length && faultLines(task.faults),
  ]);
  if (!isDue(task)) return;
  const bar = box.querySelector("progress");
  setText(box.querySelector("span"), (bar.ariaLabel = wordsOf(task)));
  if (task.state === "waiting" || task.total) bar.value = task.done / (task.total || 1);
  else bar.removeAttribute("value");
}
