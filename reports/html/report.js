// Lists a page of runs at a time, and draws a run only when it is opened. reports/html.cpp writes the data.
// Text from a capture reaches the page only as text nodes.
"use strict";

const PAGE_SIZE = 100;
const WORST_FIRST = ["FAIL", "INCONC", "NONE", "PASS"];

const byId = (id) => document.getElementById(id);
const runs = JSON.parse(byId("index").textContent).map((run, index) => ({ ...run, number: index + 1 }));
let poolLines = null;
let matches = [];

/** @param {number} line */
function pooled(line) {
  poolLines ??= byId("pool").textContent.split("\n");
  return JSON.parse(poolLines[line]);
}

/**
 * @param {string} tag
 * @param {string} className
 * @param {...(Node|string|null|undefined|false)} children Empty ones are left out.
 */
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  for (const child of children) if (child) node.append(child);
  return node;
}

/** @param {number|undefined} seconds */
const timeText = (seconds) => (seconds === undefined ? "" : `${seconds.toFixed(3)} s`);
/** @param {string} verdict */
const badge = (verdict) => element("span", `badge ${verdict}`, verdict);
/** @param {{state: string}} step */
const isDeviation = (step) => step.state === "failed" || step.state === "inconclusive";

/**
 * @typedef {{name: string, direction: string, time: number, frames: (number|string)[], fields?: string}} Message
 * @typedef {{state: string, procedure?: string, label?: string, purposes?: string, expected?: string,
 *            direction?: string, observed?: string, source?: string, notes: string[], message?: Message,
 *            time?: number}} Step
 * @typedef {{time?: number, message?: Message, steps: Step[]}} Rung
 * @typedef {{place: string, reason: string, advice?: string}} Cause
 * @typedef {{number: number, verdict: string, test: string, ue: string, identifiers: string, start: number,
 *            duration: number, reason?: string, details: number}} Run
 */

/** @param {Run} run */
function detailsOf(run) {
  const details = pooled(run.details);
  const messages = details.messages.map(([line, time, ...frames]) => ({ ...pooled(line), time, frames }));
  const steps = details.steps.map(([line, index, time]) => ({ ...pooled(line), message: messages[index], time }));
  return { ...details, messages, steps };
}

/**
 * A rung for each message, and one for each deviation that has no message, where it was due.
 * @param {Message[]} messages
 * @param {Step[]} steps
 * @returns {Rung[]}
 */
function rungsOf(messages, steps) {
  const rungOf = new Map(messages.map((message) => [message, { time: message.time, message, steps: [] }]));
  const unseen = [];
  let latest = -1;
  for (const step of steps) {
    latest = Math.max(latest, step.time ?? step.message?.time ?? latest);
    if (step.message) rungOf.get(step.message).steps.push(step);
    else if (isDeviation(step)) unseen.push({ time: step.time, dueAt: step.time ?? latest, steps: [step] });
  }
  return [...rungOf.values(), ...unseen].sort((a, b) => (a.dueAt ?? a.time) - (b.dueAt ?? b.time));
}

/**
 * @param {HTMLElement} panel
 * @param {Rung} rung
 */
function showFields(panel, { message, steps }) {
  const remarks = steps.filter(isDeviation).map((step) =>
    element("div", `cause ${step.state}`,
      element("div", "", `Expected: ${step.expected ?? ""}`), element("div", "", `Observed: ${step.observed ?? ""}`)));
  if (!message) {
    panel.replaceChildren(element("b", "", "No frame"), ...remarks);
    return;
  }
  const [first, ...copies] = message.frames;
  const place = `Frame ${first}, ${timeText(message.time)}${copies.length ? `; again in ${copies.join(", ")}` : ""}`;
  panel.replaceChildren(element("b", "", message.name), element("div", "faint", place), ...remarks,
    message.fields ? element("pre", "", message.fields)
      : element("p", "faint", "This report holds no fields for it. “sigverdict decode” lists them."));
}

/** @param {Rung} rung */
function drawRung({ time, message, steps }) {
  const deviation = steps.find((step) => step.state === "failed") ?? steps.find(isDeviation);
  const direction = (message ?? deviation).direction;
  const missing = !message && direction;
  const lane = element("span", "lane",
    element("span", "", message ? message.name : `${missing ? "Missing: " : ""}${deviation.expected ?? ""}`),
    deviation && element("span", "", deviation.observed),
    direction && element("span", `arrow ${direction}`));
  const labels = new Set(steps.map((step) => step.label).filter(Boolean));
  const classes = ["rung", deviation && `deviation ${deviation.state}`, missing && "missing"];
  const button = element("button", classes.filter(Boolean).join(" "),
    element("span", "faint", timeText(time)), element("span", "faint", message && `${message.frames[0]}`), lane,
    element("span", "step", [...labels].join(", ")));
  button.title = [direction, ...new Set(steps.map((step) => step.procedure))].filter(Boolean).join("\n");
  return button;
}

/** @param {Rung[]} rungs */
function drawLadder(rungs) {
  const panel = element("div", "fields", element("span", "faint", "Click a message to see its fields."));
  const ladder = element("div", "ladder",
    element("div", "rung", element("span", "faint", "Time"), element("span", "faint", "Frame"),
      element("span", "ends", element("span", "", "UE"), element("span", "", "Network")),
      element("span", "step", "Step")));
  for (const rung of rungs) {
    const button = ladder.appendChild(drawRung(rung));
    button.addEventListener("click", () => {
      ladder.querySelector("[aria-pressed]")?.removeAttribute("aria-pressed");
      button.setAttribute("aria-pressed", "true");
      showFields(panel, rung);
    });
  }
  ladder.querySelector(".deviation")?.click();
  return element("div", "trace", ladder, panel);
}

