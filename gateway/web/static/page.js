// The gateway draws everything. This fetches the parts, puts them in place, and sends what is pressed.
"use strict";

const LIVE_MS = 2000;
const CHART_MS = 30000;
const SIMULATED_CHART_MS = 3000;
const LOST_MS = 8000; // three missed answers: one is common on a poor link
const TIMEOUT_MS = 40000; // longer than a board takes to answer, or to take a whole plan
const ANSWER_MS = 5000;

const byId = (id) => document.getElementById(id);
const siphon = document.body.dataset.siphon;
const siteTitle = document.title;
const shown = new Map();
const newest = new Map();
let heardAt = Date.now(); // the wall clock, as it alone goes on while a phone sleeps
let answerTimer;

function request(path, options = {}) {
  // A browser will not fetch an address that has a password in it, as the page's own may.
  const address = new URL(path, location.origin + location.pathname);
  return fetch(address, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) });
}

async function load(path, sized, query = {}) {
  const width = Math.min(Math.max(byId(sized).clientWidth, 200), 2000);
  const ticket = (newest.get(path) ?? 0) + 1;
  newest.set(path, ticket);
  const response = await request(`${path}?${new URLSearchParams({ siphon, width, ...query })}`);
  if (!response.ok) throw new Error(response.statusText);
  const parts = await response.json();
  if (newest.get(path) !== ticket) return;
  for (const [id, html] of Object.entries(parts)) {
    // What has not changed is left alone, so a button keeps the focus and the finger on it.
    if (shown.get(id) !== html) byId(id).innerHTML = html;
    shown.set(id, html);
  }
}

async function loadLive() {
  try {
    await load("live", "profile");
    heardAt = Date.now();
  } catch {
    // showAge tells of it, once it has lasted.
  }
  showAge();
}

async function loadChart(name) {
  const { span } = document.querySelector(`[data-chart="${name}"][aria-pressed="true"]`).dataset;
  try {
    await load(`chart/${name}`, name, { span });
    byId(name).classList.remove("stale");
  } catch {
    byId(name).classList.add("stale");
  }
}

const loadCharts = () => Promise.all(["level", "vacuum"].map(loadChart));
const loadAll = () => Promise.all([loadLive(), loadCharts()]);

function showAge() {
  const seconds = Math.round((Date.now() - heardAt) / 1000);
  const lost = seconds * 1000 > LOST_MS;
  const minutes = Math.round(seconds / 60);
  byId("age").textContent = seconds < 90 ? `${seconds} s` : minutes < 90 ? `${minutes} min` : `${Math.round(minutes / 60)} h`;
  byId("lost").hidden = !lost;
  document.body.classList.toggle("lost", lost);
  const headline = document.querySelector(lost ? "#lost h2" : "#verdict h2").textContent;
  document.title = document.hidden ? siteTitle : `${headline} · ${siteTitle}`;
}

function say(text, refused = false) {
  clearTimeout(answerTimer);
  Object.assign(byId("answer"), { textContent: text, hidden: false, className: refused ? "refused" : "" });
  answerTimer = setTimeout(() => (byId("answer").hidden = true), refused ? TIMEOUT_MS : ANSWER_MS);
}

// Gives what was typed into the named fields, or null if it was cancelled.
function confirmed(question, verb, fields) {
  const dialog = byId("question");
  const typed = () => Object.fromEntries(fields.map((name) => [name, dialog.querySelector(`[data-field="${name}"] input`).value]));
  dialog.querySelector("p").textContent = question;
  dialog.querySelector(".main").textContent = verb;
  for (const label of dialog.querySelectorAll("label")) {
    label.hidden = !fields.includes(label.dataset.field);
    label.querySelector("input").value = "";
  }
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes" ? typed() : null)));
}

async function act(button) {
  const { ask, fields, ...action } = button.dataset;
  const verb = button.textContent;
  const typed = ask ? await confirmed(ask, verb, fields?.split(" ") ?? []) : {};
  if (!typed) return;
  button.disabled = true;
  say(`${verb}…`);
  try {
    const headers = { "Content-Type": "application/json", "X-Siphonctl": "1" };
    const { ok, reason } = await (await request("act", { method: "POST", headers, body: JSON.stringify({ ...action, ...typed }) })).json();
    say(ok ? `${verb}: done. ${reason}` : `${verb} was not done: ${reason}`, !ok);
  } catch {
    say(`${verb}: no answer from the gateway. The journal will show whether it was done.`, true);
  }
  button.disabled = false;
  await loadLive();
}

async function repeat(work, everyMs) {
  if (!document.hidden) await work();
  setTimeout(repeat, everyMs, work, everyMs);
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.dataset.do) act(button);
  else if (button?.closest("dialog")) byId("question").close(button.value);
  else if (button?.dataset.chart) {
    for (const other of button.parentElement.children) other.setAttribute("aria-pressed", other === button);
    loadChart(button.dataset.chart);
  }
});
byId("question").addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("input")) return;
  event.preventDefault();
  byId("question").close("yes");
});
document.addEventListener("visibilitychange", () => {
  showAge();
  if (!document.hidden) loadAll();
});
let drawnWidth = innerWidth;
setInterval(() => {
  showAge();
  if (drawnWidth !== innerWidth) loadAll();
  drawnWidth = innerWidth;
}, 1000);
repeat(loadLive, LIVE_MS);
repeat(loadCharts, document.querySelector(".drills") ? SIMULATED_CHART_MS : CHART_MS);
