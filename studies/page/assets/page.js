// The tab's inputs, and which answers are fresh. Every number and finding comes from the server.
import { clearMarks, fill, read, showMarks, takeUnit, unfold, words } from "./form.js";

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const on = (id, action) => byId(id).addEventListener("click", action);
const [draftForm, optionsForm] = [byId("draft"), byId("options")];
const given = JSON.parse(document.querySelector("main").dataset.given);
const STORE = "ascertain-2";
const PAUSE = 120; // milliseconds without a key, before the server is asked
const GRACE = 600; // and more before a refusal shows, since 0.8 is typed by way of 0

// sessionStorage outlives a reload, and is the tab's own.
const state = {
  draft: given.first, pinned: null, options: given.options, panel: "size",
  first: given.first, timing: {}, simulating: null,
  ...JSON.parse(sessionStorage.getItem(STORE)),
};
const phone = matchMedia("(max-width: 820px)");
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const store = () => sessionStorage.setItem(STORE, JSON.stringify(state));
const shown = {}; // each slot's latest piece
let [revision, runs, timer, running, undone, curveWanted] = [0, 0, null, null, null, false];
let refusedDraft = null; // its marks outlast it until the next answer, but must block nothing
let closedInSight = false; // until an open answer has replaced all that a closed design showed
const is = (condition) => document.body.classList.contains(condition);

// What is sent before the connection is made waits for it.
async function send(name, more = {}) {
  const message = structuredClone({ ...state, revision, narrow: phone.matches, ...more });
  await Shiny.initializedPromise;
  if (!is("stopped")) Shiny.setInputValue(name, message, { priority: "event" });
}

// Answers go stale here, at once, and only one to this very revision makes them fresh again.
function changed(slots, pause = 0) {
  revision += 1;
  for (const slot of all(slots)) slot.classList.add("stale");
  store();
  refresh();
  clearTimeout(timer);
  timer = setTimeout(() => send("ask"), pause);
}
const [EVERY_SLOT, PANEL_SLOTS, NO_SLOT] = [".slot", "#options .slot", ":not(*)"];
const isFresh = (slot) => !byId(`${slot}-slot`).classList.contains("stale");

function refresh() {
  unfold(draftForm);
  closedInSight ||= Boolean(state.draft.closed || state.pinned?.closed);
  byId("closed").hidden = !closedInSight;
  byId("unpin").hidden = byId("restore").hidden = !state.pinned;
  byId("pin").textContent = state.pinned ? "Pin this instead" : "Pin to compare";
  for (const option of all("#solve option, #study option")) option.hidden = option.disabled = !serves(option.value);
  byId("aim").parentElement.hidden = !state.draft.values.arms;
  byId("rescue").hidden = !shown.power;
  byId("rescue").textContent = isFresh("power") ? "Save the scenario" : "Save the last scenario that had an answer";
  document.title = `${state.draft.values.name} · Ascertain`;
  for (const tab of all("[role=tab]")) {
    const chosen = tab.dataset.panel === state.panel;
    tab.setAttribute("aria-selected", chosen);
    tab.tabIndex = chosen ? 0 : -1;
    byId(`${tab.dataset.panel}-panel`).hidden = !chosen;
  }
  for (const button of all("[data-use]")) {
    const slot = button.dataset.use;
    button.disabled = !(isFresh(slot) && Object.keys(shown[slot].values).length);
    button.hidden = slot === "simulate" && state.options.study !== "size";
    byId(`${slot}-why`).textContent = !button.disabled || button.hidden ? ""
      : isFresh(slot) ? shown[slot].why : "Waiting for a size.";
  }
  byId("running").hidden = !running;
  if (running) {
    const earlier = running.values !== JSON.stringify(state.draft.values);
    byId("stage").textContent = running.stage + (earlier ? ", for earlier inputs" : "");
  }
}

function serves(choice) {
  const { clusters, schedule, arms } = state.draft.values;
  return { clusters, duration: !schedule, report: !schedule && !arms }[choice] ?? true;
}

phone.addEventListener("change", () => changed(PANEL_SLOTS));

// The form

function setDraft(draft, pause = 0) {
  const clustered = Boolean(draft.values.clusters);
  const switched = clustered !== Boolean(state.draft.values.clusters);
  if (state.options.solve === (clustered ? switched && "participants" : "clusters")) {
    byId("solve").value = state.options.solve = clustered ? "clusters" : "participants";
  }
  state.draft = draft;
  if (!serves(state.options.solve)) byId("solve").value = state.options.solve = "clusters";
  if (!serves(state.options.study)) byId("study").value = state.options.study = "validate";
  byId("ending").replaceChildren();
  changed(EVERY_SLOT, pause);
}

