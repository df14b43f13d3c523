// The phrase book as it is edited, under Set-up.
import {$, create, hasChanged, setOptions} from "./dom.js";
import {inTurn, onState, send} from "./server.js";

const MOST_PAIRS = 20;
const listeners = [];
let book = {text: "", version: ""};

export function onBook(listener) {
  listeners.push(listener);
}

// When the list changes under an edit, the lines that were added here stay.
function showText(earlier) {
  if (book.text === earlier) return;
  const known = new Set(`${earlier}\n${book.text}`.split(/\r?\n/));
  const added = $("phrases").value.split("\n").filter(line => line.trim() && !known.has(line));
  $("phrases").value = added.length ? [book.text.trimEnd(), ...added].join("\n") : book.text;
}

function showWarnings() {
  const pairs = book.confusable.slice(0, MOST_PAIRS).map(([a, b]) => `“${a}” and “${b}” are easily confused. Reword one.`);
  if (book.confusable.length > MOST_PAIRS) pairs.push(`So are ${book.confusable.length - MOST_PAIRS} more pairs.`);
  $("confusable").replaceChildren(...pairs.map(text => create("li", text)));
}

async function load() {
  const earlier = book.text;
  book = await (await fetch("book")).json();
  showText(earlier);
  showWarnings();
  const phrases = new Set(book.categories.flatMap(([, listed]) => listed)), recorded = new Set(book.recorded);
  setOptions($("recorded-phrase"), [...phrases].map(text => [text, recorded.has(text) ? `${text} (recorded)` : text]));
  for (const listener of listeners) listener(book);
}

function sendFile(input, address) {
  const [file] = input.files;
  input.value = "";
  if (file) inTurn(() => send(address(file), file))();
}

onState(state => hasChanged("book", state.book) && load().catch(() => hasChanged("book", null)));
$("save").onclick = () => {
  const [version, text] = [book.version, $("phrases").value];
  inTurn(() => send(`phrases?version=${version}`, text))();
};
$("starter").onclick = inTurn(() => send("starter"));
$("import").onchange = () => sendFile($("import"), file => `import?of=${encodeURIComponent(file.name)}`);
$("attach").onchange = () => sendFile($("attach"), () => `attach?of=${encodeURIComponent($("recorded-phrase").value)}`);
$("detach").onclick = inTurn(() => send("detach", $("recorded-phrase").value));
