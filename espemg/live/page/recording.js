// The prompts and their takes.
import {$, hasChanged, setOptions, showTakeButton, write} from "./dom.js";
import {inTurn, latest, onState, send, unlessStale} from "./server.js";

const VERBS = {audible: "Say aloud", whispered: "Whisper", silent: "Mouth without a sound"};
const MICROPHONE_SECONDS = 32;
let microphone = null;

async function openMicrophone() {
  const untouched = {channelCount: 1, echoCancellation: false, noiseSuppression: false, autoGainControl: false};
  const stream = await navigator.mediaDevices.getUserMedia({audio: untouched}).catch(error => {
    throw new Error(`The microphone cannot be used (${error.message}). Allow it, or record --modes silent.`);
  });
  const context = new AudioContext(), blocks = [];
  await context.audioWorklet.addModule("microphone.js");
  const node = new AudioWorkletNode(context, "microphone", {numberOfOutputs: 0});
  context.createMediaStreamSource(stream).connect(node);
  // Keep the last MICROPHONE_SECONDS of sound, and wait until the first block has come.
  await new Promise(resolve => {
    node.port.onmessage = ({data}) => {
      blocks.push(data);
      if (blocks.length * data.length > MICROPHONE_SECONDS * context.sampleRate) blocks.shift();
      resolve();
    };
  });
  return {blocks, context, track: stream.getAudioTracks()[0]};
}

// Opens the microphone, again if it was unplugged, and forgets what it has heard so far.
async function readyMicrophone() {
  if (microphone?.track.readyState === "ended") {
    await microphone.context.close();
    microphone = null;
  }
  microphone ??= await openMicrophone();
  microphone.blocks.length = 0;
}

async function startOrStop() {
  if (latest.state.taking !== "record") {
    if (latest.state.microphone) await readyMicrophone();
    return send("start");
  }
  if (!(latest.state.microphone && microphone)) return send("stop");
  return send(`stop?rate=${microphone.context.sampleRate}`, new Blob(microphone.blocks));
}

function showPrompt(state) {
  const {mode, prompt, number, total, done, again} = state.queue;
  const instruction = `${number} of ${total}. ${VERBS[mode]}${again ? ", in place of the earlier take" : ""}:`;
  write($("instruction"), prompt ? instruction : `That was the last prompt. ${done} of ${total} have a take.`);
  write($("prompt"), prompt);
  showTakeButton("record", state.taking === "record", "Record");
  write($("lead"), state.lead_ms === null ? "" : `The EMG comes ${state.lead_ms} ms before the audio; 50 to 100 is usual.`);
}

function showTrace() {
  $("take-trace").hidden = $("delete").disabled = !$("take").value;
  if ($("take").value) $("take-trace").src = `trace?of=${encodeURIComponent($("take").value)}`;
}

async function listTakes() {
  const {takes} = await (await fetch("takes")).json();
  const options = takes.map(({emg, text, mode}, n) => [emg, `${n + 1}. ${text} (${mode})`]);
  setOptions($("take"), options.reverse());
  $("take").selectedIndex = 0;
  showTrace();
}

onState(state => {
  showPrompt(state);
  if (hasChanged("takes", [state.takes, state.latest_take])) listTakes().catch(() => hasChanged("takes", null));
});
$("record").onclick = unlessStale(startOrStop);
for (const action of ["redo", "skip"]) $(action).onclick = unlessStale(() => send(action));
$("take").onchange = showTrace;
$("delete").onclick = () => {
  const take = $("take").value;
  inTurn(() => send("delete", take))();
};