function empty(slots) {
  for (const slot of all(slots)) {
    slot.replaceChildren();
    delete shown[slot.dataset.slot];
  }
  byId("low").placeholder = byId("high").placeholder = "";
}

function replaceDraft(draft, note) {
  offerUndo(note, note && state.draft);
  if (draft.values.name !== state.draft.values.name || draft.closed !== state.draft.closed) {
    empty(EVERY_SLOT);
  }
  fill(draftForm, draft.values);
  setDraft(draft);
}

function offerUndo(note = "", draft = null) {
  undone = draft;
  byId("undo-text").textContent = note;
  byId("undo").hidden = !draft;
  byId("file-mark").replaceChildren();
}

// A suggested effect or margin lies on the other side of 1 for a good event.
function suggestFor(box) {
  for (const input of all(`[data-switch=${box.id}] input:not([data-good=""])`)) {
    const { bad, good } = input.dataset;
    if ([bad, good].includes(input.value)) input.value = byId("trial.event").value === "good" ? good : bad;
  }
}

// A switch takes with it whatever it needs, and whatever cannot go with it.
function settleSwitches(box) {
  const before = state.draft.values;
  const rivals = box.checked ? words(box.dataset.rivals) : box.id === "clusters" ? ["schedule"] : [];
  for (const rival of rivals.map(byId).filter(({ checked }) => checked)) {
    rival.checked = false;
    const [lost, cause] = [rival, box].map((each) => each.parentElement.textContent);
    offerUndo(`“${lost}” is off: it ${box.checked ? "cannot go with" : "needs"} “${cause}”.`, state.draft);
  }
  if (box.checked) suggestFor(box);
  const scheduled = byId("schedule").checked;
  if (scheduled === Boolean(before.schedule)) return;
  if (scheduled) {
    byId("clusters").checked = true;
    byId("clusters.size").value ||= byId("clusters.size").placeholder || "60";
  }
  for (const input of [byId("trial.duration"), byId("trial.enrollment")]) { // a schedule sets these
    if (scheduled) [state.timing[input.id], input.value] = [input.value, ""];
    else input.value ||= state.timing[input.id] || input.placeholder || scheduleLength(input);
  }
}

// For a schedule that is switched off before its first answer has filled the placeholders.
function scheduleLength(input) {
  const periods = byId("schedule.sequences").value.match(/[\w.]+/)?.[0].length;
  draftForm.elements[`${input.id}:unit`].value = draftForm.elements["schedule.period:unit"].value;
  return periods * parseFloat(byId("schedule.period").value) || "";
}

draftForm.addEventListener("input", ({ target }) => {
  offerUndo();
  if (target.type === "checkbox") settleSwitches(target);
  if (target.matches("input")) takeUnit(target, false);
  if (target.matches("select.unit")) { // the chosen unit overrules a typed one
    const input = target.closest("[data-kind=time]")?.querySelector("input");
    if (input) input.value = input.value.replace(/[\s-]*[a-z]+\s*$/i, "");
  }
  setDraft({ ...state.draft, values: read(draftForm) }, PAUSE);
  if (target.checked) draftForm.querySelector(`[data-switch=${target.id}]`).scrollIntoView({ block: "nearest" });
});
draftForm.addEventListener("change", ({ target }) => target.matches("input") && takeUnit(target, true));

optionsForm.addEventListener("input", ({ target }) => {
  if (target.id === "against") byId("low").value = byId("high").value = "";
  curveWanted = target.id === "against";
  state.options = { ...read(optionsForm), against: byId("against").value || state.options.against };
  clearMarks(optionsForm);
  changed(PANEL_SLOTS, PAUSE);
});

for (const form of [draftForm, optionsForm]) {
  form.addEventListener("submit", (event) => event.preventDefault());
}

on("undo", () => {
  replaceDraft(undone);
  byId("name").focus();
});
on("find-mark", () => draftForm.querySelector("[aria-invalid]")?.focus());
on("choose-file", () => byId("file").click());

