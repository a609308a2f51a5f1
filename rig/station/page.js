// Small tools for the page. Text goes in as text only: a serial or a name is never markup.

export const $ = (id) => document.getElementById(id);
const drawn = new Map();
export let refusal = "";

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

export function say(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
  $(id).hidden = !text;
}

// Runs `draw` only when `data` differs from last time, so that focus and selection survive.
export function onChange(key, data, draw) {
  const now = JSON.stringify(data);
  if (drawn.get(key) !== now) {
    drawn.set(key, now);
    draw();
  }
}

export const fill = (id, items, make) => onChange(id, items, () => $(id).replaceChildren(...items.map(make)));
export const item = (text) => element("li", "", text);
export const button = (text, className, onclick) => Object.assign(element("button", className, text), { onclick });

export async function post(action, fields = {}) {
  const reply = await fetch(`/api/${action}`, { method: "POST", body: JSON.stringify(fields) });
  const body = await reply.json();
  if (action !== "state") refusal = body.error ?? "";
  return body;
}

export const onSubmit = (id, send) => $(id).addEventListener("submit", (event) => {
  event.preventDefault();
  send();
});

// Whenever the focus is lost, as it is when its control is hidden, the screen's own control takes it.
export function keepFocus(section) {
  const now = document.activeElement, shown = (control) => control.offsetParent && !control.disabled;
  if (now !== document.body && shown(now) && now.dataset.focus !== "last") return;
  const wanted = [...section.querySelectorAll('[data-focus=""]'), ...section.querySelectorAll('[data-focus="last"]')];
  wanted.find(shown)?.focus({ preventScroll: true });
}
