// Draws the station's state, and sends the buttons. The server holds all state, so a reload
// rejoins a run. Text goes in as text only: a serial or a name is never markup.
import { drawPose, drawPrompt, drawSignal } from "./drawings.js";

const $ = (id) => document.getElementById(id);
const DOUBLE_CLICK_MS = 400;
const MEANINGS = {
  pass: ["good", "Every result is inside its limit. Keep the certificate with the tip."],
  fail: ["bad", "Do not use this tip."],
  inconclusive: ["doubt", "The bench cannot show that this tip is good. Do not use it yet."],
  refused: ["doubt", "The data were not good enough, so the tip is not calibrated."],
  fault: ["bad", "The bench failed, so the tip is not calibrated."],
  stopped: ["doubt", "The run was stopped, so the tip is not calibrated."],
};
let state = { phase: "" }, refusal = "", showHistory = false;
const drawn = new Map();

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function say(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
  $(id).hidden = !text;
}

// Runs `draw` only when `data` differs from last time, so that focus and selection survive.
function onChange(key, data, draw) {
  const now = JSON.stringify(data);
  if (drawn.get(key) !== now) {
    drawn.set(key, now);
    draw();
  }
}

const fill = (id, items, make) => onChange(id, items, () => $(id).replaceChildren(...items.map(make)));
const item = (text) => element("li", "", text);

async function post(action, fields = {}) {
  const reply = await fetch(`/api/${action}`, { method: "POST", body: JSON.stringify(fields) });
  const body = await reply.json();
  if (action !== "state") refusal = body.error ?? "";
  return body;
}

function drawCheck() {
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
  $("start").className = broken || state.unfinished ? "" : "primary";
}

function range(low, high) {
  const part = element("i", "");
  part.style.left = `${100 * Math.max(low, 0)}%`;
  part.style.right = `${100 * Math.max(1 - high, 0)}%`;
  return element("div", "range", part);
}

function factsOf({ poses_done: done, poses_missing: missing = [], turns, turns_wanted: wanted, load_range: load, load_wanted: full, coverage }) {
  const parts = [];
  if (done) {
    parts.push(element("p", "", `Poses: ${done.length} done, ${missing.length} missing`), element("div", "poses",
      ...done.map((up) => element("span", "done", drawPose(up))), ...missing.map((up) => element("span", "", drawPose(up)))));
  }
  if (turns !== undefined) parts.push(element("p", "", `Revolutions counted: ${Math.floor(turns)} of ${wanted}`), range(0, turns / wanted));
  if (load) {
    const top = [full].flat().at(-1);
    parts.push(element("p", "", `Load covered: ${Math.max(load[0], 0).toFixed(0)} to ${Math.max(load[1], 0).toFixed(0)} N, of ${top} N`), range(load[0] / top, load[1] / top));
  }
  if (coverage !== undefined) parts.push(element("p", "", `Directions covered: ${(100 * coverage).toFixed(0)}%`), range(0, coverage));
  return parts;
}

function drawQuestion({ prompt, question }) {
  $("answer").hidden = !question;
  if (!question) return;
  $("number-label").hidden = prompt.kind !== "number";
  $("no").hidden = prompt.kind !== "yes_no";
  $("unit").textContent = prompt.unit;
  $("number").value = question.suggestion === null ? "" : question.suggestion.toFixed(2);
  $("yes").textContent = { yes_no: "Yes", number: "Enter" }[prompt.kind] ?? (prompt.action === "mount" ? "Mounted, hands clear: start" : "Ready");
  $("yes").disabled = true; // the second half of a double click must not answer the next question
  setTimeout(() => {
    $("yes").disabled = false;
    $(prompt.kind === "number" ? "number" : "yes").focus({ preventScroll: true });
  }, DOUBLE_CLICK_MS);
}