byId("file").addEventListener("change", ({ target }) => {
  const [file] = target.files;
  const reader = new FileReader();
  reader.onload = () => send("open", { name: file.name, content: reader.result.split(",")[1] ?? "" });
  reader.readAsDataURL(file.slice(0, given.most_bytes + 1)); // enough for the server to refuse it
  target.value = "";
});

function closeMenu() {
  if (byId("starts").contains(document.activeElement)) byId("starts").firstElementChild.focus();
  byId("starts").open = false;
}

// Pinning

function pin(draft) {
  state.pinned = draft;
  changed(NO_SLOT);
}
on("pin", () => send("pin")); // the server pins only a design that has an answer
on("unpin", () => {
  byId("pin").focus();
  pin(null);
});
on("restore", () => replaceDraft(state.pinned, "Back at the pinned design."));

// Simulating

function simulate() {
  if (is("stopped")) return;
  if (state.draft === refusedDraft) return byId("find-mark").click();
  if (optionsForm.querySelector("[aria-invalid]")) return optionsForm.querySelector("[aria-invalid]").focus();
  startSimulation({ draft: state.draft, options: state.options });
}

function startSimulation({ draft, options }) {
  state.simulating = { draft, options }; // so that a reload starts it again
  store();
  running = { run: ++runs, draft, values: JSON.stringify(draft.values), stage: "Starting", stages: 0 };
  byId("progress").removeAttribute("value");
  byId("ending").replaceChildren();
  send("simulate", { run: running.run, draft, options });
  refresh();
}

function endSimulation(note, failed = false) {
  if (document.activeElement === byId("cancel")) byId(`${state.panel}-tab`).focus();
  running = null;
  if (!is("stopped")) state.simulating = null;
  store();
  byId("ending").textContent = note;
  byId("ending").classList.toggle("failed", failed);
  refresh();
}

on("simulate", simulate);
on("cancel", () => {
  send("cancel");
  endSimulation("The simulation was cancelled.");
});

// Buttons within the answers, and keys

function labelsOf(values) {
  const inputs = Object.keys(values).map(byId).filter((input) => input && !input.closest("[hidden]"));
  return inputs.map((input) => (input.id === "text" ? "Further keys" : input.labels[0].textContent)).join(", ");
}

