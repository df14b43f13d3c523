// Talks to espemg. All state lies there, so a reload or a second tab finds everything as it was.
import {tell} from "./dom.js";

export const NO_ANSWER = "espemg does not answer. Start it again with the same folder; this page then goes on by itself.";
export const latest = {state: null};

const STALE_MILLISECONDS = 700;
const listeners = [];
let queue = Promise.resolve(), actionsSent = 0, actionsAnswered = 0;

// The listener gets the state, and the serial number of what this tab is to say aloud, if anything.
export function onState(listener) {
  listeners.push(listener);
}

function show(state, spoken = null) {
  latest.state = state;
  for (const listener of listeners) listener(state, spoken);
}

// Posts an action to the controller, shows its message, and hands the new state to the listeners.
export async function send(action, body = "") {
  actionsSent += 1;
  const response = await fetch(action, {method: "POST", body}).catch(() => {
    throw new Error(NO_ANSWER);
  }).finally(() => actionsAnswered += 1);
  if (!response.ok) throw new Error(`espemg refused the request: ${response.statusText}.`);
  const answer = await response.json();
  // "listen" is sent many times a second, and must not clear the message while it has nothing to report.
  if (answer.message || answer.spoken || action !== "listen") tell(answer.message, answer.failed);
  show(answer.state, answer.spoken);
  return answer;
}

// Fetches the channels' traces and faults. The state that comes with them is ignored if an action was under way,
// because it may show that action half done.
export async function poll(withTraces) {
  const before = actionsAnswered;
  const response = await fetch(withTraces ? "channels" : "channels?traces=no", {signal: AbortSignal.timeout(5000)});
  const view = await response.json();
  if (actionsSent === before) show(view.state);
  return view;
}

export function reportingErrors(work) {
  return async (...given) => {
    try {
      await work(...given);
    } catch (error) {
      tell(error.message, true);
    }
  };
}

// Wraps a handler so that it waits for earlier work. All work is done in the order in which it was asked for.
export function inTurn(work) {
  return (...given) => queue = queue.then(() => reportingErrors(work)(...given));
}

// A press that had to wait for long work is dropped: by then it would mean something else.
export function unlessStale(work) {
  return (...given) => {
    const pressed = performance.now();
    return inTurn(() => performance.now() - pressed < STALE_MILLISECONDS && work(...given))();
  };
}