function drawRun() {
  const { steps = [], status = { facts: {} }, prompt, question, live = { panels: [] } } = state;
  fill("steps", steps, (step) => element("li", step.now ? "now" : step.status === "done" ? "done" : "",
    step.title, step.detail ? element("small", "", `Not run. ${step.detail}`) : ""));
  say("time-left", state.seconds_left ? `About ${Math.ceil(state.seconds_left / 60)} min left` : "");
  const doing = question || prompt?.kind === "cue" ? prompt.text : status.text;
  say("instruction", state.stopping ? "Stopping…" : doing || "Getting ready…");
  onChange("drawing", prompt, () => $("drawing").replaceChildren(prompt ? drawPrompt(prompt) : ""));
  onChange("facts", status.facts, () => $("facts").replaceChildren(...factsOf(status.facts)));
  onChange("question", question?.id ?? "", () => drawQuestion(state));
  $("working").hidden = Boolean(question);
  say("status", [doing === status.text ? "" : status.text, status.seconds_left ? `${Math.ceil(status.seconds_left)} s left` : ""].filter(Boolean).join(" · "));
  if (typeof status.fraction === "number") $("progress").value = status.fraction;
  else $("progress").removeAttribute("value");
  fill("warnings", state.warnings ?? [], item);
  const [tone, word] = { true: ["good", "Still"], false: ["doubt", "Moving"] }[live.still] ?? ["", "No signal yet"];
  say("still", word);
  $("still").className = tone;
  fill("signals", live.panels, (panel) => drawSignal(panel, live.window));
}

function drawOutcome() {
  const outcome = state.outcome ?? { verdict: "refused", reasons: [], advice: [], checks: [] };
  const [tone, meaning] = MEANINGS[outcome.verdict];
  say("verdict", state.outcome ? `${state.serial}: ${outcome.verdict.toUpperCase()}` : "The run did not finish");
  $("verdict").className = tone;
  say("meaning", !state.outcome ? "" : [state.simulated && "Simulated: no real tip was measured.", meaning,
    outcome.partial && "Only some of the steps were run."].filter(Boolean).join(" "));
  fill("reasons", outcome.reasons, item);
  const advice = [...outcome.advice, ...(outcome.resumable ? ["The finished captures are kept. Choose “This tip again” to go on from there."] : [])];
  fill("advice", advice, item);
  $("advice-box").hidden = !advice.length;
  fill("checks", outcome.checks, (check) => element("li", check.outcome === "pass" ? "" : "bad", check.text));
  $("all-checks").hidden = !outcome.checks.length;
  $("certificate").hidden = $("pdf").hidden = !state.outcome;
  $("certificate").textContent = outcome.verdict === "pass" ? "Open the certificate" : "Open the report";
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
  say("error", refusal || state.error);
  onChange("screen", screen, () => {
    if (screen !== "ready") return;
    $("serial").value = "";
    $("operator").value ||= state.operator;
    $("serial").focus();
  });
  ({ check: drawCheck, running: drawRun, finished: drawOutcome })[screen]?.();
}

function answer(text) {
  if (state.question) post("answer", { id: state.question.id, text });
}

const onSubmit = (id, send) => $(id).addEventListener("submit", (event) => {
  event.preventDefault();
  send();
});
onSubmit("identify", () => post("check", { serial: $("serial").value, operator: $("operator").value }));
onSubmit("answer", () => answer({ number: $("number").value, yes_no: "yes" }[state.prompt.kind] ?? ""));
$("no").onclick = () => answer("no");
$("start").onclick = () => post("start", { plan: $("plan").value });
$("resume").onclick = () => post("start", { resume: true });
$("repeat").onclick = () => {
  const armed = $("repeat").classList.toggle("primary");
  $("repeat").textContent = armed ? "Sure? Click again" : "Repeat this step";
  if (!armed) post("repeat");
};
$("repeat").onblur = () => {
  $("repeat").className = "";
  $("repeat").textContent = "Repeat this step";
};
$("stop").onclick = () => post("stop");
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") post("stop");
  if (event.key === "Enter" && event.repeat) event.preventDefault(); // a held key must not start the motor
});
for (const button of document.querySelectorAll(".again")) button.onclick = () => post("check", { serial: state.serial, operator: state.operator });
for (const button of document.querySelectorAll(".next")) button.onclick = () => post("next");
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
