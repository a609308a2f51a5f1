// Draws the station's state, and sends the buttons. The server holds all state, so a reload
// rejoins a run.
import { $, button, element, fill, item, keepFocus, onChange, onSubmit, post, refusal, say } from "./page.js";
import { drawRun } from "./running.js";
import { sound } from "./sound.js";

const PLANS = { auto: "Auto: the motor does the work", standard: "Standard: poses by hand", quick: "Quick: fewer poses by hand" };
const MEANINGS = {
  pass: ["good", "Every result is inside its limit."],
  fail: ["bad", "Do not use this tip."],
  inconclusive: ["doubt", "The bench cannot show that this tip is good. Do not use it yet."],
  refused: ["doubt", "The data were not good enough, so the tip is not calibrated."],
  fault: ["bad", "The bench failed, so the tip is not calibrated."],
  stopped: ["doubt", "The run was stopped, so the tip is not calibrated."],
};
let state = { phase: "" }, showHistory = false;

const check = (serial) => post("check", { serial, operator: state.operator });

function stepChoice({ name, title, chosen }) {
  const box = Object.assign(element("input", ""), { type: "checkbox", value: name, defaultChecked: chosen });
  return element("label", "", box, ` ${title}`);
}

function drawCheck() {
  const { known, choices, day } = state;
  say("known", `${state.serial}: ${known.text}`);
  say("near", known.warning);
  $("near-box").hidden = !known.warning;
  fill("near-serials", known.near, (serial) => button(`Use ${serial}`, "primary", () => check(serial)));
  fill("plan", choices.plans, (plan) => new Option(PLANS[plan], plan));
  fill("chosen", choices.steps, stepChoice);
  onChange("tip", state.serial, () => {
    $("begin").reset();
    $("temperature").value = day.temperature ?? "";
    $("batch").value = day.batch ?? "";
  });
  const busy = state.phase === "checking";
  const broken = Boolean(state.error) || state.findings.some((finding) => finding.status === "fault");
  say("check-title", busy ? "Checking the bench…" : broken ? "The bench needs attention" : "The bench is ready");
  const groups = ["fault", "warning", "ok"].flatMap((status) => Object.values(
    Object.groupBy(state.findings.filter((finding) => finding.status === status), (finding) => finding.subject)));
  fill("findings", groups, (group) => element("tr", "",
    element("td", { ok: "good", fault: "bad" }[group[0].status] ?? "doubt", group[0].status),
    element("td", "", group[0].subject.replaceAll("_", " ")),
    element("td", "", ...group.flatMap(({ text, fix }) => [`${text} `, fix ? element("div", "bad", fix) : ""]))));
  $("check-actions").hidden = busy;
  say("unfinished", state.unfinished && `This tip has an unfinished run from ${state.unfinished.slice(0, 16).replace("T", " ")}.`);
  $("resume").hidden = !state.unfinished;
  $("start").textContent = broken ? "Start anyway" : state.unfinished ? "Start afresh" : "Start";
  $("start").className = broken || state.unfinished || known.warning ? "" : "primary";
  $("start").dataset.focus = broken || known.warning ? "no" : ""; // a second Enter must not pass a warning
}

