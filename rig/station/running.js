// The screen of a run: its steps, the prompt with its drawing, and the live signals.
import { drawPose, drawPrompt, drawSignal } from "./drawings.js";
import { $, element, fill, item, onChange, onSubmit, post, say } from "./page.js";

const DOUBLE_CLICK_MS = 400;
const BUTTONS = {
  mount: ["Mounted, hands clear: start"],
  redo: ["Redo this step", "No"],
  end_run: ["End the run", "Go on with the other steps"],
};
let open = null;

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
  const [yes, no] = BUTTONS[prompt.action] ?? [{ yes_no: "Yes", number: "Enter" }[prompt.kind] ?? "Ready"];
  $("yes").textContent = yes;
  $("no").textContent = no ?? "No, end the run";
  $("yes").disabled = $("no").disabled = true; // the second half of a double click must not answer the next question
  setTimeout(() => {
    $("yes").disabled = $("no").disabled = false;
    $(prompt.kind === "number" ? "number" : "yes").focus({ preventScroll: true });
  }, DOUBLE_CLICK_MS);
}

export function drawRun(state) {
  const { steps = [], status = { facts: {} }, prompt, question, live = { panels: [] } } = state;
  fill("steps", steps, (step) => element("li", step.outcome || (step.now ? "now" : ""), step.title,
    element("small", "", step.detail ? `Not run. ${step.detail}` : step.outcome === "pass" ? "" : step.outcome)));
  say("time-left", state.seconds_left ? `About ${Math.ceil(state.seconds_left / 60)} min left` : "");
  open = question && { ...question, kind: prompt.kind };
  const cued = prompt?.kind === "cue" && !status.facts.clear_plate && !status.facts.outcome;
  const doing = question || cued ? prompt.text : status.text;
  say("instruction", state.stopping ? "Stopping…" : doing || "Getting ready…");
  onChange("drawing", prompt, () => $("drawing").replaceChildren(prompt ? drawPrompt(prompt) : ""));
  onChange("facts", status.facts, () => $("facts").replaceChildren(...factsOf(status.facts)));
  onChange("question", question?.id ?? "", () => drawQuestion(state));
  $("back").hidden = !state.can_take_back;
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

const answer = (text) => open && post("answer", { id: open.id, text });
onSubmit("answer", () => answer({ number: $("number").value, yes_no: "yes" }[open?.kind] ?? ""));
$("no").onclick = () => answer("no");
$("back").onclick = () => open && post("back", { id: open.id });
$("repeat").onclick = () => {
  const armed = $("repeat").classList.toggle("primary");
  $("repeat").textContent = armed ? "Sure? Click again" : "Repeat this step";
  if (!armed) post("repeat");
};
$("repeat").onblur = () => {
  $("repeat").className = "";
  $("repeat").textContent = "Repeat this step";
};