/** @param {Step[]} steps */
function drawSteps(steps) {
  const headings = ["Step", "TP", "State", "Expected", "Observed", "Frame", "Time"];
  const table = element("table", "steps", element("tr", "", ...headings.map((text) => element("th", "", text))));
  let procedure;
  for (const step of steps) {
    if (step.procedure !== procedure) {
      procedure = step.procedure;
      table.appendChild(element("tr", "procedure", element("th", "", procedure))).firstChild.colSpan = headings.length;
    }
    const arrow = { uplink: "→ ", downlink: "← " }[step.direction] ?? "";
    const observed = element("div", "", step.observed ?? step.message?.name,
      ...step.notes.map((note) => element("div", "note", note)));
    const cells = [step.label, step.purposes, step.state, arrow + (step.expected ?? ""), observed,
      step.message?.frames.join(", "), timeText(step.time)];
    const row = element("tr", step.state.replace(" ", "-") + (isDeviation(step) ? " deviation" : ""),
      ...cells.map((cell) => element("td", "", cell)));
    row.title = step.source ?? "";
    table.append(row);
  }
  return table;
}

/**
 * @param {Cause} cause
 * @param {string} verdict
 */
function drawCause(cause, verdict) {
  return element("div", `cause ${verdict}`, element("b", "", cause.reason), element("div", "", cause.place),
    cause.advice && element("div", "", element("b", "", "What to do: "), cause.advice));
}

/** @param {Run} run */
function drawRun(run) {
  const { title, file, parameters, cause, purposes, messages, steps } = detailsOf(run);
  const rungs = rungsOf(messages, steps);
  const drawPurpose = (purpose) => element("li", "", badge(purpose.verdict), element("div", "",
    element("b", "", purpose.id, " "), purpose.title,
    purpose.cause && element("div", "faint", `${purpose.cause.place}: ${purpose.cause.reason}`)));
  return element("div", "",
    element("b", "", title),
    element("div", "faint", [file, run.identifiers, parameters].filter(Boolean).join(" · ")),
    cause && drawCause(cause, run.verdict),
    element("ul", "purposes", ...purposes.map(drawPurpose)),
    rungs.length > 0 && element("div", "", element("h3", "", "Messages"), drawLadder(rungs)),
    steps.length > 0 && element("div", "", element("h3", "", "Steps"), drawSteps(steps)));
}

/**
 * @param {Run} run
 * @param {boolean} open
 */
function drawRow(run, open) {
  const summary = element("summary", "", badge(run.verdict), element("span", "", element("b", "", run.test)),
    element("span", "", run.ue), element("span", "faint", `at ${timeText(run.start)}`),
    element("span", "faint", `took ${timeText(run.duration)}`), element("span", "", run.reason));
  summary.title = [run.test, run.ue, run.reason].filter(Boolean).join("\n");
  const row = element("details", "run", summary);
  const drawOnce = () => row.childElementCount === 1 && row.append(drawRun(run));
  row.addEventListener("toggle", drawOnce);
  if (open) drawOnce();
  row.open = open;
  return row;
}

function showMore() {
  const list = byId("runs");
  const shown = list.childElementCount;
  for (const run of matches.slice(shown, shown + PAGE_SIZE)) {
    list.append(drawRow(run, run === matches[0] && (matches.length === 1 || run.verdict !== "PASS")));
  }
  byId("more").hidden = list.childElementCount === matches.length;
}

function applyFilters() {
  const [verdict, test, order] = ["verdict", "test", "order"].map((id) => byId(id).value);
  const ue = byId("ue").value.trim().toLowerCase();
  matches = runs.filter((run) => (!verdict || run.verdict === verdict) && (!test || run.test === test) &&
    (!ue || `${run.ue} ${run.identifiers}`.toLowerCase().includes(ue)));
  if (order === "worst") matches.sort((a, b) => WORST_FIRST.indexOf(a.verdict) - WORST_FIRST.indexOf(b.verdict));
  showMatches();
}

function showMatches() {
  byId("matches").textContent = `${matches.length} of ${runs.length}`;
  byId("runs").replaceChildren();
  showMore();
}

/**
 * "#run-7" shows the runs that share that run's cause, and opens it.
 * @param {string} hash
 */
function followLink(hash) {
  const target = runs[Number(hash.replace("#run-", "")) - 1];
  if (!target) return;
  byId("verdict").value = target.verdict;
  byId("test").value = target.test;
  byId("ue").value = "";
  const isAlike = (run) => run.verdict === target.verdict && run.test === target.test && run.reason === target.reason;
  matches = [target, ...runs.filter((run) => run !== target && isAlike(run))];
  showMatches();
  byId("browser").scrollIntoView();
}

function start() {
  byId("needs-script").remove();
  byId("browser").hidden = runs.length === 0;
  for (const verdict of WORST_FIRST) {
    if (runs.some((run) => run.verdict === verdict)) byId("verdict").add(new Option(verdict, verdict));
  }
  for (const test of [...new Set(runs.map((run) => run.test))].sort()) byId("test").add(new Option(test, test));
  for (const id of ["verdict", "test", "ue", "order"]) byId(id).addEventListener("input", applyFilters);
  byId("more").addEventListener("click", showMore);
  for (const link of document.querySelectorAll("a[href^='#run-']")) {
    link.addEventListener("click", () => followLink(link.hash));
  }
  applyFilters();
  followLink(location.hash);
}

start();
