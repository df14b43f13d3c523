// Watches the signal: draws it, names its faults, and raises the alarm when it stops.
import {$, create, hasChanged, tell, write} from "./dom.js";
import {NO_ANSWER, poll} from "./server.js";
import {loadSignals, playSignal} from "./sound.js";

const POLL_MILLISECONDS = 250;
let wasLost = false;

function draw({traces, lost}) {
  const canvas = $("traces"), pen = canvas.getContext("2d"), height = canvas.height / traces.length;
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.fillStyle = lost ? "#9b1111" : "#1d4fa3";
  pen.font = lost ? "32px sans-serif" : "10px sans-serif";
  if (lost) pen.fillText("No signal", 20, canvas.height / 2);
  traces.forEach((columns, channel) => {
    const middle = (channel + 0.5) * height, width = (canvas.width - 20) / columns.length;
    pen.fillText(channel + 1, 0, middle + 3);
    columns.forEach(([low, high], n) =>
      pen.fillRect(20 + n * width, middle - high * height / 100, width, 1 + (high - low) * height / 100));
  });
}

function showFaults({faults, urgent, lost}) {
  if (hasChanged("faults", faults)) {
    const items = faults.map(fault => create("li", fault, {className: "fault"}));
    $("faults").replaceChildren(...items.length ? items : [create("li", "No problem was found.")]);
  }
  write($("warning"), lost || urgent.join(" "));
  if (lost && !wasLost) playSignal("alarm");
  if (wasLost && !lost) tell("The signal is back.");
  wasLost = Boolean(lost);
}

export async function watch() {
  let view = {traces: [], faults: [NO_ANSWER], urgent: [], lost: NO_ANSWER};
  try {
    view = await poll(!$("setup").hidden);
    await loadSignals();
  } catch {
    // The view says that espemg does not answer.
  }
  draw(view);
  showFaults(view);
  setTimeout(watch, POLL_MILLISECONDS);
}