function drawOutcome() {
  const outcome = state.outcome ?? { verdict: "refused", reservations: "", reasons: [], advice: [], checks: [], arrival: [], lacks: [], redo: [] };
  const [tone, meaning] = MEANINGS[outcome.verdict], passed = outcome.verdict === "pass";
  say("verdict", state.outcome ? `${state.serial}: ${outcome.verdict.toUpperCase()}` : "The run did not finish");
  $("verdict").className = tone;
  say("reservations", outcome.reservations.replace(/^. (.)(.*)/, (_, first, rest) => `${first.toUpperCase()}${rest}.`));
  say("meaning", !state.outcome ? "" : [state.simulated && "Simulated: no real tip was measured.",
    outcome.arrival.length && passed ? "With its new coefficients, every result is inside its limit." : meaning,
    outcome.partial && "Only some of the steps were run."].filter(Boolean).join(" "));
  fill("arrival", outcome.arrival, item);
  fill("reasons", outcome.reasons, item);
  const advice = [...outcome.advice, ...(outcome.resumable ? ["The finished captures are kept. Choose “This tip again” to go on from there."] : [])];
  fill("advice", advice, item);
  $("advice-box").hidden = !advice.length;
  $("next-box").hidden = !passed;
  fill("redo", outcome.redo, ({ name, title, blamed }) => button(title, blamed ? "primary" : "", () => post("redo", { step: name })));
  $("redo-box").hidden = outcome.redo.length < 2;
  fill("checks", outcome.checks, ({ met, text }) => element("li", met ? "" : "bad", text));
  $("all-checks").hidden = !outcome.checks.length;
  $("certificate").hidden = $("pdf").hidden = !state.outcome;
  say("lacks", passed && outcome.lacks.length ? `A certificate would also need: ${outcome.lacks.join("; ")}.` : "");
  onChange("files", outcome.id, () => {
    for (const link of document.querySelectorAll("[data-file]")) link.href = `/run/${encodeURIComponent(outcome.id)}/${link.dataset.file}`;
    for (const word of document.querySelectorAll(".document")) word.textContent = passed && !outcome.lacks.length ? "certificate" : "report";
  });
  say("artefact", outcome.artefact ? `Saved as ${outcome.artefact}` : "");
}

function draw() {
  const running = state.phase === "running";
  if (running) showHistory = false;
  const screen = showHistory ? "history" : state.phase.startsWith("check") ? "check" : state.phase;
  for (const section of document.querySelectorAll("main > section")) section.hidden = section.id !== screen;
  $("simulated").hidden = !state.simulated;
  $("history-toggle").hidden = running;
  $("history-toggle").textContent = showHistory ? "Back to the station" : "History";
  $("who").textContent = state.phase === "ready" ? "" : `Tip ${state.serial} · ${state.operator}`;
  say("alarm", state.alarm);
  $("alarm-box").hidden = !state.alarm;
  $("alarm-actions").hidden = running || state.phase === "checking";
  say("error", refusal || state.error);
  onChange("screen", screen, () => {
    document.activeElement.blur();
    if (screen !== "ready") return;
    onChange("tip", "", () => {});
    $("serial").value = "";
    $("operator").value ||= state.operator;
  });
  ({ check: drawCheck, running: drawRun, finished: drawOutcome })[screen]?.(state);
  keepFocus($(screen));
  sound(state);
}

function start(resume) {
  const boxes = [...$("chosen").querySelectorAll("input")], changed = boxes.some((box) => box.checked !== box.defaultChecked);
  const typed = Object.fromEntries(["plan", "temperature", "batch", "note"].map((id) => [id, $(id).value]));
  post("start", { resume, ...typed, only: changed ? boxes.filter((box) => box.checked).map((box) => box.value) : null });
}

onSubmit("identify", () => post("check", { serial: $("serial").value, operator: $("operator").value }));
onSubmit("begin", () => {
  if (state.unfinished && document.activeElement.matches("input")) $("resume").focus(); // Enter does not choose
  else if (state.phase === "checked") start(false);
});
$("resume").onclick = () => start(true);
$("stop-again").onclick = () => post("stop_again");
$("pressed").onclick = () => post("emergency_stop_pressed");
$("stop").onclick = () => post("stop");
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") post("stop");
  if (event.key === "Enter" && event.repeat) event.preventDefault(); // a held key must not start the motor
});
for (const again of document.querySelectorAll(".again")) again.onclick = () => check(state.serial);
for (const next of document.querySelectorAll(".next")) next.onclick = () => post("next");
$("history-toggle").onclick = () => {
  showHistory = !showHistory;
  if (showHistory) document.querySelector("iframe").src = "/history";
};

// Each poll tells the server that somebody can still reach the Stop button.
for (;;) {
  try {
    state = await post("state");
    $("offline").hidden = true;
  } catch {
    $("offline").hidden = false;
    await new Promise((resolve) => setTimeout(resolve, 500));
    continue;
  }
  draw();
}
