// Starts the page, and gives it its keys.
import {watch} from "./channels.js";
import {$} from "./dom.js";
import "./recording.js";
import {inTurn, latest, send} from "./server.js";

const SETUP_KEYS = {" ": "record", r: "redo", s: "skip"};
const SPEAK_KEYS = {t: "talk", a: "automatic", n: "withdraw", r: "repeat", b: "attention", h: "show-history", l: "show-letters"};
const live = $("speak") ? await import("./live.js") : null;

function buttonOf(key) {
  if (!$("setup").hidden) return $(SETUP_KEYS[key.toLowerCase()]);
  // The digits pick among the recognised choices.
  return $(SPEAK_KEYS[key.toLowerCase()]) ?? $("choices").children[key - 1];
}

function handleKey(event) {
  const {key, target} = event;
  const isTyping = target.matches("textarea, input:not([type])");
  if (!latest.state || event.ctrlKey || event.altKey || event.metaKey) return;
  if (key === "Escape") return isTyping ? target.blur() : inTurn(() => send("cancel"))();
  if (isTyping) return;
  if (latest.state.preferences?.scanning && [" ", "Enter"].includes(key)) {
    event.preventDefault();
    target.blur();
    return event.repeat || live.pressSwitch();
  }
  if (target.matches("select") || (key === " " && target.matches("button, input"))) return;
  const button = buttonOf(key);
  if (!button) return;
  event.preventDefault();
  if (!event.repeat) button.click();
}

document.addEventListener("keydown", handleKey);
// A button that was tapped or clicked gives up the focus, or Space would press it again.
document.addEventListener("click", ({detail, target}) => detail && target.closest("button")?.blur());
watch();
