// Cues for a technician who has walked away. A browser allows sound only after a key or a click.
import { $, onChange } from "./page.js";

const TUNES = { hands: [880, 1175], pass: [660, 880, 1320], trouble: [440, 330, 220], alarm: [1200, 800, 1200, 800] };
const AGAIN_MS = { hands: 30000, alarm: 2000 }, NOTE_SECONDS = 0.16;
let audio, sounded = 0, muted = localStorage.getItem("muted") === "yes";

function play(name) {
  sounded = Date.now();
  if (muted && name !== "alarm") return;
  audio ??= new AudioContext();
  audio.resume();
  if (audio.state !== "running") return; // or the notes would pile up, and all sound at once
  TUNES[name].forEach((frequency, i) => {
    const tone = new OscillatorNode(audio, { frequency }), start = audio.currentTime + i * NOTE_SECONDS;
    tone.connect(new GainNode(audio, { gain: 0.25 })).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 0.9 * NOTE_SECONDS);
  });
}

// The tune that the state calls for, and what tells one such call from the next.
function call({ alarm, phase, question, prompt, asked, status, outcome }) {
  if (alarm) return ["alarm"];
  if (phase === "finished") return [outcome?.verdict === "pass" ? "pass" : "trouble", outcome?.id];
  if (phase !== "running") return [];
  if (status?.facts.clear_plate) return ["hands", "clear"];
  return question || prompt?.kind === "cue" ? ["hands", asked] : [];
}

export function sound(state) {
  const now = call(state), [name] = now, waiting = state.alarm || state.question;
  onChange("sound", now, () => name && play(name));
  if (waiting && Date.now() - sounded > AGAIN_MS[name]) play(name);
  document.title = `${{ alarm: "MOTOR! ", hands: "Your turn: ", pass: "Done: ", trouble: "Done: " }[name] ?? ""}tiprig station`;
  $("sound").textContent = muted ? "Sound is off" : "Sound is on";
}

$("sound").onclick = () => {
  muted = !muted;
  localStorage.setItem("muted", muted ? "yes" : "no");
};
for (const gesture of ["click", "keydown"]) document.addEventListener(gesture, () => (audio ??= new AudioContext()).resume());
