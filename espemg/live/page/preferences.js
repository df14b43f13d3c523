// The voice, its output, and the other choices that espemg keeps in the folder.
import {$, hasChanged, setOptions, tell} from "./dom.js";
import {inTurn, latest, onState, reportingErrors, send} from "./server.js";

const controls = document.querySelectorAll("[data-preference]");

export function prefer(changes) {
  return inTurn(() => send("prefer", JSON.stringify(changes)))();
}

function valueOf(control) {
  if (control.type === "checkbox") return control.checked;
  return control.type === "range" ? Number(control.value) : control.value;
}

function showPreferences() {
  for (const control of controls) {
    control[control.type === "checkbox" ? "checked" : "value"] = latest.state.preferences[control.dataset.preference];
  }
}

async function listOutputs() {
  const devices = await navigator.mediaDevices.enumerateDevices();
  const outputs = devices.filter(({kind, deviceId}) => kind === "audiooutput" && !["", "default"].includes(deviceId));
  const options = [["", "the usual one"], ...outputs.map(({deviceId, label}) => [deviceId, label])];
  const chosen = latest.state.preferences.output_device;
  if (!options.some(([value]) => value === chosen)) options.push([chosen, "the one chosen earlier"]);
  setOptions($("device"), options);
  showPreferences();
}

// Browsers name their outputs only to a page that may use the microphone.
async function findOutputs() {
  const stream = await navigator.mediaDevices.getUserMedia({audio: true}).catch(() => {
    throw new Error("The browser lists its outputs only if you allow the microphone once. Nothing is recorded.");
  });
  await listOutputs();
  stream.getTracks().forEach(track => track.stop());
}

onState(state => {
  setOptions($("voice"), state.voices.map(name => [name, name.split("/").pop() || "the model's own"]));
  if (hasChanged("preferences", state.preferences)) listOutputs().catch(showPreferences);
});
for (const control of controls) {
  control.onchange = async () => {
    if (control === $("voice")) tell("Loading the voice. A new Piper voice is downloaded first.");
    await prefer({[control.dataset.preference]: valueOf(control)});
    showPreferences();
  };
}
navigator.mediaDevices.ondevicechange = listOutputs;
$("find-devices").onclick = reportingErrors(findOutputs);
$("try-voice").onclick = reportingErrors(() => send("say", "This is how I sound."));
