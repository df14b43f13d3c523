// Plays speech and the two signals, at the chosen rate and volume and on the chosen output.
import {tell} from "./dom.js";
import {latest} from "./server.js";

const speech = document.body.appendChild(Object.assign(new Audio(), {id: "speech"}));
const signal = document.body.appendChild(Object.assign(new Audio(), {id: "signal"}));
const signals = {};

async function load(address) {
  const response = await fetch(address);
  if (!response.ok) throw new Error(`espemg made no sound: ${response.statusText}.`);
  return URL.createObjectURL(await response.blob());
}

async function play(player, source, followsRate) {
  const {rate = 1, volume = 1, output_device: device = ""} = latest.state?.preferences ?? {};
  if (player.setSinkId && player.sinkId !== device) {
    await player.setSinkId(device).catch(() => tell("The chosen output is missing, so the usual one plays.", true));
  }
  Object.assign(player, {src: source, volume, playbackRate: followsRate ? rate : 1});
  await player.play().catch(error => {
    if (error.name === "NotAllowedError") tell("The browser plays no sound until you tap the page or press a key.", true);
    else if (error.name !== "AbortError") tell(`No sound: ${error.message}`, true);
  });
}

export async function playSpeech(serial) {
  const [earlier, source] = [speech.src, await load(`speech?of=${serial}`)];
  await play(speech, source, true);
  URL.revokeObjectURL(earlier);
}

// The two signals are fetched ahead, so that they sound even when espemg has stopped.
export async function loadSignals() {
  for (const name of ["attention", "alarm"]) signals[name] ??= await load(name);
}

export function playSignal(name) {
  signal.dataset.name = name;
  return signals[name] && play(signal, signals[name], false);
}