function save(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

document.addEventListener("click", async ({ target }) => {
  const { panel, start, use, download, copy } = target.dataset;
  if (panel) {
    state.panel = panel;
    curveWanted = panel === "curve";
    clearMarks(optionsForm);
    changed(NO_SLOT);
  }
  if (start) replaceDraft(given.starts[start], "Started afresh.");
  if (use) {
    byId(`${state.panel}-tab`).focus();
    const values = { ...state.draft.values, ...shown[use].values };
    replaceDraft({ ...state.draft, values }, `Changed in the form: ${labelsOf(shown[use].values)}.`);
  }
  if (download === "scenario" && (isFresh("power") || is("stopped"))) save(...shown.power.file);
  else if (download) send("download", { kind: download });
  if (target.tagName !== "SUMMARY") closeMenu();
  if (copy !== undefined) {
    await navigator.clipboard.writeText(target.parentElement.querySelector(".copied").textContent);
    target.textContent = "Copied";
    setTimeout(() => (target.textContent = "Copy"), 1500);
  }
});

document.addEventListener("keydown", ({ key, target }) => {
  if (key === "Escape") closeMenu();
  if (key === "Enter" && ["reps", "seed"].includes(target.id)) simulate();
  const tabs = all("[role=tab]");
  const at = tabs.indexOf(target);
  const next = { ArrowRight: (at + 1) % tabs.length, ArrowLeft: at - 1, Home: 0, End: -1 }[key];
  if (at >= 0 && next !== undefined) {
    tabs.at(next).focus();
    tabs.at(next).click();
  }
});

// What the server says

function setRefused(refused) {
  document.body.classList.toggle("refused", refused);
  byId("out-of-date").hidden = !refused;
  byId("out-of-date-text").textContent = shown.power
    ? "These answers are for the last inputs that could be used."
    : "These inputs cannot be used.";
  byId("find-mark").hidden = !draftForm.querySelector("[aria-invalid]");
}

function showPower({ inputs, effect, blanks, closed }) {
  if (closedInSight && !closed) {
    empty(".slot.stale");
    clearMarks(optionsForm);
  }
  closedInSight = closed;
  clearMarks(document.querySelector("main"), optionsForm);
  setRefused(false);
  byId("spoken").textContent = document.querySelector("#power-slot .answer").textContent;
  for (const input of all("[data-blank]")) input.placeholder = blanks[input.name] ?? input.dataset.blank;
  if (JSON.stringify(inputs) !== JSON.stringify(shown.power?.inputs)) {
    byId("against").replaceChildren(...inputs.map(([key, label]) => new Option(label, key)));
  }
  if (!inputs.some(([key]) => key === state.options.against)) { // the scenario has lost that key
    state.options = { ...state.options, against: effect, low: "", high: "" };
    fill(optionsForm, state.options);
    changed(PANEL_SLOTS);
  }
  if (byId("against").value !== state.options.against) byId("against").value = state.options.against;
}

// On a laptop, a long advice leaves the curve below the fold. Typing in the form never scrolls.
function revealCurve() {
  curveWanted = false;
  const chart = byId("curve-slot").querySelector("img");
  if (!chart) return;
  const reveal = () => chart.scrollIntoView({ block: "nearest" });
  if (chart.complete) reveal();
  else chart.onload = reveal;
}

const toThisRevision = {
  answer(piece) {
    const slot = byId(`${piece.slot}-slot`);
    if (piece.html !== shown[piece.slot]?.html) slot.innerHTML = piece.html;
    slot.classList.remove("stale");
    if (piece.slot === "power") showPower(piece);
    else if (piece.slot !== "schedule") clearMarks(optionsForm);
    for (const [id, end] of Object.entries(piece.ends ?? {})) byId(id).placeholder = end;
    shown[piece.slot] = piece;
    refresh();
    if (piece.slot === "curve" && curveWanted) revealCurve();
  },
  async refused({ slot, marks, revision: asked }) {
    await new Promise((resolve) => setTimeout(resolve, GRACE));
    if (asked !== revision) return;
    const ofDraft = slot === "power";
    showMarks(ofDraft ? document.querySelector("main") : optionsForm, marks, `${slot}-panel`);
    if (ofDraft) {
      refusedDraft = state.draft;
      setRefused(true);
    }
    document.querySelector(".field:has([aria-invalid]:focus)")?.scrollIntoView({ block: "nearest" });
  },
};

const toThisRun = {
  progress({ title, share }) {
    if (title !== running.title || share < running.share) running.stages += 1;
    Object.assign(running, { title, share, stage: `Step ${running.stages}: ${title.toLowerCase()}` });
    byId("progress").value = share;
    refresh();
  },
  simulated() {
    const { draft, values } = running;
    const earlier = values !== JSON.stringify(state.draft.values);
    endSimulation(earlier ? "The simulation finished, for earlier inputs. " : "");
    if (earlier) {
      const back = Object.assign(document.createElement("button"), { type: "button", className: "link" });
      back.textContent = "Go back to them";
      back.onclick = () => replaceDraft(draft, "Back at the simulated design.");
      byId("ending").append(back);
    }
    changed(NO_SLOT);
  },
  failed({ marks }) {
    endSimulation(marks[""].join("\n"), true);
    byId("simulate-tab").click();
  },
};

const toAnyone = {
  file: ({ name, text }) => save(name, text),
  pinned: ({ draft }) => pin(draft),
  unpinnable: () => (byId("undo-text").textContent = "Nothing was pinned, since an input cannot be used."),
  undelivered: ({ marks }) => showMarks(optionsForm, marks, "take-panel"),
  opened: ({ draft }) => replaceDraft(draft, "The file is open."),
  unopened: ({ marks }) => (byId("file-mark").textContent = marks[""].join("\n")),
};

for (const [handlers, isWanted] of [
  [toThisRevision, (message) => message.revision === revision],
  [toThisRun, (message) => message.run === running?.run],
  [toAnyone, () => true],
]) {
  for (const [kind, handle] of Object.entries(handlers)) {
    Shiny.addCustomMessageHandler(kind, (message) => isWanted(message) && handle(message));
  }
}

$(document).on("shiny:disconnected", () => {
  byId("stopped").hidden = false;
  document.body.classList.add("stopped");
  for (const control of [...draftForm.elements, ...all("#starts button, .pins button")]) control.disabled = true;
  endSimulation("");
});
fill(draftForm, state.draft.values);
fill(optionsForm, state.options);
if (same(state.first, given.first)) setDraft(state.draft);
else {
  Object.assign(state, { first: given.first, simulating: null });
  replaceDraft(given.first, "The server's scenario has changed, and is now in the form.");
}
if (state.simulating) startSimulation(state.simulating);
