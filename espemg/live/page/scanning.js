// Access by one switch. The groups of controls light up in turn; a press enters one, and a second picks a control.
import {$, hasChanged} from "./dom.js";
import {latest, onState} from "./server.js";

const ROUNDS_IN_A_GROUP = 2;
let group = null, step = -1, timer = null;

function controlsOf(element) {
  const controls = element.querySelectorAll("button:enabled, a, select, input[type=checkbox], input[type=range]");
  return [...controls].filter(control => control.offsetParent);
}

function candidates() {
  if (group) return controlsOf(group);
  return [...document.querySelectorAll("[data-scan]")].filter(element => controlsOf(element).length);
}

function light(element) {
  document.querySelector(".scanned")?.classList.remove("scanned");
  element?.classList.add("scanned");
  element?.scrollIntoView({block: "nearest"});
}

function moveTo(place) {
  clearTimeout(timer);
  step = place;
  if (group && step >= ROUNDS_IN_A_GROUP * candidates().length) [group, step] = [null, 0];
  const {scanning, scan_seconds: seconds} = latest.state.preferences, elements = candidates();
  light(scanning ? elements[step % elements.length] : null);
  if (scanning) timer = setTimeout(() => moveTo(step + 1), 1000 * seconds);
}

// A list or a slider moves on by one step, and from its end to its start.
function operate(control) {
  if (control.matches("select")) control.selectedIndex = (control.selectedIndex + 1) % control.length;
  else if (control.type !== "range") return control.click();
  else if (control.value === control.max) control.value = control.min;
  else control.stepUp();
  control.dispatchEvent(new Event("change"));
}

// While a take is under way, the switch ends it.
export function pressSwitch() {
  const lit = document.querySelector(".scanned");
  if (latest.state.taking) return $(latest.state.taking).click();
  if (!lit) return;
  if (!group) {
    group = lit;
    return moveTo(0);
  }
  operate(lit);
  if (lit.matches("select, [type=range], .next")) return moveTo(step % candidates().length);
  group = null;
  const firstLetters = lit.closest("#letters")?.firstElementChild;
  moveTo(firstLetters ? candidates().indexOf(firstLetters) : 0);
}

onState(({preferences}) => {
  if (!hasChanged("scanning", preferences.scanning)) return;
  group = null;
  moveTo(0);
});
