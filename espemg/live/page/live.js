// What `espemg live` adds to the page of `espemg record`: a second view, enrolment, and scanning.
import {$, hasChanged, tell, write} from "./dom.js";
import {inTurn, latest, onState, send} from "./server.js";
import "./speak.js";

export {pressSwitch} from "./scanning.js";

const learns = Boolean($("more"));

// The address holds the view, so that a reload keeps it.
function showView() {
  const isSpeaking = location.hash === "#/speak";
  $("speak").hidden = !isSpeaking;
  $("setup").hidden = isSpeaking;
  document.body.classList.toggle("speaking", isSpeaking);
  $("show-speak").ariaPressed = isSpeaking;
  $("show-setup").ariaPressed = !isSpeaking;
  // What was mouthed under Set-up is not to be spoken.
  if (isSpeaking && latest.state.preferences.automatic) inTurn(() => send("await"))();
}

function switchTo(view) {
  history.replaceState(null, "", `#/${view}`);
  showView();
}

onState(state => {
  write($("enrol"), `${learns ? "Learn from" : "Enrol with"} ${state.takes} ${state.takes === 1 ? "take" : "takes"}`);
  write($("about-model"), state.about_model);
  if (hasChanged("started", true)) switchTo(location.hash.slice(2) || (state.is_personal ? "speak" : "setup"));
});
for (const view of ["speak", "setup"]) $(`show-${view}`).onclick = () => switchTo(view);
$("enrol").onclick = inTurn(() => {
  tell(learns ? "Learning." : "Enrolling. This can take a few minutes. Tapped and typed phrases still speak.");
  return send("enrol");
});
if (learns) $("more").onclick = inTurn(() => send("more"));
