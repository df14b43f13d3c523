const $ = id => document.getElementById(id);
const VERBS = {audible: "Say aloud", whispered: "Whisper", silent: "Mouth without a sound"};
const MICROPHONE_SECONDS = 32;
const isLive = Boolean($("talk")), learns = Boolean($("more"));
let state, shown = {}, taking = null, microphone = null, queue = Promise.resolve();

// Text that is set again would be read out again.
function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function create(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), {textContent: text}, properties);
}

function hasChanged(name, value) {
  const before = shown[name];
  shown[name] = JSON.stringify(value);
  return before !== shown[name];
}

function tell(message, failed) {
  write($("message"), message);
  $("message").classList.toggle("failed", failed);
}

// Key presses are worked off in their order.
function inTurn(work) {
  return (...given) => queue = queue.then(() => work(...given)).catch(error => tell(error.message, true));
}

async function send(action, body = "") {
  const response = await fetch(action, {method: "POST", body}).catch(() => {
    throw new Error("espemg does not answer. Start it again, and open its new address; the takes are kept.");
  });
  if (!response.ok) throw new Error(`espemg refused the request: ${response.statusText}.`);
  const answer = await response.json();
  if (answer.message || action !== "listen") tell(answer.message, answer.failed);
  state = answer.state;
  if (!state.recording) taking = null;
  showPrompt();
  if (isLive) showPhrases();
}

function showButton(id, isBusy, idle) {
  write($(id).firstElementChild, isBusy ? "Stop" : idle);
  $(id).classList.toggle("busy", isBusy);
}

function showPrompt() {
  const {mode, prompt, number, total, done, again} = state.script;
  write($("instruction"), prompt ? `${number} of ${total}. ${VERBS[mode]}${again ? ", in place of the earlier take" : ""}:`
    : `That was the last prompt. ${done} of ${total} have a take.`);
  write($("prompt"), prompt);
  showButton("record", taking === "record", "Record");
  write($("lead"), state.lead_ms === null ? "" : `The EMG comes ${state.lead_ms} ms before the audio; about 50 is usual.`);
}

// When the list changes under an edit, the lines that were added here stay.
function showList() {
  const before = shown.list ?? "";
  if (!hasChanged("phrases", state.phrases)) return;
  const known = new Set(`${before}\n${state.phrases}`.split(/\r?\n/));
  const added = $("phrases").value.split("\n").filter(line => line.trim() && !known.has(line));
  $("phrases").value = added.length ? [state.phrases.trimEnd(), ...added].join("\n") : state.phrases;
  shown.list = state.phrases;
}

function showPhrases() {
  showButton("talk", taking === "talk", "Start a phrase");
  write($("enrol"), `${learns ? "Learn from" : "Enrol with"} ${state.takes} takes`);
  write($("about-model"), state.about_model);
  $("voice-choice").hidden = !state.voices.length;
  write($("said"), state.said);
  $("simulator").hidden = !state.simulated;
  showList();
  if (hasChanged("voices", [state.voices, state.voice])) {
    const nearest = state.voice ? [] : [create("option", "the nearest", {value: ""})];
    $("voice").replaceChildren(...nearest, ...state.voices.map(name => create("option", name, {value: name})));
    $("voice").value = state.voice;
  }
  if (hasChanged("choices", state.choices)) {
    $("choices").replaceChildren(...state.choices.map(({text, confidence}, n) => {
      const button = create("button", `${text} (${Math.round(100 * confidence)}%) `, {ariaKeyShortcuts: `${n + 1}`});
      button.append(create("kbd", n + 1));
      button.onclick = inTurn(() => send("choose", text));
      return button;
    }));
  }
  state.choices.forEach(({text}, n) => $("choices").children[n].ariaPressed = text === state.said);
  const isFirst = shown.serial === undefined;
  if (hasChanged("serial", state.serial) && state.has_speech && !isFirst) {
    $("speech").src = `speech?${state.serial}`;
    $("speech").play().catch(error => error.name === "AbortError" || tell(`No sound: ${error.message}`, true));
  }
}

