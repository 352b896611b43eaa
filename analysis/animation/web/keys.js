// The keys that work anywhere on the page.

import { ZOOM_STEP } from "./map.js";
import { byId, obey } from "./words.js";

/** Space belongs to a button or a menu only for someone who came to it by keyboard, not after a click on it. */
export function listenForKeys(player) {
  const step = (minutes) => () => player.seek(player.time + minutes);
  const zoom = (factor) => () => player.zoom(factor);
  const keys = {
    ArrowLeft: step(-1), ArrowRight: step(1), PageDown: step(-15), PageUp: step(15),
    "+": zoom(ZOOM_STEP), "=": zoom(ZOOM_STEP), "-": zoom(1 / ZOOM_STEP), 0: () => player.fit(),
    "/": () => byId("search").focus(), Escape: () => player.select(null),
  };
  let cameByTab = false;
  document.addEventListener("pointerdown", () => (cameByTab = false), true);
  const takesSpace = (target) => cameByTab && target.matches("button, select, [type=checkbox]");
  document.onkeydown = (event) => {
    if (event.key === "Tab") cameByTab = true;
    if (event.defaultPrevented || event.target === byId("search")) return;
    obey(event, takesSpace(event.target) ? keys : { ...keys, " ": () => player.play(!player.playing) });
  };
  // Firefox presses a button as Space comes up, whatever became of its going down.
  document.onkeyup = (event) => {
    if (event.key === " " && !takesSpace(event.target)) event.preventDefault();
  };
}
