// Small helpers that every part of the page uses.
export const $ = id => document.getElementById(id);

const shown = new Map();

// Sets the text only if it has changed, because a screen reader would read it out again.
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function create(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), {textContent: text}, properties);
}

// Whether the value differs from the one that was last given under that name.
export function hasChanged(name, value) {
  const before = shown.get(name);
  shown.set(name, JSON.stringify(value));
  return before !== shown.get(name);
}

export function tell(message, failed = false) {
  write($("message"), message);
  $("message").classList.toggle("failed", failed);
}

// Each option is a value and its label. The choice stays if it is still among them.
export function setOptions(select, options) {
  if (!hasChanged(`options of ${select.id}`, options)) return;
  const chosen = select.value;
  select.replaceChildren(...options.map(([value, label]) => create("option", label, {value})));
  if (options.some(([value]) => value === chosen)) select.value = chosen;
}

export function showTakeButton(id, isUnderWay, idleLabel) {
  write($(id).firstElementChild, isUnderWay ? "Stop" : idleLabel);
  $(id).classList.toggle("busy", isUnderWay);
}