async function openMicrophone() {
  const untouched = {channelCount: 1, echoCancellation: false, noiseSuppression: false, autoGainControl: false};
  const stream = await navigator.mediaDevices.getUserMedia({audio: untouched}).catch(error => {
    throw new Error(`The microphone cannot be used (${error.message}). Allow it, or record --modes silent.`);
  });
  const context = new AudioContext(), blocks = [];
  await context.audioWorklet.addModule("microphone.js");
  const node = new AudioWorkletNode(context, "microphone", {numberOfOutputs: 0});
  context.createMediaStreamSource(stream).connect(node);
  await new Promise(running => node.port.onmessage = ({data}) => {
    if (blocks.push(data) * data.length > MICROPHONE_SECONDS * context.sampleRate) blocks.shift();
    running();
  });
  return {blocks, rate: context.sampleRate};
}

const record = inTurn(async () => {
  if (taking === "record") {
    return state.microphone ? send(`stop?rate=${microphone.rate}`, new Blob(microphone.blocks)) : send("stop");
  }
  if (state.microphone) (microphone ??= await openMicrophone()).blocks.length = 0;
  taking = "record";
  await send("start");
});

const talk = inTurn(() => {
  if ($("automatic").checked) return state.simulated && send("act", $("acted").value);
  const isUnderWay = taking === "talk";
  taking = "talk";
  return isUnderWay ? send("finish") : send("talk", $("acted").value);
});

function draw(traces) {
  const canvas = $("traces"), pen = canvas.getContext("2d"), height = canvas.height / traces.length;
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.fillStyle = "#1d4fa3";
  traces.forEach((columns, channel) => {
    const middle = (channel + 0.5) * height, width = (canvas.width - 20) / columns.length;
    pen.fillText(channel + 1, 0, middle + 3);
    columns.forEach(([low, high], n) =>
      pen.fillRect(20 + n * width, middle - high * height / 100, width, 1 + (high - low) * height / 100));
  });
}

async function watch() {
  const view = await fetch("channels").then(response => response.json())
    .catch(() => ({traces: [], faults: ["espemg does not answer. Start it again; the takes are kept."]}));
  draw(view.traces);
  if (hasChanged("faults", view.faults)) {
    const items = view.faults.map(fault => create("li", fault, {className: "fault"}));
    $("faults").replaceChildren(...items.length ? items : [create("li", "No problem was found.")]);
  }
  // A screen reader hears of a new kind of fault, not of every change in its figures.
  if (hasChanged("kinds", view.faults.map(fault => fault.slice(0, 8)))) write($("alarm"), view.faults.join(" "));
  setTimeout(watch, 250);
}

const listen = inTurn(async () => {
  setTimeout(listen, 100);
  if ($("automatic").checked) await send("listen");
});

$("record").onclick = record;
for (const action of ["redo", "skip"]) $(action).onclick = inTurn(() => send(action));
if (isLive) {
  $("talk").onclick = talk;
  $("automatic").onchange = inTurn(() => $("automatic").checked && send("await"));
  $("voice").onchange = inTurn(() => send("voice", $("voice").value));
  $("save").onclick = inTurn(() => send(`phrases?version=${state.version}`, $("phrases").value));
  $("enrol").onclick = inTurn(() => {
    tell(learns ? "Learning." : "Enrolling. This can take a few minutes.", false);
    return send("enrol");
  });
  if (learns) $("more").onclick = inTurn(() => send("more"));
  listen();
}
document.addEventListener("keydown", event => {
  const {key, target} = event, isTyping = target.matches("textarea, select, input:not([type=checkbox])");
  if (isTyping || event.repeat || event.ctrlKey || event.altKey || event.metaKey) return;
  if (key === " " && target.matches("button, input")) return;
  if (key === "Escape") return inTurn(() => send("cancel"))();
  const button = $({" ": "record", r: "redo", s: "skip", t: "talk"}[key.toLowerCase()]) ?? $("choices")?.children[key - 1];
  if (button) {
    event.preventDefault();
    button.click();
  }
});
inTurn(() => send("cancel"))();
watch();
