// The view for speaking: by mouthing, by tapping a phrase, or by typing.
import {onBook} from "./book.js";
import {$, create, hasChanged, showTakeButton, write} from "./dom.js";
import {prefer} from "./preferences.js";
import {NO_ANSWER, inTurn, latest, onState, reportingErrors, send, unlessStale} from "./server.js";
import {playSignal, playSpeech} from "./sound.js";

const PHRASES_ON_A_PAGE = 12, CATEGORIES_ON_A_PAGE = 10, LONG_TEXT = 60, LISTEN_MILLISECONDS = 60;
const LETTER_ROWS = ["Space E T A O I N S Delete", "R H L D C U M W Clear", "F G Y P B V K X J Q Z", "0 1 2 3 4 5 6 7 8 9 . ?"];
const place = {panel: "book", category: 0, categoryPage: 0, phrasePage: 0};
let categories = [];

// It does not wait its turn, so that a tap speaks even during an enrolment.
const say = reportingErrors(text => send("say", text));

function goTo(changes) {
  Object.assign(place, {phrasePage: 0}, changes);
  showPanel();
}

// If the buttons do not all fit, the last place on each page holds a button that turns the page.
function showPage(container, buttons, size, page, turnTo) {
  if (buttons.length > size) {
    const pages = Math.ceil(buttons.length / (size - 1)), shown = page % pages;
    const next = create("button", `More (${shown + 1} of ${pages})`, {className: "next", onclick: () => turnTo(shown + 1)});
    buttons = [...buttons.slice(shown * (size - 1), (shown + 1) * (size - 1)), next];
  }
  if (!hasChanged(`buttons of ${container.id}`, buttons.map(button => button.outerHTML))) return;
  const focused = [...container.children].indexOf(document.activeElement);
  container.replaceChildren(...buttons);
  if (focused >= 0) (buttons[focused] ?? buttons.at(-1))?.focus();
}

function phraseButtons() {
  const listed = categories[place.category]?.[1] ?? [];
  const phrases = place.panel === "history" ? latest.state.history : listed.map(text => ({text}));
  return phrases.map(({text, is_withdrawn}) =>
    create("button", text, {className: is_withdrawn ? "withdrawn" : "", onclick: () => say(text)}));
}

function showPanel() {
  const tabs = categories.map(([name], category) => create("button", name, {
    ariaPressed: place.panel === "book" && category === place.category,
    onclick: () => goTo({panel: "book", category}),
  }));
  showPage($("categories"), tabs, CATEGORIES_ON_A_PAGE, place.categoryPage, categoryPage => goTo({categoryPage}));
  showPage($("buttons"), phraseButtons(), PHRASES_ON_A_PAGE, place.phrasePage, phrasePage => goTo({phrasePage}));
  $("buttons").hidden = place.panel === "letters";
  $("letters").hidden = place.panel !== "letters";
  for (const panel of ["history", "letters"]) $(`show-${panel}`).ariaPressed = place.panel === panel;
}

function showChoices({choices, is_asking}) {
  $("choices").classList.toggle("asking", is_asking);
  if (!hasChanged("choices", choices)) return;
  $("choices").replaceChildren(...choices.map(({text, confidence}, n) => {
    const button = create("button", `${text} (${Math.round(100 * confidence)}%) `, {ariaKeyShortcuts: `${n + 1}`});
    button.append(create("kbd", n + 1));
    button.onclick = unlessStale(() => send("choose", text));
    return button;
  }));
}

function typeKey(key) {
  const text = $("typed").value;
  const edited = {Space: `${text} `, Delete: text.slice(0, -1), Clear: ""};
  $("typed").value = edited[key] ?? text + (text ? key.toLowerCase() : key);
}

// Starts a take, or ends the one under way. While phrases are found automatically, the simulator only acts one out.
function talk() {
  const {preferences, simulated, taking} = latest.state;
  if (taking === "talk") return send("finish");
  if (preferences.automatic && simulated) return send("act", $("acted").value);
  return send("talk", $("acted").value);
}

// While phrases are found automatically, keeps asking espemg whether one has ended.
async function listen() {
  const isServerGone = $("warning").textContent === NO_ANSWER;
  if (latest.state?.preferences.automatic && !$("speak").hidden && !isServerGone) {
    await inTurn(() => send("listen"))();
  }
  setTimeout(listen, LISTEN_MILLISECONDS);
}

onBook(book => {
  categories = book.categories;
  if (place.category >= categories.length) place.category = 0;
  showPanel();
});
onState((state, spoken) => {
  if (spoken) reportingErrors(playSpeech)(spoken);
  const said = state.history[0]?.text ?? "";
  write($("said"), said);
  $("said").classList.toggle("long", said.length > LONG_TEXT);
  showTakeButton("talk", state.taking === "talk", "Start a phrase");
  $("automatic").ariaPressed = state.preferences.automatic;
  $("simulator").hidden = !state.simulated;
  showChoices(state);
  if (hasChanged("history", state.history) && place.panel === "history") showPanel();
});
$("talk").onclick = unlessStale(talk);
$("automatic").onclick = async () => {
  await prefer({automatic: !latest.state.preferences.automatic});
  inTurn(() => send("await"))();
};
$("withdraw").onclick = reportingErrors(() => send("withdraw"));
$("repeat").onclick = () => latest.state.history.length && reportingErrors(playSpeech)(latest.state.history[0].serial);
$("attention").onclick = () => playSignal("attention");
for (const panel of ["history", "letters"]) {
  $(`show-${panel}`).onclick = () => goTo({panel: place.panel === panel ? "book" : panel});
}
$("say").onclick = () => {
  say($("typed").value);
  $("typed").value = "";
};
$("typed").onkeydown = event => event.key === "Enter" && !event.isComposing && $("say").click();
$("add").onclick = () => {
  const text = $("typed").value || $("said").textContent;
  inTurn(() => send("add", text))();
};
for (const keys of LETTER_ROWS) {
  const row = $("letters").appendChild(create("div", ""));
  row.dataset.scan = "";
  row.append(...keys.split(" ").map(key => create("button", key, {onclick: () => typeKey(key)})));
}
listen();
